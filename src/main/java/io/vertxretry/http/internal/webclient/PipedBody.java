package io.vertxretry.http.internal.webclient;

import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import io.vertx.ext.web.codec.spi.BodyStream;
import org.jspecify.annotations.Nullable;

/** A stream that only Web Client's pipe writes to, which uses none of these three methods. */
abstract class PipedBody implements BodyStream<Object> {
  @Override
  public final void handle(Throwable failure) {}

  @Override
  public final WriteStream<Buffer> setWriteQueueMaxSize(int maxSize) {
    return this;
  }

  @Override
  public final WriteStream<Buffer> exceptionHandler(@Nullable Handler<Throwable> handler) {
    return this;
  }
}
