package io.vertxretry.internal.input;

import java.time.Duration;

/** Says that input was taken, but will not do what it seems to ask for. */
public final class Warnings {
  private Warnings() {}

  public static void log(String warning) {
    System.getLogger("io.vertxretry.Retry").log(System.Logger.Level.WARNING, warning);
  }

  /** Warns of a factor that was given and can have no effect. */
  public static void ifFactorIsIdle(String where, Duration first, double factor, Duration cap) {
    if (factor > 1 && first.isZero()) {
      log(where + ": factor has no effect, since the first wait is 0");
    } else if (factor > 1 && first.equals(cap)) {
      log(
          where
              + ": factor has no effect, since the first wait ("
              + Durations.show(first)
              + ") is already at the cap; give a longer maxDelay");
    }
  }
}
