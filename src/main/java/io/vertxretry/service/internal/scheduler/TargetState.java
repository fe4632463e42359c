package io.vertxretry.service.internal.scheduler;

import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.LinkedHashSet;
import java.util.Set;

/** What the two schedulers know of one host or bus address. */
final class TargetState {
  static final int UNTRIED = -1;
  static final int FIRST_ATTEMPTS = 8;
  static final int RAMP_UP_PER_ATTEMPT = 2;

  /** So that a target which answers reaches the usual limit within one round of requests. */
  private static final int GROWTH_PER_ANSWER = 8;

  /**
   * Jobs are read ahead of their turn, so that a quick target does not wait for the store. The rest
   * stay there, for any node.
   */
  private static final long READ_AHEAD_NANOS = 1_000_000_000;

  /** The most that is read ahead for each attempt in flight, however quick the target is. */
  private static final int MOST_JOBS_PER_ATTEMPT = 32;

  final String name;

  /** The most attempts in flight. */
  int limit;

  /**
   * The attempts in flight that its answers justify: 0 if it does not answer, or {@link #UNTRIED}.
   */
  int window = UNTRIED;

  /** A moving average of how long its answers take, or 0 before the first. */
  private long answerNanos;

  // The AttemptScheduler's.
  final Set<AttemptPermit> queued = new LinkedHashSet<>();
  int inFlight;

  /**
   * Bounds the first attempts, and grows with each that ends. A receiver that throttles would turn
   * most of a full burst down.
   */
  long rampUp;

  // The MemoryScheduler's.
  int jobsInMemory;

  /** Those of its jobs in memory that are not waiting for a retry. */
  int activeJobs;

  /** Those of the active jobs that a claim has yet to bring. */
  int claiming;

  /** The weight to expect of its due jobs in the store, or 0 if it has none. */
  long backlogWeight;

  /**
   * Set from when half of its read-ahead is used up until it is full, so that claims come in
   * batches.
   */
  private boolean refilling = true;

  TargetState(String name, boolean rampsUp) {
    this.rampUp = rampsUp && TargetNames.isHost(name) ? FIRST_ATTEMPTS : Integer.MAX_VALUE;
    this.name = name;
  }

  void answered(long nanos) {
    window = (int) Math.min(limit, (long) Math.max(0, window) + GROWTH_PER_ANSWER);
    answerNanos = Math.max(1, answerNanos == 0 ? nanos : (3 * answerNanos + nanos) / 4);
  }

  void failedToAnswer() {
    window = Math.max(0, window) / 2;
  }

  Priority attemptPriority() {
    return priority(inFlight, window);
  }

  Priority memoryPriority() {
    return priority(activeJobs, readAhead(window));
  }

  private Priority priority(int has, long justified) {
    if (has == 0 && window != 0) {
      return window == UNTRIED ? Priority.UNTRIED : Priority.IDLE_AND_ANSWERING;
    }
    return has < justified ? Priority.WITHIN_WINDOW : Priority.BEYOND_WINDOW;
  }

  /**
   * Returns the jobs that so many attempts in flight need. Nothing is read ahead for a target that
   * does not answer.
   */
  private long readAhead(long attempts) {
    return window <= 0
        ? attempts
        : (long)
            (attempts
                * Math.min(MOST_JOBS_PER_ATTEMPT, 1 + (double) READ_AHEAD_NANOS / answerNanos));
  }

  private long refillBelow() {
    return Math.max(limit, readAhead(limit) / 2);
  }

  /**
   * A new job goes ahead of those in the store only while the target is short of jobs, which also
   * starts a claim.
   */
  boolean wantsNewJob() {
    return activeJobs - claiming < (backlogWeight == 0 ? readAhead(limit) : refillBelow());
  }

  boolean hasRoom() {
    return inFlight < Math.min(limit, rampUp);
  }

  boolean wantsPermit() {
    return !queued.isEmpty() && hasRoom();
  }

  boolean wantsJobs() {
    refilling = activeJobs < readAhead(limit) && (refilling || activeJobs < refillBelow());
    return backlogWeight > 0 && refilling;
  }

  boolean isIdle() {
    return jobsInMemory == 0 && inFlight == 0 && queued.isEmpty() && backlogWeight == 0;
  }
}
