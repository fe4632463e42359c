package io.vertxretry;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.input.Check;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletionStage;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The work to retry. The factories adapt other styles of code; the hooks return a new operation,
 * and add to the hooks that this one has.
 *
 * @param <T> the result, which may be null
 */
@FunctionalInterface
public interface Operation<T extends @Nullable Object> {

  /**
   * Makes one attempt, on the task's context.
   *
   * @throws Exception to fail the attempt, as a null or a failed future does
   */
  Future<T> apply(Attempt attempt) throws Exception;

  /** Adapts a supplier of futures. */
  static <T extends @Nullable Object> Operation<T> of(Supplier<Future<T>> supplier) {
    Check.notNull(supplier, "supplier");
    return attempt -> supplier.get();
  }

  /** Gives a lambda its type, so that hooks can be added to it. */
  static <T extends @Nullable Object> Operation<T> of(Operation<T> operation) {
    return Check.notNull(operation, "operation");
  }

  /** Adapts a callback API: hand it {@code promise::complete} and {@code promise::fail}. */
  static <T extends @Nullable Object> Operation<T> ofCallback(Handler<Promise<T>> handler) {
    Check.notNull(handler, "handler");
    return attempt -> Future.future(handler);
  }

  /**
   * Adapts a supplier of stages, unwrapping {@code CompletionException} and {@code
   * ExecutionException}. A stage is never cancelled, since others may share it.
   */
  static <T extends @Nullable Object> Operation<T> ofStage(
      Supplier<? extends CompletionStage<T>> supplier) {
    Check.notNull(supplier, "supplier");
    return attempt ->
        Future.future(
            promise ->
                Check.notNull(supplier.get(), "the operation's stage")
                    .whenComplete(
                        (result, error) ->
                            promise.complete(result, error == null ? null : Causes.unwrap(error))));
  }

  /** Adapts quick code, which runs on the task's context and must not block. */
  static <T extends @Nullable Object> Operation<T> ofSync(Callable<T> callable) {
    Check.notNull(callable, "callable");
    return attempt -> Future.succeededFuture(callable.call());
  }

  /**
   * Adapts blocking code, which runs on a worker thread, unordered, and is never interrupted. If
   * its attempt is given up on while it waits for a thread, it does not start.
   */
  static <T extends @Nullable Object> Operation<T> ofBlocking(Callable<T> callable) {
    Check.notNull(callable, "callable");
    return new BlockingOperation<>(callable);
  }

  /**
   * Shows the hook every failure, the last included, before the policy is asked. It may end the
   * task through the {@link Recovery}. If it throws, the task fails with that exception.
   */
  default Operation<T> onError(BiConsumer<Throwable, Recovery<T>> hook) {
    return Hooks.addingOnError(this, Check.notNull(hook, "hook"));
  }

  /**
   * Retries a result that matches, without asking {@code onError} or the condition. If the
   * attempts, the budget or the deadline refuse the next wait, the task succeeds with that last
   * result. If the predicate throws, the task fails with that exception.
   */
  default Operation<T> retryIfResult(Predicate<? super T> predicate) {
    return Hooks.of(this).addingRetryIfResult(Check.notNull(predicate, "predicate"), null);
  }

  /**
   * As {@link #retryIfResult(Predicate)}, for a result that says when to ask again. The next wait
   * is at least what {@code waitAtLeast} gives for it, as with {@link Recovery#waitAtLeast}. Null
   * leaves the wait to the backoff.
   */
  default Operation<T> retryIfResult(
      Predicate<? super T> predicate, Function<? super T, @Nullable Duration> waitAtLeast) {
    return Hooks.of(this)
        .addingRetryIfResult(
            Check.notNull(predicate, "predicate"), Check.notNull(waitAtLeast, "waitAtLeast"));
  }

  /**
   * Hands the hook the result of each attempt that succeeds after it was given up on, so that its
   * work can be undone. What the hook throws goes to the context's exception handler.
   */
  default Operation<T> onLateResult(Consumer<? super T> hook) {
    return Hooks.of(this).addingOnLateResult(Check.notNull(hook, "hook"));
  }

  /**
   * Hands the hook, once, each result that the caller will never see: one that {@link
   * #retryIfResult} turned down, a late one (after {@link #onLateResult}), and a hedge's loser. The
   * task's own result is never among them, though attempts share a future. It is the place to close
   * a connection or a file. What the hook throws goes to the context's exception handler.
   */
  default Operation<T> onDiscard(Consumer<? super T> hook) {
    return Hooks.of(this).addingOnDiscard(Check.notNull(hook, "hook"));
  }
}
