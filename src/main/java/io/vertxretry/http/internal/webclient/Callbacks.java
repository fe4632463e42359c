package io.vertxretry.http.internal.webclient;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Brings every call that comes back to an attempt onto its task's context. An interceptor may
 * resume a request on any thread, and Web Client then goes on there; a user's stream may call from
 * anywhere too. The other classes of this package are called only through this one.
 */
public final class Callbacks {
  private Callbacks() {}

  /** Calls the action on the context, and gives its outcome. */
  static <T extends @Nullable Object> Future<T> call(Context context, Supplier<Future<T>> action) {
    return Contexts.isCurrent(context)
        ? action.get()
        : Future.future(
            outcome -> Contexts.run(context, () -> Futures.attempt(action).onComplete(outcome)));
  }

  /** Returns a future with the same outcome, whose handlers run on the context. */
  public static <T extends @Nullable Object> Future<T> bring(Context context, Future<T> future) {
    Promise<T> outcome = Contexts.promise(context);
    future.onComplete(outcome);
    return outcome.future();
  }

  /**
   * Takes an interceptor's step on the context. Web Client's chain has no lock, so the step does
   * not follow at once: the thread that is in the chain now must have left it.
   */
  static void resume(Context context, Runnable step) {
    Contexts.runShortly(context, step);
  }

  /** Returns a stream that opens the given one, and makes each call on it, on the context. */
  static BodyStream<Object> stream(Context context, Callable<BodyStream<Object>> opener)
      throws Exception {
    ConfinedStream stream = new ConfinedStream(context);
    if (stream.mayCallNow()) {
      stream.target = Future.succeededFuture(opener.call());
    } else {
      stream.queue(
          () -> {
            try {
              stream.target = Future.succeededFuture(opener.call());
            } catch (Exception broken) {
              stream.target = Future.failedFuture(broken);
            }
          });
    }
    return stream;
  }

  private static final class ConfinedStream extends PipedBody {
    private final Context context;

    /** The calls that are on their way to the context. None may overtake them. */
    private final AtomicInteger queued = new AtomicInteger();

    /** Set before any other call is made. */
    private Future<BodyStream<Object>> target = Future.succeededFuture();

    ConfinedStream(Context context) {
      this.context = context;
    }

    boolean mayCallNow() {
      return Contexts.isCurrent(context) && queued.get() == 0;
    }

    void queue(Runnable call) {
      queued.incrementAndGet();
      Contexts.post(
          context,
          () -> {
            queued.decrementAndGet();
            call.run();
          });
    }

    private <V extends @Nullable Object> Future<V> call(
        Function<BodyStream<Object>, Future<V>> call) {
      return mayCallNow()
          ? target.compose(call)
          : Future.future(outcome -> queue(() -> target.compose(call).onComplete(outcome)));
    }

    @Override
    public Future<Void> write(Buffer data) {
      return call(stream -> stream.write(data));
    }

    @Override
    public Future<Void> end() {
      return call(BodyStream::end);
    }

    @Override
    public Future<Object> result() {
      return call(BodyStream::result);
    }

    /** Elsewhere the answer is not known, so the pipe is to wait for {@link #drainHandler}. */
    @Override
    public boolean writeQueueFull() {
      return !mayCallNow() || isFull();
    }

    private boolean isFull() {
      return target.succeeded() && target.result().writeQueueFull();
    }

    @Override
    public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {
      if (handler == null) {
        return this;
      }
      if (mayCallNow()) {
        awaitDrain(handler);
      } else {
        queue(
            () -> {
              if (isFull()) {
                awaitDrain(handler);
              } else {
                handler.handle(null);
              }
            });
      }
      return this;
    }

    private void awaitDrain(Handler<Void> handler) {
      target.result().drainHandler(handler);
    }
  }

  /** Returns a handler for a user's stream, which calls the given one on the context. */
  static Handler<Void> handler(Context context, Runnable action) {
    return signal -> Contexts.run(context, action);
  }
}
