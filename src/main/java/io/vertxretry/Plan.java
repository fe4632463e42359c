package io.vertxretry;

import io.vertx.core.Future;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.policy.internal.Durations;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * All that is fixed about a task when it starts: the policy with the task's options applied. The
 * last three components are worked out once, since every task asks for them.
 *
 * @param keepsTime whether anything needs the task's start time; if not, the clock is not read
 */
record Plan(
    Setting setting,
    RetryPolicy policy,
    @Nullable String id,
    @Nullable String group,
    int retriesSpent,
    List<Future<?>> signals,
    long attemptTimeout,
    long deadline,
    boolean keepsTime) {

  /** A time or a span, in nanoseconds, that is never reached. */
  static final long NEVER = Long.MAX_VALUE;

  Plan(
      Setting setting,
      RetryPolicy policy,
      @Nullable String id,
      @Nullable String group,
      int retriesSpent,
      List<Future<?>> signals) {
    this(
        setting,
        policy,
        id,
        group,
        retriesSpent,
        signals,
        span(policy.attemptTimeout()),
        span(policy.deadline()),
        policy.deadline() != null || policy.budget() != null || !setting.listeners().isEmpty());
  }

  private static long span(@Nullable Duration limit) {
    return limit == null ? NEVER : Durations.nanos(limit);
  }

  long now() {
    return setting.clock().nanoTime();
  }

  /** Tells whether anything could abort the task before its id has been asked for. */
  boolean isAddressable() {
    return id != null || group != null || !signals.isEmpty();
  }

  /** Returns the reason of a signal that has fired, or null. */
  @Nullable String signalled() {
    for (int i = 0; i < signals.size(); i++) {
      if (signals.get(i).isComplete()) {
        return AbortIndex.reasonOf(signals.get(i));
      }
    }
    return null;
  }

  Plan adding(Future<?> signal) {
    return new Plan(
        setting,
        policy,
        id,
        group,
        retriesSpent,
        Stream.<Future<?>>concat(signals.stream(), Stream.of(signal)).toList());
  }

  /** Returns the plan of a task that starts over: the same id, and no signal that has fired. */
  Plan renewed(String taskId) {
    return new Plan(
        setting,
        policy,
        taskId,
        group,
        retriesSpent,
        signals.stream().filter(signal -> !signal.isComplete()).toList());
  }
}
