package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.streams.Pipe;
import io.vertx.core.streams.ReadStream;
import io.vertx.core.streams.WriteStream;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Poses as a streamed body, since Web Client pipes that straight into its {@link
 * HttpClientRequest}. So it hands the exchange that request, with no interceptor. It sees only the
 * first request, and none that follows a redirect or a renewed token.
 */
final class BodyTap implements ReadStream<Buffer>, Pipe<Buffer> {
  private final Exchange exchange;
  private final boolean isEmpty;

  BodyTap(Exchange exchange, boolean isEmpty) {
    this.exchange = exchange;
    this.isEmpty = isEmpty;
  }

  /** A cache makes this part of its key, where a request with no body has "". */
  @Override
  public String toString() {
    return isEmpty ? "" : UUID.randomUUID().toString();
  }

  @Override
  public Pipe<Buffer> pipe() {
    return this;
  }

  @Override
  public Future<Void> to(WriteStream<Buffer> destination) {
    return Callbacks.call(
        exchange.context(), () -> exchange.tapped((HttpClientRequest) destination));
  }

  // Web Client only pipes a body, so the rest of a stream's controls have nothing to act on.

  @Override
  public Pipe<Buffer> endOnFailure(boolean end) {
    return this;
  }

  @Override
  public Pipe<Buffer> endOnSuccess(boolean end) {
    return this;
  }

  @Override
  public Pipe<Buffer> endOnComplete(boolean end) {
    return this;
  }

  @Override
  public void close() {}

  @Override
  public ReadStream<Buffer> exceptionHandler(@Nullable Handler<Throwable> handler) {
    return this;
  }

  @Override
  public ReadStream<Buffer> handler(@Nullable Handler<Buffer> handler) {
    throw new UnsupportedOperationException("This body can only be piped");
  }

  @Override
  public ReadStream<Buffer> pause() {
    return this;
  }

  @Override
  public ReadStream<Buffer> resume() {
    return this;
  }

  @Override
  public ReadStream<Buffer> fetch(long amount) {
    return this;
  }

  @Override
  public ReadStream<Buffer> endHandler(@Nullable Handler<Void> handler) {
    return this;
  }
}
