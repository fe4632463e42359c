package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Hands the results that the caller will not see to the operation's hooks. Confined to the task's
 * context.
 */
final class UnusedResults<T extends @Nullable Object> {
  private final Hooks<T> hooks;
  private final Context context;
  private final Predicate<Object> isTasksResult;

  /** What {@code retryIfResult} turned down, for as long as it may yet become the result. */
  private @Nullable T held;

  private boolean isHolding;

  /**
   * Attempts may share a future. So these are discarded only when no attempt that still counts has
   * come back with them.
   */
  private final List<@Nullable T> doubtful = new ArrayList<>(0);

  /** An attempt's future, and whether the task has yet to hear from it. */
  private record Expected(Future<?> outcome, BooleanSupplier counts) {}

  private final List<Expected> expected = new ArrayList<>(1);

  UnusedResults(Hooks<T> hooks, Context context, Predicate<Object> isTasksResult) {
    this.hooks = hooks;
    this.context = context;
    this.isTasksResult = isTasksResult;
  }

  void expect(Future<?> outcome, BooleanSupplier counts) {
    expected.removeIf(attempt -> !attempt.counts().getAsBoolean());
    expected.add(new Expected(outcome, counts));
  }

  /** A future that another thread completes reaches its attempts one at a time. */
  private boolean isOnItsWay(Object result) {
    return expected.stream()
        .anyMatch(
            attempt ->
                attempt.counts().getAsBoolean() && isSame(result, attempt.outcome().result()));
  }

  void hold(@Nullable T result) {
    held = result;
    isHolding = true;
  }

  boolean isHolding() {
    return isHolding;
  }

  @Nullable T takeHeld() {
    T result = held;
    held = null;
    isHolding = false;
    return result;
  }

  void discardHeld() {
    if (isHolding) {
      T result = takeHeld();
      doubtful.removeIf(other -> isSame(other, result));
      discard(result);
    }
  }

  void late(@Nullable T result) {
    tell(hooks.lateResultHooks(), result);
    doubt(result);
  }

  /** Keeps the result until {@link #settleDoubts}. */
  void doubt(@Nullable T result) {
    if (!hooks.discardHooks().isEmpty()
        && doubtful.stream().noneMatch(other -> isSame(other, result))) {
      doubtful.add(result);
    }
  }

  /** Waits a turn, in which an attempt that shares a result has it too. */
  void settleDoubts() {
    if (!doubtful.isEmpty()) {
      Contexts.afterQueued(
          context,
          () -> {
            while (!doubtful.isEmpty()) {
              T next = doubtful.remove(0);
              if (next == null
                  || !(isTasksResult.test(next) || isSame(next, held) || isOnItsWay(next))) {
                discard(next);
              }
            }
          });
    }
  }

  @SuppressWarnings("ReferenceEquality")
  private static boolean isSame(@Nullable Object one, @Nullable Object other) {
    return one != null && one == other;
  }

  void discard(@Nullable T result) {
    tell(hooks.discardHooks(), result);
  }

  /** Each gets the result, whatever the others throw. */
  private void tell(List<Consumer<? super T>> listeners, @Nullable T result) {
    listeners.forEach(hook -> Contexts.guardApart(context, () -> hook.accept(result)));
  }
}
