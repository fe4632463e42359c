package io.vertxretry;

import io.vertx.core.Future;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** An operation with its hooks. One that it lacks is null, and costs nothing. */
record Hooks<T extends @Nullable Object>(
    Operation<T> operation,
    @Nullable BiConsumer<Throwable, Recovery<T>> errorHook,
    @Nullable Predicate<? super T> resultFilter,
    @Nullable Consumer<? super T> lateResultHook)
    implements Operation<T> {

  static <T extends @Nullable Object> Hooks<T> of(Operation<T> operation) {
    return operation instanceof Hooks<T> hooks ? hooks : new Hooks<>(operation, null, null, null);
  }

  @Override
  public Future<T> apply(Attempt attempt) throws Exception {
    return operation.apply(attempt);
  }

  boolean rejects(@Nullable T result) {
    return resultFilter != null && resultFilter.test(result);
  }

  Hooks<T> addingOnError(BiConsumer<Throwable, Recovery<T>> hook) {
    return new Hooks<>(
        operation,
        errorHook == null ? hook : errorHook.andThen(hook),
        resultFilter,
        lateResultHook);
  }

  Hooks<T> addingRetryIfResult(Predicate<? super T> predicate) {
    return new Hooks<>(
        operation, errorHook, result -> rejects(result) || predicate.test(result), lateResultHook);
  }

  Hooks<T> addingOnLateResult(Consumer<? super T> hook) {
    return new Hooks<>(operation, errorHook, resultFilter, both(lateResultHook, hook));
  }

  private Consumer<? super T> both(
      @Nullable Consumer<? super T> first, Consumer<? super T> second) {
    return first == null
        ? second
        : (T result) -> {
          first.accept(result);
          second.accept(result);
        };
  }
}
