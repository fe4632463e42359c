package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.spi.BuiltInBackoff;
import java.time.Duration;

/** Any backoff, with jitter. */
record JitteredBackoff(Backoff base, Jitter jitter) implements Backoff, BuiltInBackoff {
  @Override
  public Duration delay(int attempt, Throwable error) {
    return jitter.apply(Check.notNull(base.delay(attempt, error), "the backoff's delay"));
  }

  @Override
  public boolean isJittered() {
    return jitter != Jitter.NONE;
  }
}
