package io.vertxretry.http;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;

/** A stream to pipe into, which keeps what it gets. */
final class Sink implements WriteStream<Buffer> {
  final List<String> chunks = new CopyOnWriteArrayList<>();
  final AtomicInteger ends = new AtomicInteger();
  volatile Throwable failure;
  volatile boolean isFull;

  /** If it is set, each write fills the queue, and this drains it. */
  volatile Executor drainsOn;

  /** The contexts of the writes and the end. */
  final List<Context> contexts = new CopyOnWriteArrayList<>();

  /** What each write gives. */
  volatile Future<Void> written = Future.succeededFuture();

  String text() {
    return String.join("", chunks);
  }

  @Override
  public Future<Void> write(Buffer data) {
    if (failure != null) {
      return Future.failedFuture(failure);
    }
    contexts.add(Vertx.currentContext());
    chunks.add(data.toString());
    return written;
  }

  @Override
  public Future<Void> end() {
    contexts.add(Vertx.currentContext());
    ends.incrementAndGet();
    return Future.succeededFuture();
  }

  @Override
  public boolean writeQueueFull() {
    return isFull || drainsOn != null;
  }

  @Override
  public Sink exceptionHandler(Handler<Throwable> handler) {
    return this;
  }

  @Override
  public Sink setWriteQueueMaxSize(int maxSize) {
    return this;
  }

  @Override
  public Sink drainHandler(Handler<Void> handler) {
    if (drainsOn != null && handler != null) {
      drainsOn.execute(() -> handler.handle(null));
    }
    return this;
  }
}
