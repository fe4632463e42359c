package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * The one stream of a caller's codec, which serves all the attempts of a call and sees one body.
 * Confined to the task's context.
 */
final class CallerStream<T> {
  private final Context context = requireNonNull(Vertx.currentContext());
  private final BodyStream<T> stream;
  private long written;
  private boolean ended;

  /** Why a write failed. That may be learnt late, and from any thread. */
  private volatile @Nullable Throwable failure;

  CallerStream(BodyStream<T> stream) {
    this.stream = stream;
  }

  long written() {
    return written;
  }

  /** Tells whether it can take no more. */
  boolean isClosed() {
    return ended || failure != null;
  }

  Future<Void> write(Buffer data) {
    assert Contexts.owns(context);
    if (failure != null) {
      return Future.failedFuture(failure);
    }
    written += data.length();
    return Futures.attempt(() -> stream.write(data))
        .andThen(
            (done, error) -> {
              if (error != null) {
                failure = error;
              }
            });
  }

  boolean isFull() {
    return stream.writeQueueFull();
  }

  void onDrain(Runnable action) {
    stream.drainHandler(Callbacks.handler(context, action));
  }

  /** Ends the stream, and gives what the codec made of it. */
  Future<T> end() {
    assert Contexts.owns(context);
    if (ended || failure != null) {
      return Future.failedFuture(
          failure != null ? failure : new CancellationException("The call has ended"));
    }
    ended = true;
    return Callbacks.bring(context, Futures.attempt(stream::end))
        .compose(closed -> Callbacks.bring(context, stream.result()));
  }

  /** Tells the stream why the call failed, and then ends it, as Web Client does. */
  void abandon(Throwable why) {
    if (!ended) {
      ended = true;
      Contexts.guard(context, () -> stream.handle(why));
      Contexts.guard(context, stream::end);
    }
  }
}
