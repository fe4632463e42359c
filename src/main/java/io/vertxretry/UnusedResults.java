package io.vertxretry;

import io.vertx.core.Context;
import io.vertxretry.internal.context.Contexts;
import java.util.ArrayList;
import java.util.List;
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

  /** The late results of this turn. */
  private final List<@Nullable T> late = new ArrayList<>(0);

  UnusedResults(Hooks<T> hooks, Context context, Predicate<Object> isTasksResult) {
    this.hooks = hooks;
    this.context = context;
    this.isTasksResult = isTasksResult;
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
      discard(takeHeld());
    }
  }

  /**
   * Attempts may share a future. So a late result is discarded next turn, when any attempt that
   * still counts has had it too.
   */
  @SuppressWarnings("ReferenceEquality")
  void late(@Nullable T result) {
    tell(hooks.lateResultHooks(), result);
    if (!hooks.discardHooks().isEmpty()
        && (result == null || late.stream().noneMatch(other -> other == result))) {
      late.add(result);
      Contexts.post(
          context,
          () -> {
            T next = late.remove(0);
            if (next == null || !(isTasksResult.test(next) || next == held)) {
              discard(next);
            }
          });
    }
  }

  void discard(@Nullable T result) {
    tell(hooks.discardHooks(), result);
  }

  /** Each gets the result, whatever the others throw. */
  private void tell(List<Consumer<? super T>> listeners, @Nullable T result) {
    listeners.forEach(hook -> Contexts.guardApart(context, () -> hook.accept(result)));
  }
}
