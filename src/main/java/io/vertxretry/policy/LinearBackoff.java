package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.BuiltInBackoff;
import java.time.Duration;

/** What {@link Backoff#linear} returns. */
record LinearBackoff(Duration step, Duration maxDelay) implements Backoff, BuiltInBackoff {
  LinearBackoff {
    Check.notNegative(step, "step");
    Check.notShorter(maxDelay, "maxDelay", step, "step");
  }

  @Override
  public Duration delay(int attempt, Throwable error) {
    // Compared by division, since the product may overflow.
    return step.compareTo(maxDelay.dividedBy(Check.atLeast(1, attempt, "attempt"))) > 0
        ? maxDelay
        : step.multipliedBy(attempt);
  }

  @Override
  public BuiltInBackoff startingAt(Duration first) {
    return new LinearBackoff(Durations.min(first, maxDelay), maxDelay);
  }

  @Override
  public String toString() {
    return new Description("LinearBackoff").add("step", step).add("maxDelay", maxDelay).toString();
  }
}
