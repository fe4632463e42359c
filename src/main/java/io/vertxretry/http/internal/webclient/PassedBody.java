package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.streams.WriteStream;
import org.jspecify.annotations.Nullable;

/**
 * One response's body on its way to the caller's codec. Web Client ends a stream after a failure
 * too, so this ends the codec's only when it is asked for the result.
 */
final class PassedBody<T> extends PipedBody {
  private final CallerStream<T> target;
  private final Decoder<T>.Body attempt;

  /** The bytes that the whole body still lacks, or {@code Long.MAX_VALUE} if that is not known. */
  private long remaining;

  PassedBody(CallerStream<T> target, Decoder<T>.Body attempt, long remaining) {
    this.target = target;
    this.attempt = attempt;
    this.remaining = remaining;
  }

  @Override
  public Future<Void> write(Buffer data) {
    if (attempt.isOver() || data.length() == 0) {
      return Future.succeededFuture();
    }
    if (data.length() > remaining) {
      // Nothing may follow the bytes that were left out.
      remaining = -1;
      return Future.failedFuture(Download.refusal(target.written(), "the server sent too much"));
    }
    remaining -= remaining == Long.MAX_VALUE ? 0 : data.length();
    attempt.restartTimeout(false);
    return target.write(data);
  }

  @Override
  public boolean writeQueueFull() {
    boolean isFull = !attempt.isOver() && target.isFull();
    if (isFull) {
      attempt.restartTimeout(true);
    }
    return isFull;
  }

  @Override
  public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {
    target.onDrain(
        () -> {
          attempt.restartTimeout(false);
          requireNonNull(handler).handle(null);
        });
    return this;
  }

  @Override
  public Future<Void> end() {
    return Future.succeededFuture();
  }

  @Override
  public Future<Object> result() {
    if (attempt.isOver()) {
      return Future.succeededFuture();
    }
    if (remaining != 0 && remaining != Long.MAX_VALUE) {
      // A server may send less of a range than it was asked for.
      return Future.failedFuture(new HttpClosedException("The body ended before its last byte"));
    }
    attempt.restartTimeout(true);
    return target.end().<Object>map(body -> body).andThen(done -> attempt.codecEnded(done.cause()));
  }
}
