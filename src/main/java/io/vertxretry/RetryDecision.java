package io.vertxretry;

import io.vertx.core.Future;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.BuiltInBackoff;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.ExponentialBackoff;
import io.vertxretry.policy.Jitter;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import java.nio.channels.ClosedByInterruptException;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The one place that decides whether a task may retry after an error. It has no timer and no
 * context of its own.
 *
 * @param shortestWait what {@link Recovery#waitAtLeast} asked for, in nanoseconds
 */
record RetryDecision(TaskProgress task, Driver driver, Throwable error, long shortestWait) {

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

  /**
   * Decides in this order: attempts left, condition, backoff, deadline, budget. What user code
   * throws is left to the caller, or to the driver once it has had to await an answer.
   */
  void decide(int attempt, boolean askCondition) {
    if (driver.isLive() && task.isExhausted()) {
      driver.refused(Outcome.EXHAUSTED, error);
    } else {
      screen(attempt, askCondition, this::backOff);
    }
  }

  /**
   * Asks only whether the error is one to retry. That is all, while other attempts are in flight.
   */
  void screen(int attempt, boolean askCondition, Runnable accepted) {
    RetryPolicy policy = task.spec.policy();
    BiFunction<Throwable, Integer, Future<Boolean>> asyncCondition = policy.asyncCondition();
    if (!driver.isLive()) {
      return;
    }
    if (isNeverRetried(error)) {
      driver.refused(Outcome.REFUSED, error);
    } else if (askCondition && asyncCondition != null) {
      driver.await(
          Check.notNull(asyncCondition.apply(error, attempt), "the condition's future"),
          yes -> screened(Check.notNull(yes, "the condition's answer"), accepted));
    } else {
      screened(!askCondition || policy.condition().test(error, attempt), accepted);
    }
  }

  private void screened(boolean yes, Runnable accepted) {
    if (!driver.isLive()) {
      return;
    }
    if (yes) {
      accepted.run();
    } else {
      driver.refused(Outcome.REFUSED, error);
    }
  }

  /** Spends a retry on a hedge, if the attempts and the budget have one. */
  static boolean grantHedge(TaskProgress task) {
    return !task.isExhausted() && spend(task);
  }

  private static boolean spend(TaskProgress task) {
    RetryBudget budget = task.spec.policy().budget();
    boolean granted = budget == null || budget.tryRetry(task.spec.now());
    if (granted) {
      task.countRetry();
    }
    return granted;
  }

  private static boolean isNeverRetried(Throwable error) {
    return Causes.any(
        error,
        cause ->
            cause instanceof VirtualMachineError
                || cause instanceof LinkageError
                || cause instanceof InterruptedException
                || cause instanceof ClosedByInterruptException
                || cause instanceof TaskAbortedException);
  }

  private void backOff() {
    RetryPolicy policy = task.spec.policy();
    BiFunction<Integer, Throwable, Future<Duration>> asyncBackoff = policy.asyncBackoff();
    if (asyncBackoff != null) {
      driver.awaitBackoff(
          Check.notNull(asyncBackoff.apply(task.attempts(), error), "the backoff's future"),
          this::grant);
    } else {
      grant(delayOf(policy.backoff()));
    }
  }

  private Duration delayOf(Backoff backoff) {
    // The usual class first, since a test for an interface that fails is slow on Java 17.
    return !(backoff instanceof ExponentialBackoff) && backoff instanceof BuiltInBackoff own
        ? own.delay(task.attempts(), error, Duration.ofNanos(task.lastWait))
        : backoff.delay(task.attempts(), error);
  }

  private void grant(Duration delay) {
    long wait = spread(waitFor(delay));
    if (!driver.isLive()) {
      return;
    }
    if (task.isExhausted()) {
      // By hand, another decision may have spent the last retry while this one awaited a hook.
      driver.refused(Outcome.EXHAUSTED, error);
    } else if (task.leavesNoTime(wait)) {
      driver.refused(Outcome.DEADLINE, error);
    } else if (spend(task)) {
      task.lastWait = wait;
      driver.granted(wait, error);
    } else {
      driver.refused(Outcome.OVER_BUDGET, error);
    }
  }

  /**
   * Lengthens a wait to the shortest that was asked for. With jitter it goes above that by chance,
   * or all the tasks that one server told to wait would return together.
   */
  private long spread(long wait) {
    if (wait >= shortestWait) {
      return wait;
    }
    long above =
        isJittered(task.spec.policy())
            ? Math.max(wait, ThreadLocalRandom.current().nextLong(shortestWait / 10 + 1))
            : 0;
    long spread = roundUp(Durations.add(shortestWait, above));
    return task.leavesNoTime(spread) ? roundUp(shortestWait) : spread;
  }

  private static boolean isJittered(RetryPolicy policy) {
    Backoff backoff = policy.backoff();
    return policy.asyncBackoff() == null
        && (backoff instanceof ExponentialBackoff exponential
            ? exponential.jitter() != Jitter.NONE
            : backoff instanceof BuiltInBackoff own && own.isJittered());
  }

  /** Turns a backoff's answer into nanoseconds, rounded up to the timers' whole milliseconds. */
  static long waitFor(@Nullable Duration delay) {
    return roundUp(Durations.nanos(Check.notNull(delay, "the backoff's delay")));
  }

  private static long roundUp(long nanos) {
    return TimeUnit.MILLISECONDS.toNanos(Durations.millisUp(nanos));
  }
}
