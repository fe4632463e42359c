package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * Keeps retries from turning an outage into a storm. Within any window of 10 seconds it allows
 * {@code ratio} retries for each task started, plus {@code minPerSecond} for each second. First
 * attempts are never refused; a refused retry ends its task as if the attempts had run out.
 *
 * <p>One budget may be shared by policies, threads and verticles, provided that they use one clock.
 * The window moves a second at a time.
 */
public final class RetryBudget {
  private static final int WINDOW_SECONDS = 10;

  private final double ratio;
  private final int minPerSecond;
  private final AtomicReferenceArray<@Nullable Second> window =
      new AtomicReferenceArray<>(WINDOW_SECONDS);

  private static final class Second {
    final long number;
    final LongAdder tasks = new LongAdder();
    long retries; // guarded by the window's lock

    Second(long number) {
      this.number = number;
    }
  }

  private RetryBudget(double ratio, int minPerSecond) {
    this.ratio = ratio;
    this.minPerSecond = minPerSecond;
  }

  /**
   * Returns a new, unspent budget.
   *
   * @param ratio retries allowed for each task started, such as 0.2
   * @param minPerSecond retries allowed each second beyond that, so that a quiet service can retry
   * @throws IllegalArgumentException if either is negative, or the ratio is not finite
   */
  public static RetryBudget of(double ratio, int minPerSecond) {
    if (!Double.isFinite(ratio) || ratio < 0) {
      throw Check.refusal("ratio", "be at least 0, and finite", ratio);
    }
    return new RetryBudget(ratio, Check.atLeast(0, minPerSecond, "minPerSecond"));
  }

  /** Returns the retries allowed for each task started. */
  public double ratio() {
    return ratio;
  }

  /** Returns the retries allowed each second, however few tasks start. */
  public int minPerSecond() {
    return minPerSecond;
  }

  /**
   * Counts a task, without taking a lock. Tasks do this themselves.
   *
   * @param nowNanos the time on the tasks' clock
   */
  public void recordTask(long nowNanos) {
    second(nowNanos).tasks.increment();
  }

  /**
   * Spends one retry, if there is one to spend. Tasks do this themselves.
   *
   * @param nowNanos the time on the tasks' clock
   */
  public boolean tryRetry(long nowNanos) {
    Second now = second(nowNanos);
    synchronized (window) {
      long tasks = 0;
      long retries = 0;
      for (int i = 0; i < WINDOW_SECONDS; i++) {
        Second second = window.get(i);
        if (second != null && now.number - second.number < WINDOW_SECONDS) {
          tasks += second.tasks.sum();
          retries += second.retries;
        }
      }
      // The crumb makes up for binary fractions: 0.29 times 100 falls just short of 29.
      if (retries >= (long) (ratio * tasks + (double) minPerSecond * WINDOW_SECONDS + 1e-6)) {
        return false;
      }
      now.retries++;
      return true;
    }
  }

  /** Describes the terms in one line. */
  @Override
  public String toString() {
    return new Description("RetryBudget")
        .add("ratio", ratio)
        .add("minPerSecond", minPerSecond)
        .toString();
  }

  private Second second(long nowNanos) {
    long number = TimeUnit.NANOSECONDS.toSeconds(nowNanos);
    int slot = Math.floorMod(number, WINDOW_SECONDS);
    Second second = window.get(slot);
    while (second == null || second.number < number) {
      window.compareAndSet(slot, second, new Second(number));
      second = window.get(slot);
    }
    return second;
  }
}
