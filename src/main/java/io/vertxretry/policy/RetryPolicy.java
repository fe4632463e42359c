package io.vertxretry.policy;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import io.vertxretry.internal.spi.BuiltInBackoff;
import java.time.Duration;
import java.util.function.BiFunction;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Whether and when to retry. A policy is immutable: each {@code with} and {@code retryIf} method
 * returns a changed copy.
 *
 * <p>It has one condition and one backoff, each sync or async: the last one set. No condition
 * overrides the attempt limit or the deadline, and none can retry a {@link VirtualMachineError}, a
 * {@link LinkageError} or an {@link InterruptedException}, bare or as a cause. If a condition or a
 * backoff throws, fails or gives null, the task fails with that exception.
 */
public final class RetryPolicy {
  static final ExponentialBackoff DEFAULT_BACKOFF =
      new ExponentialBackoff(Duration.ofMillis(500), 2, Duration.ofSeconds(3), Jitter.NONE);

  private static final RetryPolicy DEFAULTS = new RetryPolicy(new Values());

  /** Written only before the constructor stores it, so the final field publishes it safely. */
  private final Values values;

  private static final class Values {
    int attempts = 4;
    Backoff backoff = DEFAULT_BACKOFF;
    @Nullable BiFunction<Integer, Throwable, Future<Duration>> asyncBackoff;
    BiPredicate<Throwable, Integer> condition =
        (error, attempt) -> !(Causes.unwrap(error) instanceof Error);
    @Nullable BiFunction<Throwable, Integer, Future<Boolean>> asyncCondition;
    @Nullable Duration attemptTimeout;
    @Nullable Duration deadline;
    @Nullable Duration hedgingDelay;
    @Nullable RetryBudget budget;
    boolean detailedFailure;
  }

  private RetryPolicy(Values values) {
    this.values = values;
  }

  private RetryPolicy changed(Consumer<Values> change) {
    Values copy = new Values();
    copy.attempts = values.attempts;
    copy.backoff = values.backoff;
    copy.asyncBackoff = values.asyncBackoff;
    copy.condition = values.condition;
    copy.asyncCondition = values.asyncCondition;
    copy.attemptTimeout = values.attemptTimeout;
    copy.deadline = values.deadline;
    copy.hedgingDelay = values.hedgingDelay;
    copy.budget = values.budget;
    copy.detailedFailure = values.detailedFailure;
    change.accept(copy);
    return new RetryPolicy(copy);
  }

  /**
   * Returns the policy of 3 retries, after 500, 1000 and 2000 ms (doubling up to 3 s, with no
   * jitter), for every failure but an {@link Error}.
   */
  public static RetryPolicy defaults() {
    return DEFAULTS;
  }

  /**
   * Reads a policy. The keys are {@code attempts} or {@code retries}; {@code minDelay}, {@code
   * maxDelay} and {@code factor}, or a fixed {@code delay}, or a list of {@code delays}; {@code
   * jitter}, {@code hedgingDelay}, {@code attemptTimeout}, {@code deadline} and {@code budget}. A
   * missing key keeps its default. Case, {@code -} and {@code _} in a key make no difference.
   *
   * @throws IllegalArgumentException naming a key that is unknown, clashes or has a bad value
   */
  public static RetryPolicy fromJson(JsonObject json) {
    return PolicyJson.read(Check.notNull(json, "json"));
  }

  /**
   * Limits the calls, counting the first.
   *
   * @throws IllegalArgumentException if {@code attempts} is less than 1
   */
  public RetryPolicy withAttempts(int attempts) {
    Check.atLeast(1, attempts, "attempts");
    return changed(v -> v.attempts = attempts);
  }

  /**
   * Limits the calls, not counting the first: {@code withRetries(4)} is {@code withAttempts(5)}.
   *
   * @throws IllegalArgumentException if {@code retries} is negative
   */
  public RetryPolicy withRetries(int retries) {
    Check.atLeast(0, retries, "retries");
    return withAttempts(Math.min(retries, Integer.MAX_VALUE - 1) + 1);
  }

  /** Lifts the limit on calls. The condition, the deadline, the budget and aborts still apply. */
  public RetryPolicy withUnlimitedAttempts() {
    return withAttempts(Integer.MAX_VALUE);
  }

  /** Sets the waits. */
  public RetryPolicy withBackoff(Backoff backoff) {
    Check.notNull(backoff, "backoff");
    return changed(
        v -> {
          v.backoff = backoff;
          v.asyncBackoff = null;
        });
  }

  /** Sets the waits by a function of the failed attempt's number and error that answers later. */
  public RetryPolicy withAsyncBackoff(BiFunction<Integer, Throwable, Future<Duration>> backoff) {
    Check.notNull(backoff, "backoff");
    return changed(v -> v.asyncBackoff = backoff);
  }

