package io.vertxretry.internal.spi;

import io.vertx.core.Future;
import io.vertxretry.internal.timer.Clock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * An operation that has a say in when its attempts start. Time at the gate spends no attempt and no
 * attempt timeout, and counts towards the deadline. It is called on the task's context.
 */
public interface AttemptGate {
  /** Returns the nanoseconds to hold the next attempt back before asking again, or 0. */
  long pause(Clock clock);

  /** Returns null to let the attempt start, or else what to wait for before asking again. */
  default @Nullable Future<?> admit() {
    return null;
  }

  /**
   * Lets an attempt start now, beside those in flight, or not at all.
   *
   * @param spend the policy's answer, which costs a retry, and so is to be asked last
   */
  boolean admitHedge(BooleanSupplier spend);
}
