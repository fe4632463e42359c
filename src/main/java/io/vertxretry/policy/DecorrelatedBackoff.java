package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.BuiltInBackoff;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;

/**
 * What {@link Backoff#decorrelated} returns. The task keeps the last wait, so this has no state.
 */
record DecorrelatedBackoff(Duration minDelay, Duration maxDelay)
    implements Backoff, BuiltInBackoff {
  /** By then a chain of draws has long forgotten its start. */
  private static final int LONGEST_CHAIN = 100;

  DecorrelatedBackoff {
    Check.notNegative(minDelay, "minDelay");
    Check.notShorter(maxDelay, "maxDelay", minDelay, "minDelay");
  }

  /**
   * With no task to ask, as inside a user's own backoff, it draws the waits before this one too.
   */
  @Override
  public Duration delay(int attempt, Throwable error) {
    Duration wait = Duration.ZERO;
    for (int left = Math.min(Check.atLeast(1, attempt, "attempt"), LONGEST_CHAIN);
        left > 0;
        left--) {
      wait = delay(attempt, error, wait);
    }
    return wait;
  }

  @Override
  public Duration delay(int attempt, Throwable error, Duration lastWait) {
    Duration most = Durations.scale(Durations.max(lastWait, minDelay), 3, Durations.FOREVER);
    Duration range = Durations.max(most, minDelay).minus(minDelay);
    return minDelay.plus(
        Durations.scale(range, ThreadLocalRandom.current().nextDouble(), maxDelay.minus(minDelay)));
  }

  @Override
  public boolean isJittered() {
    return true;
  }

  @Override
  public BuiltInBackoff startingAt(Duration first) {
    return new DecorrelatedBackoff(Durations.min(first, maxDelay), maxDelay);
  }

  @Override
  public String toString() {
    return new Description("DecorrelatedBackoff")
        .add("minDelay", minDelay)
        .add("maxDelay", maxDelay)
        .toString();
  }
}
