package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import org.jspecify.annotations.Nullable;

/** A body that is kept in memory until it is known whether the caller gets it. */
final class HeldBody extends PipedBody {
  /** The most that is kept of an error page on its way to a codec that streams. */
  private static final int LONGEST_PAGE = 4 << 20;

  /**
   * On the module path, Web Client hides the status that follows a redirect. A body that is larger
   * or slower than these is then taken for the real one.
   */
  private static final int UNSEEN_BYTES = 256 << 10;

  private static final long UNSEEN_MILLIS = 500;

  private final Context context = requireNonNull(Vertx.currentContext());
  private final boolean isBounded;
  private final @Nullable PassedBody<?> next;
  private final Runnable onPassed;
  private Buffer bytes = Buffer.buffer();
  private boolean truncated;
  private long timer = -1;

  /** The write of all that was held, once the body goes to {@link #next}. */
  private @Nullable Future<Void> passed;

  HeldBody(boolean isBounded) {
    this.isBounded = isBounded;
    this.next = null;
    this.onPassed = () -> {};
  }

  /** For a body whose status cannot be seen. */
  HeldBody(PassedBody<?> next, Runnable onPassed) {
    this.isBounded = false;
    this.next = next;
    this.onPassed = onPassed;
  }

  /** Null if it is empty, as with Web Client's own codec. */
  @Nullable Buffer body() {
    return bytes.length() == 0 ? null : bytes;
  }

  boolean isTruncated() {
    return truncated;
  }

  @Override
  public Future<Void> write(Buffer data) {
    assert Contexts.owns(context);
    if (next != null && passed != null) {
      return passed.failed() ? passed : next.write(data);
    }
    truncated |= isBounded && bytes.length() + data.length() > LONGEST_PAGE;
    bytes = truncated ? Buffer.buffer() : bytes.appendBuffer(data);
    if (next != null && bytes.length() > UNSEEN_BYTES) {
      return pass(next);
    }
    if (next != null && timer < 0) {
      timer = context.owner().setTimer(UNSEEN_MILLIS, id -> pass(next));
    }
    return Future.succeededFuture();
  }

  private Future<Void> pass(PassedBody<?> target) {
    context.owner().cancelTimer(timer);
    onPassed.run();
    passed = Futures.attempt(() -> target.write(bytes));
    bytes = Buffer.buffer();
    return passed;
  }

  @Override
  public Future<Void> end() {
    assert Contexts.owns(context);
    context.owner().cancelTimer(timer);
    return passed == null ? Future.succeededFuture() : passed;
  }

  @Override
  public Future<Object> result() {
    assert Contexts.owns(context);
    return next != null && passed != null ? next.result() : Future.succeededFuture(body());
  }

  @Override
  public boolean writeQueueFull() {
    return next != null && passed != null && next.writeQueueFull();
  }

  @Override
  public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {
    if (next != null && passed != null) {
      next.drainHandler(handler);
    }
    return this;
  }
}
