package io.vertxretry;

import java.time.Duration;

/**
 * Hears what the tasks of a {@link Retry} do. It is called on each task's context, or for a {@link
 * Task} driven by hand on the thread that drives it, so it must be quick and thread-safe. What it
 * throws goes to the context's exception handler and changes nothing.
 */
public interface RetryListener {

  /**
   * Returns a listener that logs to the {@link System.Logger} {@code io.vertxretry.Retry}: INFO for
   * each retry and for an abort, and WARNING, with the {@link Outcome}, when a task gives up.
   */
  static RetryListener logging() {
    return LoggingListener.INSTANCE;
  }

  /** An attempt failed, timed out or was cancelled. A result that is retried is no failure. */
  default void onAttemptFailed(RetryEvent event) {}

  /** The wait before a retry has begun. The event has no error if a result is being retried. */
  default void onRetryScheduled(RetryEvent event, Duration wait) {}

  /** An attempt is about to start beside those in flight. The event has its number. */
  default void onHedge(RetryEvent event) {}

  /** A wait is over, or was cut short. This follows each {@link #onRetryScheduled} exactly once. */
  default void onWaitEnded(RetryEvent event) {}

  /**
   * The task ended; this comes once, just before its future completes. The event's error is what
   * the future fails with. There is none if it succeeds, as it does when a retried result runs out
   * of retries.
   *
   * <p>By hand, a task ends at its first refusal or abort. It succeeds at {@code
   * shouldRetry(null)}, or when it is closed or reset after use with nothing pending.
   */
  default void onEnd(RetryEvent event, Outcome outcome) {}
}
