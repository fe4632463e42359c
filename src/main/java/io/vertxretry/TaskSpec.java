package io.vertxretry;

import io.vertx.core.Future;
import io.vertxretry.internal.abort.AbortIndex;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.scope.VerticleScope;
import io.vertxretry.policy.RetryPolicy;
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
record TaskSpec(
    RetrySetup setup,
    RetryPolicy policy,
    @Nullable String id,
    @Nullable String group,
    int retriesSpent,
    List<Future<?>> signals,
    @Nullable LoopAttempt<?> parent,
    long attemptTimeout,
    long deadline,
    boolean keepsTime) {

  TaskSpec(
      RetrySetup setup,
      RetryPolicy policy,
      @Nullable String id,
      @Nullable String group,
      int retriesSpent,
      List<Future<?>> signals,
      @Nullable LoopAttempt<?> parent) {
    this(
        setup,
        policy,
        id,
        group,
        retriesSpent,
        signals,
        parent,
        span(policy.attemptTimeout()),
        span(policy.deadline()),
        policy.deadline() != null
            || policy.hedgingDelay() != null
            || parent != null
            || policy.budget() != null
            || !setup.listeners().isEmpty());
  }

  private static long span(@Nullable Duration limit) {
    return limit == null ? Durations.NEVER : Durations.nanos(limit);
  }

  long now() {
    return setup.clock().nanoTime();
  }

  boolean hasLimit() {
    return attemptTimeout != Durations.NEVER || hasDeadline() || policy.hedgingDelay() != null;
  }

  boolean hasDeadline() {
    return deadline != Durations.NEVER || parent != null;
  }

  /** Returns the user's signals, and the parent's. */
  List<Future<?>> allSignals() {
    return parent == null
        ? signals
        : Stream.concat(signals.stream(), parent.signals().stream()).toList();
  }

  private List<Future<?>> with(Future<?> signal) {
    return Stream.<Future<?>>concat(signals.stream(), Stream.of(signal)).toList();
  }

  /** Tells whether anything could abort the task before its id has been asked for. */
  boolean isAddressable() {
    return id != null || group != null || !signals.isEmpty() || parent != null;
  }

  /**
   * Returns why the task must not go on in the scope: its close, a signal or its parent. Or else
   * null.
   */
  @Nullable String abortReason(VerticleScope scope) {
    String closed = scope.closeReason();
    if (closed != null) {
      return closed;
    }
    for (int i = 0; i < signals.size(); i++) {
      if (signals.get(i).isComplete()) {
        return AbortIndex.reasonOf(signals.get(i));
      }
    }
    return parent == null ? null : parent.descendantsAbortReason();
  }

  TaskSpec adding(Future<?> signal) {
    return new TaskSpec(setup, policy, id, group, retriesSpent, with(signal), parent);
  }

  /** Returns the spec of a task that starts over: the same id, and no signal that has fired. */
  TaskSpec renewed(String taskId) {
    return new TaskSpec(
        setup,
        policy,
        taskId,
        group,
        retriesSpent,
        signals.stream().filter(signal -> !signal.isComplete()).toList(),
        parent);
  }
}
