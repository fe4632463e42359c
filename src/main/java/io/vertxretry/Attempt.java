package io.vertxretry;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One call of an {@link Operation}. Its methods may be called from any thread. Those that act do
 * nothing once the attempt is over, and never touch a later one.
 */
public sealed interface Attempt permits LoopAttempt {

  /** Returns the number of this attempt, from 1. */
  int number();

  /** Returns the task's id, which {@link Retry#ABORT_ADDRESS} accepts from then on. */
  String taskId();

  /**
   * Fails this attempt with an {@link AttemptTimeoutException} unless it ends within the timeout,
   * counted from now. This replaces the policy's attempt timeout.
   *
   * @throws IllegalArgumentException unless the timeout is positive
   */
  void timeout(Duration timeout);

  /**
   * Returns the time left to this attempt's timeout or the task's deadline, whichever is first:
   * zero once that has come, and null if there is neither. Pass it on to what the attempt calls.
   */
  @Nullable Duration remaining();

  /** As {@link #cancel(String)}, with the reason "Cancelled". */
  void cancel();

  /** As {@link #cancel(Throwable)}, with an {@link AttemptCancelledException}. */
  void cancel(String reason);

  /** Fails this attempt with the reason, and asks for another without consulting the condition. */
  void cancel(Throwable reason);

  /**
   * Tells whether this attempt was given up on: by a timeout, a cancel, an abort, the deadline, or
   * the end of a task that hedged.
   */
  boolean cancelled();

  /**
   * Runs the action once, on the task's context, if this attempt is or has been given up on.
   * Nothing is interrupted, so this is the place to stop the work. What the action throws goes to
   * the context's exception handler.
   */
  void onCancel(Runnable action);
}
