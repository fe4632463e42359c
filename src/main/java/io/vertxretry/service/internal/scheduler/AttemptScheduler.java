package io.vertxretry.service.internal.scheduler;

import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Decides who runs next on a node. Each attempt needs an {@link AttemptPermit}, which is bounded by
 * its target's limit and, for a host, by the node's connections. When those are short, a better
 * {@link Priority} goes first, and targets of one priority are served in turn: see {@link
 * SharedCapacity#next}. A job comes here once the {@link MemoryScheduler} has found it room, and no
 * pause, limit or throttle holds it. Confined to the node's event loop.
 */
public final class AttemptScheduler {
  /** Stands for a target, in the queue of the jobs that must run one at a time. */
  public static final String ONE_AT_A_TIME = "alone";

  private final Targets targets;
  private final Executor later;
  private final SharedCapacity connections = new SharedCapacity();

  /** A bus address needs nothing from the node. */
  private final SharedCapacity unlimited = new SharedCapacity();

  /** {@code later} runs callbacks, so that none runs inside a call to the scheduler. */
  public AttemptScheduler(Targets targets, Executor later) {
    this.targets = targets;
    this.later = later;
    targets.onChange(this::grantWhatIsFree);
  }

  public void setMaxConnections(int maxConnections) {
    connections.setCapacity(maxConnections);
  }

  /** Returns a permit that is granted already, or else one that calls back when it is. */
  public AttemptPermit request(String name, Runnable onGranted) {
    TargetState target = targets.of(name);
    AttemptPermit permit = new AttemptPermit(targets, capacityOf(target), target, onGranted);
    // Free permits are granted at once, so a free one means that no target is queued for it.
    if (target.queued.isEmpty()
        && target.hasRoom()
        && capacityOf(target).hasRoomFor(target.attemptPriority())) {
      permit.grant();
    } else {
      target.queued.add(permit);
    }
    targets.changed(target);
    return permit;
  }

  /** Returns a permit only if one is free now, as for a hedge. */
  public @Nullable AttemptPermit tryAcquire(String name) {
    AttemptPermit permit = request(name, () -> {});
    if (permit.isGranted()) {
      return permit;
    }
    permit.release();
    return null;
  }

  private SharedCapacity capacityOf(TargetState target) {
    return TargetNames.isHost(target.name) ? connections : unlimited;
  }

  private void grantWhatIsFree(TargetState changed) {
    queue(changed);
    SharedCapacity capacity = capacityOf(changed);
    for (TargetState next = capacity.next(); next != null; next = capacity.next()) {
      AttemptPermit permit = next.queued.iterator().next();
      next.queued.remove(permit);
      permit.grant();
      queue(next);
      later.execute(permit.onGranted);
    }
  }

  private void queue(TargetState target) {
    capacityOf(target).queue(target, target.wantsPermit() ? target.attemptPriority() : null);
  }
}
