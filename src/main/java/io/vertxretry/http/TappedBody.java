package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.streams.Pipe;
import io.vertx.core.streams.ReadStream;
import io.vertx.core.streams.WriteStream;
import org.jspecify.annotations.Nullable;

/**
 * Stands in for the {@link Interceptor} where that cannot be had. Web Client pipes a streamed body
 * straight into its {@link HttpClientRequest}, so a body can show that request to the exchange. It
 * sees only the first request, and none that follows a redirect.
 */
final class TappedBody implements ReadStream<Buffer>, Pipe<Buffer> {
  private final Exchange exchange;
  private final @Nullable Buffer body;

  TappedBody(Exchange exchange, @Nullable Buffer body) {
    this.exchange = exchange;
    this.body = body;
  }

  @Override
  public Pipe<Buffer> pipe() {
    return this;
  }

  @Override
  public Future<Void> to(WriteStream<Buffer> destination) {
    HttpClientRequest request = (HttpClientRequest) destination;
    if (!exchange.admit(request)) {
      return exchange.discard(request);
    }

    request.setChunked(false);
    return body == null ? request.end() : request.end(body);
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
