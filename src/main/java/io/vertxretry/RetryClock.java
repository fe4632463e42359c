package io.vertxretry;

/**
 * The time that tasks follow. The default is real time, with {@code vertx.setTimer}; tests give
 * {@link Retry#withClock} a {@code VirtualClock}.
 */
public interface RetryClock {

  /** Returns the nanoseconds since this clock began: never negative, and never less than before. */
  long nanoTime();

  /**
   * Runs the action once, after the delay and never inside this call. It is called on a Vert.x
   * context; the action may be run from any thread.
   *
   * @param delayMillis the delay, where 0 means as soon as other work has had its turn
   * @return what cancels the action, and is harmless once it has run
   */
  Runnable schedule(long delayMillis, Runnable action);
}
