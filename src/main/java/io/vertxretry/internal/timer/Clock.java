package io.vertxretry.internal.timer;

import java.util.function.BiFunction;
import java.util.function.LongSupplier;

/** The time that a {@link SharedTimer} follows. Equal clocks tell the same time. */
public interface Clock {
  static Clock of(LongSupplier time, BiFunction<Long, Runnable, Runnable> timers) {
    return new Clock() {
      @Override
      public long nanoTime() {
        return time.getAsLong();
      }

      @Override
      public Runnable schedule(long delayMillis, Runnable action) {
        return timers.apply(delayMillis, action);
      }
    };
  }

  /** Returns nanoseconds that are never negative, and never less than before. */
  long nanoTime();

  /** Runs the action once, never inside this call, and returns what cancels it. */
  Runnable schedule(long delayMillis, Runnable action);

  /** Returns how long a timer with no alarm left may be kept for the next. */
  default long lingerMillis() {
    return 0;
  }
}
