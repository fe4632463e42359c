package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;

/** Says how long to wait after a failed attempt. One backoff serves many tasks and threads. */
@FunctionalInterface
public interface Backoff {

  /**
   * Returns the wait before the next attempt. Zero or less yields to the event loop, and part of a
   * millisecond is rounded up. If this throws or returns null, the task fails.
   *
   * @param attempt the number of the attempt that just failed, from 1
   * @param error what it failed with
   */
  Duration delay(int attempt, Throwable error);

  /** Returns a backoff that never waits. */
  static Backoff none() {
    return fixed(Duration.ZERO);
  }

  /**
   * Returns a backoff that always waits {@code delay}.
   *
   * @throws IllegalArgumentException if the delay is negative
   */
  static Backoff fixed(Duration delay) {
    return exponential(Check.notNegative(delay, "delay"), 1, Durations.FOREVER);
  }

  /**
   * Returns a backoff whose wait k is {@code min(maxDelay, minDelay * factor^(k-1))}.
   *
   * @throws IllegalArgumentException if {@code minDelay} is negative or more than {@code maxDelay},
   *     or the factor is less than 1 or not finite
   */
  static Backoff exponential(Duration minDelay, double factor, Duration maxDelay) {
    return new ExponentialBackoff(minDelay, factor, maxDelay, Jitter.NONE);
  }

  /** Returns this backoff with jitter, which comes after any cap and only shortens a wait. */
  default Backoff withJitter(Jitter jitter) {
    return new JitteredBackoff(this, Check.notNull(jitter, "jitter"));
  }
}
