package io.vertxretry;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Future;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.Supervisor;
import java.time.Duration;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An operation with its hooks. One that it lacks costs nothing. */
record Hooks<T extends @Nullable Object>(
    Operation<T> operation,
    Supervisor supervisor,
    @Nullable BiConsumer<Throwable, Recovery<T>> errorHook,
    @Nullable Function<? super T, @Nullable Duration> resultFilter,
    List<Consumer<? super T>> lateResultHooks,
    List<Consumer<? super T>> discardHooks)
    implements Operation<T> {

  private static final Hooks<?> NONE = of(attempt -> Future.succeededFuture());

  /** Returns the operation in a form that hooks can be added to. */
  static <T extends @Nullable Object> Hooks<T> of(Operation<T> operation) {
    if (operation instanceof Hooks<T> hooks) {
      return hooks;
    }
    return new Hooks<>(operation, supervisorOf(operation), null, null, List.of(), List.of());
  }

  private static Supervisor supervisorOf(Operation<?> operation) {
    return operation instanceof Supervisor own ? own : Supervisor.NONE;
  }

  /** Returns the hooks that were added to the operation, without allocating. */
  @SuppressWarnings("unchecked") // No hook of NONE takes a T.
  static <T extends @Nullable Object> Hooks<T> on(Operation<T> operation) {
    return operation instanceof Hooks<T> hooks ? hooks : (Hooks<T>) NONE;
  }

  @Override
  public Future<T> apply(Attempt attempt) throws Exception {
    return operation.apply(attempt);
  }

  /**
   * Returns null if the result is wanted, and otherwise the shortest wait before the next attempt.
   */
  @Nullable Duration waitAfter(@Nullable T result) {
    return resultFilter == null ? null : resultFilter.apply(result);
  }

  /** Makes one object and not two, since each HTTP call adds this hook. */
  static <T extends @Nullable Object> Hooks<T> addingOnError(
      Operation<T> operation, BiConsumer<Throwable, Recovery<T>> hook) {
    if (!(operation instanceof Hooks<T> had)) {
      return new Hooks<>(operation, supervisorOf(operation), hook, null, List.of(), List.of());
    }
    return new Hooks<>(
        had.operation,
        had.supervisor,
        had.errorHook == null ? hook : had.errorHook.andThen(hook),
        had.resultFilter,
        had.lateResultHooks,
        had.discardHooks);
  }

  Hooks<T> addingRetryIfResult(
      Predicate<? super T> predicate,
      @Nullable Function<? super T, @Nullable Duration> waitAtLeast) {
    Function<T, @Nullable Duration> filter =
        result -> {
          Duration earlier = waitAfter(result);
          if ((earlier != null && waitAtLeast == null) || !predicate.test(result)) {
            return earlier;
          }
          Duration asked = waitAtLeast == null ? null : waitAtLeast.apply(result);
          return Durations.max(
              requireNonNullElse(earlier, Duration.ZERO), requireNonNullElse(asked, Duration.ZERO));
        };
    return new Hooks<>(operation, supervisor, errorHook, filter, lateResultHooks, discardHooks);
  }

  Hooks<T> addingOnLateResult(Consumer<? super T> hook) {
    return new Hooks<>(
        operation,
        supervisor,
        errorHook,
        resultFilter,
        adding(lateResultHooks, hook),
        discardHooks);
  }

  Hooks<T> addingOnDiscard(Consumer<? super T> hook) {
    return new Hooks<>(
        operation,
        supervisor,
        errorHook,
        resultFilter,
        lateResultHooks,
        adding(discardHooks, hook));
  }

  private static <H> List<H> adding(List<H> hooks, H hook) {
    return Stream.concat(hooks.stream(), Stream.of(hook)).toList();
  }
}
