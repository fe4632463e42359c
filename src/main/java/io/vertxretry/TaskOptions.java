package io.vertxretry;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.BuiltInBackoff;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.ExponentialBackoff;
import io.vertxretry.policy.RetryPolicy;
import java.time.Duration;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What sets one task apart from others of its {@link Retry}. Options are copied when they are used.
 */
public final class TaskOptions {
  private @Nullable String id;
  private @Nullable String group;
  private List<Future<?>> signals = List.of();
  private @Nullable LoopAttempt<?> parent;
  private @Nullable Integer retriesSpent;
  private @Nullable Duration currentTimeout;
  private @Nullable Predicate<? super Throwable> shouldRetry;

  /** Creates options that set nothing. */
  public TaskOptions() {}

  /**
   * Names the task, for aborts and events. Ids need not be unique; the default is random.
   *
   * @throws IllegalArgumentException if the id is blank
   */
  public TaskOptions setId(String id) {
    this.id = Check.notBlank(id, "id");
    return this;
  }

  /**
   * Puts the task in a group, which one message aborts.
   *
   * @throws IllegalArgumentException if the group is blank
   */
  public TaskOptions setGroup(String group) {
    this.group = Check.notBlank(group, "group");
    return this;
  }

  /** As {@link #setSignal(Future)}, with the promise's future. */
  public TaskOptions setSignal(Promise<?> signal) {
    return setSignal(Check.notNull(signal, "signal").future());
  }

  /**
   * Aborts the task when the signal completes, either way. A {@code String} value or the failure's
   * message is the reason. One signal may serve any number of tasks, and keeps none that has ended.
   */
  public TaskOptions setSignal(Future<?> signal) {
    this.signals = List.of(Check.notNull(signal, "signal"));
    return this;
  }

  /**
   * Makes the task a child of the attempt: it is aborted when that ends in any way but success, and
   * its deadline is at most what {@link Attempt#remaining()} gives when it starts.
   */
  public TaskOptions setParent(Attempt parent) {
    this.parent = (LoopAttempt<?>) Check.notNull(parent, "parent");
    return this;
  }

  /**
   * Resumes the count, the attempt number and the backoff after this many retries.
   *
   * @throws IllegalArgumentException if the number is negative
   */
  public TaskOptions setRetriesSpent(int retriesSpent) {
    this.retriesSpent = Check.atLeast(0, retriesSpent, "retriesSpent");
    return this;
  }

  /**
   * Stands in for a built-in backoff's {@code minDelay}, step or first wait; the cap still holds.
   * Options that set it are refused when they are used with a custom backoff.
   *
   * @throws IllegalArgumentException if the duration is negative
   */
  public TaskOptions setCurrentTimeout(Duration currentTimeout) {
    this.currentTimeout = Check.notNegative(currentTimeout, "currentTimeout");
    return this;
  }

  /** Replaces the policy's condition. */
  public TaskOptions setShouldRetry(Predicate<? super Throwable> shouldRetry) {
    this.shouldRetry = Check.notNull(shouldRetry, "shouldRetry");
    return this;
  }

  /** Describes what is set, in one line. */
  @Override
  public String toString() {
    return new Description("TaskOptions")
        .add("id", id)
        .add("group", group)
        .add("signals", signals.isEmpty() ? null : signals.size())
        .add("parent", parent == null ? null : "attempt " + parent.number())
        .add("retriesSpent", retriesSpent)
        .add("currentTimeout", currentTimeout)
        .add("shouldRetry", shouldRetry == null ? null : "custom")
        .toString();
  }

  /** Returns a copy whose gaps are filled from {@code base}, and which has the signals of both. */
  TaskOptions over(TaskOptions base) {
    TaskOptions merged = new TaskOptions();
    merged.id = id != null ? id : base.id;
    merged.parent = parent != null ? parent : base.parent;
    merged.group = group != null ? group : base.group;
    merged.retriesSpent = retriesSpent != null ? retriesSpent : base.retriesSpent;
    merged.currentTimeout = currentTimeout != null ? currentTimeout : base.currentTimeout;
    merged.shouldRetry = shouldRetry != null ? shouldRetry : base.shouldRetry;
    // This runs for each call that has options, and defaults seldom have signals.
    merged.signals =
        base.signals.isEmpty()
            ? signals
            : Stream.concat(base.signals.stream(), signals.stream()).toList();
    return merged;
  }

  TaskSpec spec(RetrySetup setup, RetryPolicy policy) {
    RetryPolicy applied = shouldRetry == null ? policy : policy.retryIf(shouldRetry);
    if (currentTimeout != null) {
      applied = applied.withBackoff(startingAt(currentTimeout, policy));
    }
    return new TaskSpec(
        setup, applied, id, group, retriesSpent == null ? 0 : retriesSpent, signals, parent);
  }

  private static Backoff startingAt(Duration first, RetryPolicy policy) {
    Backoff backoff = policy.asyncBackoff() == null ? policy.backoff() : null;
    if (backoff instanceof ExponentialBackoff exponential) {
      return exponential.with(Durations.min(first, exponential.maxDelay()), null, null);
    }
    if (backoff instanceof BuiltInBackoff own && own.startingAt(first) instanceof Backoff moved) {
      return moved;
    }
    throw Check.refusal("currentTimeout", "not be set with a custom backoff", first);
  }
}
