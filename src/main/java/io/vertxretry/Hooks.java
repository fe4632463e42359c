package io.vertxretry;

import io.vertx.core.Future;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** An operation with its hooks. */
record Hooks<T extends @Nullable Object>(
    Operation<T> operation,
    BiConsumer<Throwable, Recovery<T>> errorHook,
    Predicate<T> resultFilter,
    Consumer<T> lateResultHook)
    implements Operation<T> {

  static <T extends @Nullable Object> Hooks<T> of(Operation<T> operation) {
    return operation instanceof Hooks<T> hooks
        ? hooks
        : new Hooks<>(operation, (error, recovery) -> {}, result -> false, result -> {});
  }

  @Override
  public Future<T> apply(Attempt attempt) throws Exception {
    return operation.apply(attempt);
  }

  Hooks<T> addingOnError(BiConsumer<Throwable, Recovery<T>> hook) {
    return new Hooks<>(operation, errorHook.andThen(hook), resultFilter, lateResultHook);
  }

  Hooks<T> addingRetryIfResult(Predicate<? super T> predicate) {
    return new Hooks<>(operation, errorHook, resultFilter.or(predicate), lateResultHook);
  }

  Hooks<T> addingOnLateResult(Consumer<? super T> hook) {
    return new Hooks<>(operation, errorHook, resultFilter, lateResultHook.andThen(hook));
  }
}
