package io.vertxretry.internal.spi;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** What the loop may ask of a backoff that the module made, beyond the public interface. */
public interface BuiltInBackoff {
  Duration delay(int attempt, Throwable error);

  /** Returns the wait of a task whose last was {@code lastWait}, which is zero before its first. */
  default Duration delay(int attempt, Throwable error, Duration lastWait) {
    return delay(attempt, error);
  }

  /** Tells whether its user asked for waits to be spread out. */
  default boolean isJittered() {
    return false;
  }

  /**
   * Returns the same backoff from another first wait, under the same cap, or null if it has none.
   */
  @Nullable BuiltInBackoff startingAt(Duration first);
}
