package io.vertxretry;

import io.vertx.core.Context;
import io.vertxretry.internal.context.Contexts;
import java.time.Duration;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Tells a task's listeners what it does. With none, nothing is allocated. */
final class Listeners {
  private Listeners() {}

  static void attemptFailed(TaskProgress task, Context context, int attempt, Throwable error) {
    tell(task, context, attempt, error, RetryListener::onAttemptFailed);
  }

  static void waitBegan(TaskProgress task, Context context, long wait, @Nullable Throwable error) {
    if (hasAny(task)) {
      tell(
          task,
          context,
          task.attempts(),
          error,
          (listener, event) -> listener.onRetryScheduled(event, Duration.ofNanos(wait)));
    }
  }

  static void hedged(TaskProgress task, Context context) {
    tell(task, context, task.attempts(), null, RetryListener::onHedge);
  }

  static void waitEnded(TaskProgress task, Context context) {
    tell(task, context, task.attempts(), null, RetryListener::onWaitEnded);
  }

  static void ended(
      TaskProgress task, Context context, Outcome outcome, @Nullable Throwable failure) {
    if (hasAny(task)) {
      tell(
          task,
          context,
          task.attempts(),
          failure,
          (listener, event) -> listener.onEnd(event, outcome));
    }
  }

  private static void tell(
      TaskProgress task,
      Context context,
      int attempt,
      @Nullable Throwable error,
      BiConsumer<RetryListener, RetryEvent> call) {
    if (hasAny(task)) {
      long elapsed = task.spec.now() - task.startTime;
      RetryEvent event = new RetryEvent(task.spec, task.holder, attempt, error, elapsed);
      for (RetryListener listener : task.spec.setup().listeners()) {
        Contexts.guard(context, () -> call.accept(listener, event));
      }
    }
  }

  private static boolean hasAny(TaskProgress task) {
    return !task.spec.setup().listeners().isEmpty();
  }
}
