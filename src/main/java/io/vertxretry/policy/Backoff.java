package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Warnings;
import java.time.Duration;
import java.util.Arrays;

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

  /**
   * Returns a backoff whose wait k is {@code min(maxDelay, k * step)}.
   *
   * @throws IllegalArgumentException if the step is negative or more than {@code maxDelay}
   */
  static Backoff linear(Duration step, Duration maxDelay) {
    return new LinearBackoff(step, maxDelay);
  }

  /**
   * Returns a backoff that takes these waits in turn, and then repeats the last.
   *
   * @throws IllegalArgumentException if there is none, or one is negative
   */
  static Backoff schedule(Duration... waits) {
    return new ScheduledBackoff(Arrays.asList(Check.notNull(waits, "waits")));
  }

  /**
   * Returns a backoff that draws each wait from between {@code minDelay} and three times the task's
   * last wait, and caps it at {@code maxDelay}. The first is drawn as if the last were {@code
   * minDelay}, so from zero the waits never grow.
   *
   * @throws IllegalArgumentException if {@code minDelay} is negative or more than {@code maxDelay}
   */
  static Backoff decorrelated(Duration minDelay, Duration maxDelay) {
    Backoff backoff = new DecorrelatedBackoff(minDelay, maxDelay);
    if (minDelay.isZero() && !maxDelay.isZero()) {
      Warnings.log("A decorrelated backoff never waits, since minDelay is 0");
    }
    return backoff;
  }

  /** Returns this backoff with jitter, which comes after any cap and only shortens a wait. */
  default Backoff withJitter(Jitter jitter) {
    return new JitteredBackoff(this, Check.notNull(jitter, "jitter"));
  }
}
