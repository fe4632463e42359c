package io.vertxretry.internal.context;

import io.vertxretry.internal.input.Durations;

/**
 * A share of an event loop's time. Work on many tasks stops when it is over, and goes on next turn.
 */
public final class TimeSlice {
  private static final long NANOS = 2 * Durations.MILLI;

  /** Steps that only queue work take no time now, so their number is limited too. */
  private static final int STEPS = 1024;

  private final long start = System.nanoTime();
  private int steps;

  /** Counts a step, and tells whether it may be taken. The first always may. */
  public boolean allowsStep() {
    steps++;
    return steps == 1 || (steps <= STEPS && System.nanoTime() - start < NANOS);
  }
}
