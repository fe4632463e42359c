package io.vertxretry.internal.spi;

import io.vertx.core.Future;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.timer.Clock;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The loop's one seam. An operation that implements this has a say in when its attempts start, as
 * HTTP calls and jobs do. It is called on the task's context.
 */
public interface Supervisor {
  /** Leaves everything to the policy. */
  Supervisor NONE = new Supervisor() {};

  /**
   * An {@code onCancel} action that never blocks. It runs before the task goes on, on a virtual
   * thread too.
   */
  interface Cleanup extends Runnable {}

  /**
   * What earlier tasks have spent of one policy. A budget counts only a task with no retries.
   *
   * @param timeLeft replaces the policy's deadline, which must be set
   */
  record Spent(int retries, Duration lastWait, Duration timeLeft) {}

  /** Hands over the task before its first attempt, as a cheaper way to abort it than a signal. */
  default void attach(Abortable task) {}

  /**
   * Returns the nanoseconds to hold the next attempt back before asking again, or 0. That time
   * spends no attempt and no attempt timeout, and counts towards the deadline.
   */
  default long pause(Clock clock) {
    return 0;
  }

  /**
   * Lets an attempt start now, beside those in flight, or not at all.
   *
   * @param spend the policy's answer, which costs a retry, and so is to be asked last
   */
  default boolean admitHedge(BooleanSupplier spend) {
    return spend.getAsBoolean();
  }

  /**
   * Offers the wait before a retry. If this takes it, the task fails with {@link RetryLater}, and a
   * later task goes on from {@link #spent}.
   */
  default boolean takeWait(Duration wait) {
    return false;
  }

  /** Returns where the task is to go on from, or null if it is new. */
  default @Nullable Spent spent() {
    return null;
  }

  /**
   * Tells whether no further attempt may start. Those in flight go on, and the task is refused when
   * the last of them fails.
   */
  default boolean forbidsMoreAttempts() {
    return false;
  }

  /**
   * The attempts are over, and the task is about to end with the failure, or else to succeed.
   * Returns work that it must wait for first, or null. Its deadline and an abort still end it
   * meanwhile.
   */
  default @Nullable Future<?> finish(@Nullable Throwable failure) {
    return null;
  }
}
