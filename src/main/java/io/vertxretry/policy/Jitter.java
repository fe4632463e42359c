package io.vertxretry.policy;

import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;

/** How much chance goes into a wait, so that tasks that failed together do not retry together. */
public enum Jitter {
  /** The wait is exactly what the backoff says. */
  NONE,
  /** Anything from zero to the backoff's wait. */
  FULL,
  /** Anything from half the backoff's wait to all of it. */
  HALF;

  Duration apply(Duration wait) {
    if (this == NONE) {
      return wait;
    }
    double share = ThreadLocalRandom.current().nextDouble(this == FULL ? 0 : 0.5, 1);
    return Durations.scale(wait, share, wait);
  }
}
