package io.vertxretry.internal.timer;

import java.util.function.BiFunction;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** The time that a {@link SharedTimer} follows. Equal clocks tell the same time. */
public interface Clock {
  /** Follows a user's clock, whose type this package cannot name. One source gives equal clocks. */
  record Of(Object source, LongSupplier time, BiFunction<Long, Runnable, Runnable> timers)
      implements Clock {
    @Override
    public long nanoTime() {
      return time.getAsLong();
    }

    @Override
    public Runnable schedule(long delayMillis, Runnable action) {
      return timers.apply(delayMillis, action);
    }

    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Of that && source.equals(that.source);
    }

    @Override
    public int hashCode() {
      return source.hashCode();
    }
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
