package io.vertxretry;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One retried piece of work, driven by hand or through {@link #run(Supplier)}.
 *
 * <p>By hand, give each error to {@link #shouldRetry}, and on true wait for {@link #timeout()}
 * before the next attempt. Drive a task from one place at a time; any thread may abort it or read
 * it. A task that nobody refers to, with no wait or run pending, is collected even if it was never
 * closed.
 */
public sealed interface Task extends AutoCloseable permits ManualTask {

  /**
   * Records the error, and spends a retry if the policy grants one. What the condition or the
   * backoff throws is thrown from here.
   *
   * @param error what the attempt failed with, or null if it succeeded
   * @return false for null, and when the task is aborted, closed, exhausted or refused
   * @throws IllegalStateException if the condition is async, or a run is under way
   */
  boolean shouldRetry(@Nullable Throwable error);

  /** As {@link #shouldRetry}, for any condition. An abort or the deadline answers false at once. */
  Future<Boolean> shouldRetryAsync(@Nullable Throwable error);

  /**
   * Waits, once for each retry granted. The future fails with {@link TaskAbortedException} on an
   * abort, with {@link DeadlineExceededException} if the wait would reach the deadline, and with
   * {@link IllegalStateException} if no retry is owed a wait.
   */
  Future<Void> timeout();

  /**
   * Starts the deadline, which otherwise counts from the first use.
   *
   * @throws IllegalStateException if the task has been started, used, aborted or closed
   */
  void start();

  /** As {@link #start(Future)}, with the promise's future. */
  void start(Promise<?> signal);

  /** As {@link #start()}, and adds a signal that aborts the task. */
  void start(Future<?> signal);

  /**
   * Makes the task as {@link Retry#pick()} returned it, less any signal that has fired. A pending
   * wait fails with {@link TaskAbortedException}.
   *
   * @throws IllegalStateException if a run is under way
   */
  void reset();

  /** As {@link #run(Operation)}, for a supplier of futures. */
  <T extends @Nullable Object> Future<T> run(Supplier<Future<T>> supplier);

  /**
   * Lets the library drive this task to its end, from the retries it has spent so far. The future
   * fails with {@link IllegalStateException} if a wait is pending, or the task has been run and not
   * reset.
   */
  <T extends @Nullable Object> Future<T> run(Operation<T> operation);

  /** As {@link #abort(String)}, with the reason "Aborted". */
  boolean abort();

  /**
   * Aborts the task. Returns true for the call that did, and false if it had been aborted or
   * closed, or its run had ended. A task that is driven by hand can be aborted until it is closed.
   */
  boolean abort(String reason);

  /** Returns the id, which is random unless one was given, and which a reset keeps. */
  String id();

  /** Returns the retries granted so far. */
  int retries();

  /**
   * Returns the retries that the limit still allows: {@code Integer.MAX_VALUE} if there is none.
   */
  int remainingRetries();

  /** Returns the signal that was given last, or null. */
  @Nullable Future<?> signal();

  /** Returns the errors, oldest first: the first one and at most the latest 31. */
  List<Throwable> history();

  /** Returns the first error, or null. */
  @Nullable Throwable rootError();

  /** Tells whether the task was aborted. */
  boolean aborted();

  /** Ends the task, and aborts it if a wait or a run is pending. */
  @Override
  void close();
}
