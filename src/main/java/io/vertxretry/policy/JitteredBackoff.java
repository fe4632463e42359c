package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.spi.BuiltInBackoff;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Any backoff, with jitter. */
record JitteredBackoff(Backoff base, Jitter jitter) implements Backoff, BuiltInBackoff {
  @Override
  public Duration delay(int attempt, Throwable error) {
    return jitter.apply(Check.notNull(base.delay(attempt, error), "the backoff's delay"));
  }

  @Override
  public Duration delay(int attempt, Throwable error, Duration lastWait) {
    return base instanceof BuiltInBackoff own
        ? jitter.apply(own.delay(attempt, error, lastWait))
        : delay(attempt, error);
  }

  @Override
  public boolean isJittered() {
    return jitter != Jitter.NONE || (base instanceof BuiltInBackoff own && own.isJittered());
  }

  @Override
  public @Nullable BuiltInBackoff startingAt(Duration first) {
    return base instanceof BuiltInBackoff own && own.startingAt(first) instanceof Backoff moved
        ? new JitteredBackoff(moved, jitter)
        : null;
  }

  @Override
  public String toString() {
    return (base instanceof BuiltInBackoff ? base : "custom") + " with jitter " + jitter;
  }
}
