package io.vertxretry.service.internal.scheduler;

import org.jspecify.annotations.Nullable;

/** The memory of one job on a node. */
public final class MemoryReservation {
  /** A longer wait is left to the store. */
  private static final long LONGEST_WAIT_IN_MEMORY_MILLIS = 5_000;

  /** A shorter wait is not worth a write and a claim. */
  private static final long SHORT_WAIT_MILLIS = 100;

  private final MemoryScheduler scheduler;
  private final TargetState target;
  final long weight;

  /** Null while the job is not in the share of stored jobs: it is new, or cannot leave the node. */
  private @Nullable Priority priority;

  private boolean active = true;

  /** The weight must have been admitted to the budget. */
  MemoryReservation(MemoryScheduler scheduler, TargetState target, long weight) {
    this.scheduler = scheduler;
    this.target = target;
    this.weight = weight;
    target.jobsInMemory++;
    target.activeJobs++;
    scheduler.count(null, weight, 1);
  }

  MemoryReservation countUnder(@Nullable Priority next) {
    scheduler.count(priority, weight, -1);
    priority = next;
    scheduler.count(next, weight, 1);
    return this;
  }

  private void setActive(boolean now) {
    target.activeJobs += (now ? 1 : 0) - (active ? 1 : 0);
    active = now;
  }

  /**
   * Tells whether a new job may stay in memory. If not, it is to wait in the store. One that a gate
   * will put off needs no turn at its target, and would be in other groups' way in the store.
   */
  public boolean keepNewJob(boolean isPutOff) {
    setActive(false);
    SharedCapacity share = scheduler.shareFor(weight);
    boolean fits =
        (target.wantsNewJob() || isPutOff)
            && !share.canServeOtherThan(target)
            && share.hasRoomFor(target.memoryPriority());
    if (fits) {
      countUnder(target.memoryPriority()).setActive(!isPutOff);
    }
    scheduler.targets.changed(target);
    return fits;
  }

  /** Begins a wait, and tells whether the job may spend it in memory. */
  public boolean beginWait(long waitMillis) {
    return waitMillis < SHORT_WAIT_MILLIS
        ? staysIdle(true)
        : beginWaitIf(waitMillis <= LONGEST_WAIT_IN_MEMORY_MILLIS && target.backlogWeight == 0);
  }

  /**
   * Begins a wait, which the job may spend in memory if that is wanted and there is room, or if it
   * cannot leave.
   */
  public boolean beginWaitIf(boolean isWanted) {
    if (priority == null) {
      return staysIdle(true);
    }
    countUnder(null);
    boolean hasRoom = scheduler.shareFor(weight).hasRoomFor(Priority.BEYOND_WINDOW);
    countUnder(Priority.BEYOND_WINDOW);
    return staysIdle(isWanted && hasRoom);
  }

  private boolean staysIdle(boolean stays) {
    setActive(false);
    scheduler.targets.changed(target);
    return stays;
  }

  public void endWait() {
    if (!active) {
      setActive(true);
      scheduler.targets.changed(target);
    }
  }

  /** Gives the memory back. It must be called once. */
  public void release() {
    free();
    scheduler.targets.changed(target);
  }

  void free() {
    scheduler.count(priority, weight, -1);
    setActive(false);
    target.jobsInMemory--;
    scheduler.budget.releaseJob(weight);
  }
}
