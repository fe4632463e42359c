package io.vertxretry.service.internal.scheduler;

import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.LinkedHashSet;
import java.util.Set;

/** What the two schedulers know of one host or bus address. */
final class TargetState {
  static final int UNTRIED = -1;

  /** So that a target which answers reaches the usual limit within one round of requests. */
  private static final int GROWTH_PER_ANSWER = 8;

  /** Jobs are read ahead of their turn, so that a quick target does not wait for the store. */
  private static final int JOBS_PER_CONNECTION = 8;

  /** A consumer in the same process can answer far faster than a commit takes. */
  private static final int JOBS_PER_MESSAGE = 32;

  final String name;
  private final int jobsPerAttempt;

  /** The most attempts in flight. */
  int limit;

  /**
   * The attempts in flight that its answers justify: 0 if it does not answer, or {@link #UNTRIED}.
   */
  int window;

  // The AttemptScheduler's.
  final Set<AttemptPermit> queued = new LinkedHashSet<>();
  int inFlight;

  // The MemoryScheduler's.
  int jobsInMemory;

  /** Those of its jobs in memory that are not waiting for a retry. */
  int activeJobs;

  /** The weight to expect of its due jobs in the store, or 0 if it has none. */
  long backlogWeight;

  /**
   * Set from when half of its read-ahead is used up until it is full, so that claims come in
   * batches.
   */
  private boolean refilling = true;

  TargetState(String name, int limit, int window) {
    this.name = name;
    this.jobsPerAttempt = TargetNames.isHost(name) ? JOBS_PER_CONNECTION : JOBS_PER_MESSAGE;
    this.limit = limit;
    this.window = window;
  }

  void record(boolean answered) {
    window = answered ? (int) Math.min(limit, (long) Math.max(0, window) + GROWTH_PER_ANSWER) : 0;
  }

  Priority attemptPriority() {
    return priority(inFlight, window);
  }

  Priority memoryPriority() {
    return priority(activeJobs, (long) window * jobsPerAttempt);
  }

  private Priority priority(int has, long justified) {
    if (has == 0 && window != 0) {
      return window == UNTRIED ? Priority.UNTRIED : Priority.IDLE_AND_ANSWERING;
    }
    return has < justified ? Priority.WITHIN_WINDOW : Priority.BEYOND_WINDOW;
  }

  /** Nothing is read ahead for a target that does not answer. */
  long maxActiveJobs() {
    return window == 0 ? limit : (long) limit * jobsPerAttempt;
  }

  boolean wantsPermit() {
    return !queued.isEmpty() && inFlight < limit;
  }

  boolean wantsJobs() {
    long most = maxActiveJobs();
    refilling = activeJobs < most && (refilling || activeJobs < Math.max(limit, most / 2));
    return backlogWeight > 0 && refilling;
  }

  boolean isIdle() {
    return jobsInMemory == 0 && inFlight == 0 && queued.isEmpty() && backlogWeight == 0;
  }
}
