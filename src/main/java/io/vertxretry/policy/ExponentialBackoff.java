package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What {@link Backoff#exponential} and {@link Backoff#fixed} return, open to inspection. A fixed
 * wait is one whose factor is 1.
 *
 * @param minDelay the first wait
 * @param factor what each wait is multiplied by to give the next
 * @param maxDelay the longest wait
 * @param jitter what is done to each wait, after the cap
 */
public record ExponentialBackoff(Duration minDelay, double factor, Duration maxDelay, Jitter jitter)
    implements Backoff {

  /**
   * Checks the values.
   *
   * @throws IllegalArgumentException as {@link Backoff#exponential} does
   */
  public ExponentialBackoff {
    Check.notNegative(minDelay, "minDelay");
    Check.notNull(jitter, "jitter");
    if (factor < 1) {
      throw Check.refusal("factor", "be at least 1", factor);
    }
    if (!Double.isFinite(factor)) {
      throw Check.refusal("factor", "be finite", factor);
    }
    Check.notShorter(maxDelay, "maxDelay", minDelay, "minDelay");
  }

  @Override
  public Duration delay(int attempt, Throwable error) {
    Check.atLeast(1, attempt, "attempt");
    double growth = Math.pow(factor, attempt - 1);
    return jitter.apply(growth == 1 ? minDelay : Durations.scale(minDelay, growth, maxDelay));
  }

  /** Returns this backoff with the given jitter in place of its own. */
  @Override
  public ExponentialBackoff withJitter(Jitter jitter) {
    return new ExponentialBackoff(minDelay, factor, maxDelay, jitter);
  }

  /**
   * Returns this backoff with other values; null keeps one. A bound that is kept gives way to one
   * that is given, so a {@code minDelay} above the cap lifts the cap.
   *
   * @throws IllegalArgumentException as {@link Backoff#exponential} does
   */
  public ExponentialBackoff with(
      @Nullable Duration minDelay, @Nullable Double factor, @Nullable Duration maxDelay) {
    Duration min = minDelay != null ? minDelay : this.minDelay;
    Duration max =
        maxDelay != null
            ? Check.notNegative(maxDelay, "maxDelay")
            : Durations.max(min, this.maxDelay);
    return new ExponentialBackoff(
        minDelay != null ? min : Durations.min(min, max),
        factor != null ? factor : this.factor,
        max,
        jitter);
  }

  /** Describes the waits in one line. */
  @Override
  public String toString() {
    return new Description("ExponentialBackoff")
        .add("minDelay", minDelay)
        .add("factor", factor)
        .add("maxDelay", maxDelay.equals(Durations.FOREVER) ? null : maxDelay)
        .add("jitter", jitter)
        .toString();
  }
}
