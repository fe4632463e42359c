package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Hands the results that the caller will not see to {@code onDiscard}. Confined to the task's
 * context.
 *
 * <p>There is one rule: a result is discarded unless it is kept, or an attempt in flight is
 * bringing it, since attempts may share a future. In both cases it will come here again. A result
 * that is {@link #add added} waits a turn for that test, so that all who share it have heard of it.
 */
final class UnusedResults<T extends @Nullable Object> {
  private final List<Consumer<? super T>> hooks;
  private final Context context;
  private final Supplier<List<LoopAttempt<T>>> inFlight;
  private final List<@Nullable T> added = new ArrayList<>(0);

  /** What each operation returned. A field of the attempt would make every task pay for it. */
  private final Map<LoopAttempt<T>, Future<T>> expected = new HashMap<>();

  /** The task's result, or the one that it falls back on if its retries run out. */
  private @Nullable T kept;

  private boolean isKeeping;

  UnusedResults(
      List<Consumer<? super T>> hooks, Context context, Supplier<List<LoopAttempt<T>>> inFlight) {
    this.hooks = hooks;
    this.context = context;
    this.inFlight = inFlight;
  }

  void expect(LoopAttempt<T> attempt, Future<T> outcome) {
    expected.keySet().retainAll(inFlight.get());
    expected.put(attempt, outcome);
  }

  void arrived(LoopAttempt<T> attempt) {
    expected.remove(attempt);
  }

  void keep(@Nullable T result) {
    assert Contexts.owns(context);
    stopKeeping();
    kept = result;
    isKeeping = true;
  }

  boolean isKeeping() {
    return isKeeping;
  }

  /** Takes the kept result out, for the task to end with. */
  @Nullable T takeKept() {
    T result = kept;
    kept = null;
    isKeeping = false;
    return result;
  }

  void stopKeeping() {
    if (isKeeping) {
      add(takeKept());
      discardLater();
    }
  }

  /** Holds the result for the next {@link #discardLater}. */
  void add(@Nullable T result) {
    assert Contexts.owns(context);
    if (!hooks.isEmpty() && added.stream().noneMatch(other -> isSame(other, result))) {
      added.add(result);
    }
  }

  void discardLater() {
    if (!added.isEmpty()) {
      Contexts.afterQueued(context, this::discardAdded);
    }
  }

  /** Another attempt is about to start, and may need what the kept result holds. */
  void discardKeptNow() {
    if (isKeeping) {
      T result = takeKept();
      added.removeIf(other -> isSame(other, result));
      discard(result);
    }
  }

  private void discardAdded() {
    // A hook may bring about more results, and those need a turn of their own.
    for (int count = added.size(); count > 0 && !added.isEmpty(); count--) {
      discard(added.remove(0));
    }
  }

  private void discard(@Nullable T result) {
    assert Contexts.owns(context);
    if (result == null || !(isSame(result, kept) || isBeingBrought(result))) {
      hooks.forEach(hook -> Contexts.guardApart(context, () -> hook.accept(result)));
    }
  }

  /** A future that another thread completes reaches the attempts that share it one at a time. */
  private boolean isBeingBrought(Object result) {
    return inFlight.get().stream()
        .map(expected::get)
        .anyMatch(outcome -> outcome != null && isSame(result, outcome.result()));
  }

  @SuppressWarnings("ReferenceEquality")
  private static boolean isSame(@Nullable Object one, @Nullable Object other) {
    return one != null && one == other;
  }
}
