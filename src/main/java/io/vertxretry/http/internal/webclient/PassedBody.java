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
final class PassedBody<T> implements BodyStream<Object> {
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
    boolean isFull = target.writeQueueFull();
    if (isFull) {
      restartTimeout(true);
    }
    return isFull;
  }

  @Override
  public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {
    Context context = requireNonNull(Vertx.currentContext());
    target.drainHandler(
        handler == null
            ? null
            : drained ->
                Contexts.run(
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
    if (attempt.cancelled()) {
      return Future.succeededFuture();
    }
    if (commitment != null) {
      commitment.ending();
      restartTimeout(true);
    }
    return Futures.attempt(() -> target.end().compose(ended -> target.result()))
        .<Object>map(body -> body)
        .andThen(
            done -> {
              if (done.failed()) {
                onCodecFailure.handle(done.cause());
              }
            });
  }

  // Web Client's pipe uses none of these.

  @Override
  public void handle(Throwable failure) {}

  @Override
  public WriteStream<Buffer> setWriteQueueMaxSize(int maxSize) {
    return this;
  }

  @Override
  public WriteStream<Buffer> exceptionHandler(@Nullable Handler<Throwable> handler) {
    return this;
  }
}
