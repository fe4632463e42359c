package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import java.util.concurrent.Callable;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/** What {@link Operation#ofBlocking} returns. */
record BlockingOperation<T extends @Nullable Object>(Callable<T> callable) implements Operation<T> {

  private static final class Skipped extends CancellationException {
    private static final long serialVersionUID = 1L;

    Skipped() {
      super("The attempt was over before a worker thread was free");
    }
  }

  @Override
  public Future<T> apply(Attempt attempt) {
    Context context = Check.notNull(Vertx.currentContext(), "the current context");
    Promise<T> outcome = Contexts.promise(context);
    context
        .executeBlocking(
            () -> {
              if (attempt instanceof LoopAttempt<?> own && own.isAsGoodAsOver()) {
                throw new Skipped();
              }
              return callable.call();
            },
            false)
        .onComplete(
            (result, error) -> {
              if (error instanceof Skipped) {
                // Not yet, or this would stand in for the timeout that is about to be noticed.
                attempt.onCancel(() -> outcome.fail(error));
              } else {
                outcome.complete(result, error);
              }
            });
    return outcome.future();
  }
}
