package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.codec.spi.BodyStream;
import org.jspecify.annotations.Nullable;

/** Collects a response's body, and fails as soon as it has grown too large. */
final class LimitedBody implements BodyStream<Buffer> {
  private final int maxBytes;
  private final Buffer body = Buffer.buffer();
  private final Promise<Buffer> result = Promise.promise();

  private LimitedBody(int maxBytes) {
    this.maxBytes = maxBytes;
  }

  static BodyCodec<Buffer> codec(int maxBytes) {
    return () -> new LimitedBody(maxBytes);
  }

  @Override
  public Future<Void> write(Buffer data) {
    if (data.length() > maxBytes - body.length()) {
      result.tryFail(Bodies.tooLarge("the response's body", maxBytes));
    }
    if (result.future().failed()) {
      return result.future().mapEmpty();
    }
    body.appendBuffer(data);
    return Future.succeededFuture();
  }

  @Override
  public Future<Void> end() {
    result.tryComplete(body);
    return Future.succeededFuture();
  }

  @Override
  public void handle(Throwable failure) {
    result.tryFail(failure);
  }

  @Override
  public Future<Buffer> result() {
    return result.future();
  }

  // Writes never queue, and their failures are returned.

  @Override
  public boolean writeQueueFull() {
    return false;
  }

  @Override
  public WriteStream<Buffer> setWriteQueueMaxSize(int maxSize) {
    return this;
  }

  @Override
  public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {
    return this;
  }

  @Override
  public WriteStream<Buffer> exceptionHandler(@Nullable Handler<Throwable> handler) {
    return this;
  }
}