  /** Retries only the errors that the condition accepts. See {@link Conditions}. */
  public RetryPolicy retryIf(Predicate<? super Throwable> condition) {
    Check.notNull(condition, "condition");
    return retryIf((error, attempt) -> condition.test(error));
  }

  /** Retries only if the condition accepts the error and the number of the attempt that failed. */
  public RetryPolicy retryIf(BiPredicate<Throwable, Integer> condition) {
    Check.notNull(condition, "condition");
    return changed(
        v -> {
          v.condition = condition;
          v.asyncCondition = null;
        });
  }

  /** As {@link #retryIf(BiPredicate)}, for a condition that answers later. */
  public RetryPolicy retryIfAsync(BiFunction<Throwable, Integer, Future<Boolean>> condition) {
    Check.notNull(condition, "condition");
    return changed(v -> v.asyncCondition = condition);
  }

  /**
   * Gives up on an attempt that takes longer. The timeout is put to the condition like any error.
   *
   * @throws IllegalArgumentException unless the timeout is positive
   */
  public RetryPolicy withAttemptTimeout(Duration attemptTimeout) {
    Check.positive(attemptTimeout, "attemptTimeout");
    return changed(v -> v.attemptTimeout = attemptTimeout);
  }

  /**
   * Limits the whole task, waits included. A task whose next wait would reach the deadline ends
   * without waiting.
   *
   * @throws IllegalArgumentException unless the deadline is positive
   */
  public RetryPolicy withDeadline(Duration deadline) {
    Check.positive(deadline, "deadline");
    return changed(v -> v.deadline = deadline);
  }

  /**
   * Makes a task that gives up fail with a {@code TaskFailedException}, not its bare last error.
   */
  public RetryPolicy withDetailedFailure() {
    return changed(v -> v.detailedFailure = true);
  }

  /**
   * Starts another attempt beside the latest when that has been in flight for the delay. The first
   * success wins, and the others are given up on. A hedge spends an attempt and draws on the
   * budget, and the backoff applies once no attempt is left in flight. <b>The work must be safe to
   * do twice at once.</b>
   *
   * @throws IllegalArgumentException unless the delay is positive
   */
  public RetryPolicy withHedging(Duration delay) {
    Check.positive(delay, "delay");
    return changed(v -> v.hedgingDelay = delay);
  }

  /** Draws every retry and every hedge from the budget. */
  public RetryPolicy withBudget(RetryBudget budget) {
    Check.notNull(budget, "budget");
    return changed(v -> v.budget = budget);
  }

  /** Returns the limit on calls, which is {@code Integer.MAX_VALUE} if there is none. */
  public int maxAttempts() {
    return values.attempts;
  }

  /** Returns the backoff, which applies unless there is an {@link #asyncBackoff()}. */
  public Backoff backoff() {
    return values.backoff;
  }

  /** Returns the async backoff, or null. */
  public @Nullable BiFunction<Integer, Throwable, Future<Duration>> asyncBackoff() {
    return values.asyncBackoff;
  }

  /** Returns the condition, which applies unless there is an {@link #asyncCondition()}. */
  public BiPredicate<Throwable, Integer> condition() {
    return values.condition;
  }

  /** Returns the async condition, or null. */
  public @Nullable BiFunction<Throwable, Integer, Future<Boolean>> asyncCondition() {
    return values.asyncCondition;
  }

  /** Returns the limit on each attempt, or null. */
  public @Nullable Duration attemptTimeout() {
    return values.attemptTimeout;
  }

  /** Returns the limit on the whole task, or null. */
  public @Nullable Duration deadline() {
    return values.deadline;
  }

  /** Returns how long an attempt is in flight before it is hedged, or null. */
  public @Nullable Duration hedgingDelay() {
    return values.hedgingDelay;
  }

  /** Returns the budget, or null. */
  public @Nullable RetryBudget budget() {
    return values.budget;
  }

  /** Tells whether {@link #withDetailedFailure()} applies. */
  public boolean detailedFailure() {
    return values.detailedFailure;
  }

  /** Describes the limits and the waits in one line. */
  @Override
  public String toString() {
    boolean isBuiltIn =
        values.asyncBackoff == null
            && (values.backoff instanceof ExponentialBackoff
                || values.backoff instanceof BuiltInBackoff);
    return new Description("RetryPolicy")
        .add("attempts", values.attempts == Integer.MAX_VALUE ? "unlimited" : values.attempts)
        .add("backoff", isBuiltIn ? values.backoff : "custom")
        .add("attemptTimeout", values.attemptTimeout)
        .add("deadline", values.deadline)
        .add("hedgingDelay", values.hedgingDelay)
        .add("budget", values.budget)
        .toString();
  }
}
