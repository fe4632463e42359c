package io.vertxretry.service.internal.scheduler;

import org.jspecify.annotations.Nullable;

/**
 * The right to have one attempt in flight to a target, or a request for it that is still queued.
 */
public final class AttemptPermit {
  private final Targets targets;
  private final SharedCapacity capacity;
  private final TargetState target;
  final Runnable onGranted;

  /** What it is counted under while it is granted. */
  private @Nullable Priority priority;

  private long grantedAt;

  AttemptPermit(Targets targets, SharedCapacity capacity, TargetState target, Runnable onGranted) {
    this.targets = targets;
    this.capacity = capacity;
    this.target = target;
    this.onGranted = onGranted;
  }

  public String target() {
    return target.name;
  }

  public boolean isGranted() {
    return priority != null;
  }

  void grant() {
    priority = target.attemptPriority();
    capacity.add(priority, 1);
    target.inFlight++;
    grantedAt = targets.nanoTime.getAsLong();
  }

  /** Says whether the target answered the attempt, which changes its window. */
  public void record(boolean answered) {
    if (isGranted() && answered) {
      target.answered(targets.nanoTime.getAsLong() - grantedAt);
    } else if (isGranted()) {
      target.failedToAnswer();
    }
  }

  /** Tells whether the target has been answering. */
  public boolean isToHealthyTarget() {
    return target.window > 0;
  }

  /** Gives it back, or withdraws the request. It may be called again. */
  public void release() {
    if (priority != null) {
      capacity.add(priority, -1);
      priority = null;
      target.inFlight--;
      target.rampUp += TargetState.RAMP_UP_PER_ATTEMPT;
      targets.changed(target);
    } else if (target.queued.remove(this)) {
      targets.changed(target);
    }
  }
}
