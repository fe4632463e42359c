package io.vertxretry;

import io.vertxretry.internal.input.Durations;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * What a task has spent: its time, its attempts and their errors. One thread at a time writes it;
 * any thread may read it.
 */
final class TaskProgress {
  /** The task itself, whose id is not made until someone asks for it. */
  interface Holder {
    String id();
  }

  private static final int HISTORY_LIMIT = 32;
  private static final Throwable[] NO_ERRORS = {};

  final TaskSpec spec;
  final Holder holder;
  final long startTime;
  final long deadline;

  /** The latest wait that was granted, in nanoseconds. Only the thread that writes reads it. */
  long lastWait;

  private volatile int retries;
  private volatile int attempts;

  /** Replaced and never changed, so that a reader needs no lock. */
  private volatile Throwable[] history = NO_ERRORS;

  TaskProgress(TaskSpec spec, Holder holder) {
    this(spec, holder, spec.retriesSpent(), spec.deadline());
  }

  TaskProgress(TaskSpec spec, Holder holder, int retries, long timeLeft) {
    this.spec = spec;
    this.holder = holder;
    this.startTime = spec.keepsTime() ? spec.now() : 0;
    LoopAttempt<?> parent = spec.parent();
    long own = Durations.add(startTime, timeLeft);
    this.deadline = parent == null ? own : Math.min(own, parent.endOn(spec.setup().clock()));
    this.retries = retries;
    this.attempts = retries;
  }

  /** Counts one on, but stops at the largest number, which an unlimited task can reach. */
  static int attemptAfter(int count) {
    return Math.max(count, count + 1);
  }

  static int remainingRetries(RetryPolicy policy, int retries) {
    int limit = policy.maxAttempts();
    return limit == Integer.MAX_VALUE ? limit : Math.max(0, limit - 1 - retries);
  }

  void countTask() {
    RetryBudget budget = spec.policy().budget();
    if (budget != null) {
      budget.recordTask(startTime);
    }
  }

  /**
   * Counts the attempt that follows the retries granted so far, once however often it is called.
   */
  int countAttempt() {
    int number = attemptAfter(retries);
    // A volatile write costs far more than a read.
    if (attempts != number) {
      attempts = number;
    }
    return number;
  }

  void countRetry() {
    retries = attemptAfter(retries);
  }

  void record(Throwable error) {
    countAttempt();
    Throwable[] before = history;
    Throwable[] errors = Arrays.copyOf(before, Math.min(before.length + 1, HISTORY_LIMIT));
    if (before.length == HISTORY_LIMIT) {
      // The first error stays, and the oldest of the others goes.
      System.arraycopy(before, 2, errors, 1, HISTORY_LIMIT - 2);
    }
    errors[errors.length - 1] = error;
    history = errors;
    if (spec.parent() != null) {
      spec.parent().descendantFailed(error);
    }
  }

  void recordSuccess() {
    Throwable[] errors = history;
    if (spec.parent() != null && errors.length > 0) {
      spec.parent().descendantRecoveredFrom(errors[errors.length - 1]);
    }
  }

  int attempts() {
    return attempts;
  }

  int retries() {
    return retries;
  }

  List<Throwable> history() {
    return List.of(history);
  }

  /** As {@link #history}, with the error last, though others may have come while it was judged. */
  @SuppressWarnings("ReferenceEquality")
  List<Throwable> historyEndingWith(Throwable error) {
    List<Throwable> errors = new ArrayList<>(history());
    for (int i = errors.size() - 1; i >= 0; i--) {
      if (errors.get(i) == error) {
        errors.remove(i);
        break;
      }
    }
    errors.add(error);
    return errors;
  }

  boolean isExhausted() {
    return remainingRetries(spec.policy(), retries) == 0;
  }

  /** Tells whether the deadline would have come by the end of the wait. */
  boolean leavesNoTime(long wait) {
    return deadline != Durations.NEVER && wait >= deadline - spec.now();
  }
}
