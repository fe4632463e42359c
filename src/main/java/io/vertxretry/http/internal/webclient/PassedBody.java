package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.Attempt;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.spi.IdleTimeout;
import org.jspecify.annotations.Nullable;

/**
 * A body on its way to the caller's codec. Web Client ends a stream after a failure too, so this
 * ends the codec's only when it is asked for the result.
 */
final class PassedBody<T> extends PipedBody {
  private final Context context = requireNonNull(Vertx.currentContext());
  private final BodyStream<T> target;
  private final Attempt attempt;
  private final Handler<Throwable> onCodecFailure;

  /** Null if the codec keeps what it is given to itself. */
  private final Decoder<T>.@Nullable Commitment commitment;

  PassedBody(
      BodyStream<T> target,
      Attempt attempt,
      Decoder<T>.@Nullable Commitment commitment,
      Handler<Throwable> onCodecFailure) {
    this.target = target;
    this.attempt = attempt;
    this.commitment = commitment;
    this.onCodecFailure = onCodecFailure;
  }

  @Override
  public Future<Void> write(Buffer data) {
    assert Contexts.owns(context);
    if (attempt.cancelled() || data.length() == 0) {
      return Future.succeededFuture();
    }
    if (commitment != null) {
      commitment.written();
      restartTimeout(false);
    }
    return target.write(data);
  }

  /** From its first byte on, a stream's timeout counts only the server's silence. */
  private void restartTimeout(boolean suspended) {
    if (commitment != null && attempt instanceof IdleTimeout timeout) {
      timeout.restartTimeout(suspended);
    }
  }

  @Override
  public boolean writeQueueFull() {
    assert Contexts.owns(context);
    boolean isFull = target.writeQueueFull();
    if (isFull) {
      restartTimeout(true);
    }
    return isFull;
  }

  @Override
  public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {

    target.drainHandler(
        handler == null
            ? null
            : Callbacks.handler(
                context,
                () -> {
                  restartTimeout(false);
                  handler.handle(null);
                }));
    return this;
  }

  @Override
  public Future<Void> end() {
    return Future.succeededFuture();
  }

  @Override
  public Future<Object> result() {
    assert Contexts.owns(context);
    if (attempt.cancelled()) {
      return Future.succeededFuture();
    }
    if (commitment != null) {
      commitment.ending();
      restartTimeout(true);
    }
    return Callbacks.bring(context, Futures.attempt(target::end))
        .compose(ended -> target.result())
        .<Object>map(body -> body)
        .andThen(
            done -> {
              if (done.failed()) {
                onCodecFailure.handle(done.cause());
              }
            });
  }
}
