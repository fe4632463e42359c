package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.policy.internal.Check;
import io.vertxretry.policy.internal.Durations;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What a task has spent, and the one place that decides whether it may retry. It has no timer and
 * no context of its own. One thread at a time writes it; any thread may read it.
 */
final class Ledger {
  private static final int HISTORY_LIMIT = 32;

  /** Carries out a decision. Exactly one of granted and refused is called, unless the task ends. */
  interface Driver {
    boolean isLive();

    <V> void await(Future<V> answer, Consumer<V> next);

    default void awaitBackoff(Future<Duration> wait, Consumer<Duration> next) {
      await(wait, next);
    }

    void granted(long wait, Throwable error);

    void refused(Outcome why, Throwable error);
  }

  final Plan plan;
  final long deadline;
  private final Supplier<String> id;
  final long startTime;
  private volatile int retries;
  private volatile int attempts;
  private volatile List<Throwable> history = List.of();

  Ledger(Plan plan, Supplier<String> id) {
    this.plan = plan;
    this.id = id;
    this.startTime = plan.keepsTime() ? plan.now() : 0;
    this.deadline = Durations.add(startTime, plan.deadline());
    this.retries = plan.retriesSpent();
    this.attempts = plan.retriesSpent();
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
    RetryBudget budget = plan.policy().budget();
    if (budget != null) {
      budget.recordTask(startTime);
    }
  }

  /**
   * Counts the attempt that follows the retries granted so far, once however often it is called.
   */
  int countAttempt() {
    int number = attemptAfter(retries);
    attempts = number;
    return number;
  }

  void record(Throwable error) {
    countAttempt();
    List<Throwable> errors = new ArrayList<>(history);
    if (errors.size() == HISTORY_LIMIT) {
      errors.remove(1);
    }
    errors.add(error);
    history = List.copyOf(errors);
  }

  int retries() {
    return retries;
  }

  List<Throwable> history() {
    return history;
  }

  /**
   * Decides in this order: attempts left, condition, backoff, deadline, budget. What user code
   * throws is left to the caller, or to the driver once it has had to await an answer.
   */
  void decide(Throwable error, boolean askCondition, long shortestWait, Driver driver) {
    BiFunction<Throwable, Integer, Future<Boolean>> asyncCondition = plan.policy().asyncCondition();
    if (!driver.isLive()) {
      return;
    }
    if (isExhausted()) {
      driver.refused(Outcome.EXHAUSTED, error);
    } else if (isNeverRetried(error)) {
      driver.refused(Outcome.REFUSED, error);
    } else if (askCondition && asyncCondition != null) {
      driver.await(
          Check.notNull(asyncCondition.apply(error, attempts), "the condition's future"),
          yes ->
              backOff(Check.notNull(yes, "the condition's answer"), error, shortestWait, driver));
    } else {
      backOff(
          !askCondition || plan.policy().condition().test(error, attempts),
          error,
          shortestWait,
          driver);
    }
  }

  private boolean isExhausted() {
    return remainingRetries(plan.policy(), retries) == 0;
  }

  private static boolean isNeverRetried(Throwable error) {
    return error instanceof VirtualMachineError
        || error instanceof LinkageError
        || error instanceof InterruptedException
        || error instanceof TaskAbortedException;
  }

  private void backOff(boolean accepted, Throwable error, long shortestWait, Driver driver) {
    BiFunction<Integer, Throwable, Future<Duration>> asyncBackoff = plan.policy().asyncBackoff();
    if (!driver.isLive()) {
      return;
    }
    if (!accepted) {
      driver.refused(Outcome.REFUSED, error);
    } else if (asyncBackoff != null) {
      driver.awaitBackoff(
          Check.notNull(asyncBackoff.apply(attempts, error), "the backoff's future"),
          delay -> grant(delay, error, shortestWait, driver));
    } else {
      grant(plan.policy().backoff().delay(attempts, error), error, shortestWait, driver);
    }
  }

  private void grant(Duration delay, Throwable error, long shortestWait, Driver driver) {
    long wait = waitFor(delay, shortestWait);
    RetryBudget budget = plan.policy().budget();
    if (!driver.isLive()) {
      return;
    }
    if (isExhausted()) {
      // By hand, another decision may have spent the last retry while this one awaited a hook.
      driver.refused(Outcome.EXHAUSTED, error);
    } else if (leavesNoTime(wait)) {
      driver.refused(Outcome.DEADLINE, error);
    } else if (budget != null && !budget.tryRetry(plan.now())) {
      driver.refused(Outcome.OVER_BUDGET, error);
    } else {
      retries = attemptAfter(retries);
      driver.granted(wait, error);
    }
  }

  /** Turns a backoff's answer into nanoseconds, rounded up to the timers' whole milliseconds. */
  static long waitFor(@Nullable Duration delay, long shortestWait) {
    long nanos =
        Math.max(shortestWait, Durations.nanos(Check.notNull(delay, "the backoff's delay")));
    return TimeUnit.MILLISECONDS.toNanos(Durations.millisUp(nanos));
  }

  /** Tells whether the deadline would have come by the end of the wait. */
  boolean leavesNoTime(long wait) {
    return deadline != Plan.NEVER && wait >= deadline - plan.now();
  }

  /** Returns what a task fails with when its retry was refused. */
  Throwable failure(Outcome why, Throwable error) {
    if (why == Outcome.DEADLINE) {
      return deadlineExceeded();
    }
    boolean detailed = plan.policy().detailedFailure() && !(error instanceof TaskAbortedException);
    return detailed ? new TaskFailedException(id.get(), attempts, history) : error;
  }

  DeadlineExceededException deadlineExceeded() {
    return new DeadlineExceededException(
        Duration.ofNanos(plan.deadline()), id.get(), attempts, history);
  }

  TaskAbortedException aborted(String reason) {
    return new TaskAbortedException(reason, id.get(), attempts, history);
  }

  void tellWait(Context context, long wait, @Nullable Throwable error) {
    if (hasListeners()) {
      tell(
          context,
          error,
          (listener, event) -> listener.onRetryScheduled(event, Duration.ofNanos(wait)));
    }
  }

  void tellEnd(Context context, Outcome outcome, @Nullable Throwable failure) {
    if (hasListeners()) {
      tell(context, failure, (listener, event) -> listener.onEnd(event, outcome));
    }
  }

  void tell(
      Context context, @Nullable Throwable error, BiConsumer<RetryListener, RetryEvent> call) {
    if (hasListeners()) {
      RetryEvent event =
          new RetryEvent(plan, id, attempts, error, Duration.ofNanos(plan.now() - startTime));
      for (RetryListener listener : plan.setting().listeners()) {
        Contexts.guard(context, () -> call.accept(listener, event));
      }
    }
  }

  private boolean hasListeners() {
    return !plan.setting().listeners().isEmpty();
  }
}
