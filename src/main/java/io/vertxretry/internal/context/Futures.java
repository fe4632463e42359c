package io.vertxretry.internal.context;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Ways to run work on a context and have its outcome as a future. */
public final class Futures {
  private Futures() {}

  /** Runs the action on the context, and gives its outcome, or what it throws, on the caller's. */
  public static <T extends @Nullable Object> Future<T> submit(
      Context context, Supplier<Future<T>> action) {
    Promise<T> outcome = Contexts.promise(Contexts.caller(context.owner()));
    Contexts.post(context, () -> attempt(action).onComplete(outcome));
    return outcome.future();
  }

  /** Returns the action's future, or a failed one if it throws. */
  public static <T extends @Nullable Object> Future<T> attempt(Supplier<Future<T>> action) {
    try {
      return action.get();
    } catch (Throwable thrown) {
      return Future.failedFuture(thrown);
    }
  }

  /**
   * As the future, on the current context, but failed with a TimeoutException if it takes longer.
   */
  public static <T extends @Nullable Object> Future<T> within(long millis, Future<T> future) {
    Context context = requireNonNull(Vertx.currentContext());
    Promise<T> outcome = Contexts.promise(context);
    long timer =
        context
            .owner()
            .setTimer(
                millis,
                id -> outcome.tryFail(new TimeoutException("no answer in " + millis + " ms")));
    future.onComplete(
        done -> {
          if (context.owner().cancelTimer(timer)) {
            outcome.handle(done);
          }
        });
    return outcome.future();
  }

  /**
   * Takes a step again and again until its result is the last, with no chain of futures that could
   * overflow the stack. A step must not complete at once.
   */
  public static <T> Future<T> repeat(Supplier<Future<T>> step, Predicate<T> isLast) {
    Promise<T> last = Promise.promise();
    repeat(step, isLast, last);
    return last.future();
  }

  private static <T> void repeat(Supplier<Future<T>> step, Predicate<T> isLast, Promise<T> last) {
    attempt(step)
        .onComplete(
            result -> {
              if (isLast.test(result)) {
                last.complete(result);
              } else {
                repeat(step, isLast, last);
              }
            },
            last::fail);
  }

  /** Takes a step for each item on an event loop's context, a {@link TimeSlice} at a time. */
  public static <T> Future<Void> forEach(Context context, List<T> items, Consumer<T> step) {
    Promise<Void> done = Contexts.promise(context);
    forEach(context, items.iterator(), step, done);
    return done.future();
  }

  private static <T> void forEach(
      Context context, Iterator<T> items, Consumer<T> step, Promise<Void> done) {
    TimeSlice slice = new TimeSlice();
    while (items.hasNext() && slice.allowsStep()) {
      T item = items.next();
      Contexts.guard(context, () -> step.accept(item));
    }
    if (items.hasNext()) {
      Contexts.loop(context)
          .nextTurn(() -> Contexts.run(context, () -> forEach(context, items, step, done)));
    } else {
      done.complete();
    }
  }
}
