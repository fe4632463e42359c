package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.streams.WriteStream;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.Attempt;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Stands between a request's attempts and the caller's codec, which must see only the response that
 * the caller gets. A body is held back until it is known to be that one, or until it is committed
 * to a codec that streams; after that, no retry is possible. Confined to the task's context.
 */
public final class Decoder<T> {
  /** The most that is kept of an error page on its way to a codec that streams. */
  private static final int LONGEST_PAGE = 4 << 20;

  /** How much of a body, and for how long, is held back when it is not known whether it may be. */
  private static final int TRIAL_BYTES = 256 << 10;

  private static final long TRIAL_MILLIS = 500;

  private final BodyCodec<T> codec;
  private final boolean inMemory;
  private @Nullable BodyStream<T> sink;
  private boolean committed;
  private boolean truncated;

  /** With {@code holdAll}, even a codec that streams gets its body at the end. */
  public Decoder(BodyCodec<T> codec, boolean holdAll) {
    this.codec = codec;
    // Vert.x's codecs for text and JSON share a class, and collect the whole body anyway.
    this.inMemory = holdAll || codec.getClass() == BodyCodec.buffer().getClass();
  }

  public boolean isStreaming() {
    return !inMemory;
  }

  public boolean isCommitted() {
    return committed;
  }

  /** Tells whether the latest body was too large to hold, so that it cannot be the caller's. */
  public boolean isTruncated() {
    return truncated;
  }

  /**
   * Returns one attempt's codec. {@code isUnwanted} tells the statuses that another request may
   * follow, and {@code onBroken} hears of a failure of the codec that Web Client cannot.
   */
  public BodyCodec<Buffer> codecFor(
      Exchange exchange, Attempt attempt, IntPredicate isUnwanted, Handler<Throwable> onBroken) {
    return () ->
        inMemory
            ? BodyCodec.buffer().stream()
            : new Incoming(exchange, attempt, isUnwanted, onBroken);
  }

  /** Gives the codec whatever it has not had of the response, and returns what it makes of it. */
  public Future<HttpResponse<T>> decode(HttpResponse<Buffer> response) {
    return Future.<BodyStream<T>>future(opened -> open(opened))
        .compose(stream -> committed ? stream.result() : feed(stream, response.body()))
        .map(body -> new DecodedResponse<>(response, body));
  }

  private void open(Promise<BodyStream<T>> opened) {
    try {
      opened.complete(sink());
    } catch (Exception e) {
      opened.fail(e);
    }
  }

  private static <T> Future<T> feed(BodyStream<T> stream, @Nullable Buffer body) {
    Future<Void> written =
        body == null || body.length() == 0 ? Future.succeededFuture() : stream.write(body);
    return written
        .compose(
            done -> stream.end(),
            error -> stream.end().transform(ended -> Future.failedFuture(error)))
        .compose(ended -> stream.result());
  }

  /** The task has failed. As in Web Client, a stream that a response had reached is ended. */
  public void abandon() {
    if (sink != null && !committed) {
      sink.end();
    }
  }

  /** One stream serves all attempts, since none but the last writes to it. */
  private BodyStream<T> sink() throws Exception {
    if (sink == null) {
      sink = codec.stream();
    }
    return sink;
  }

  /** One response's body. */
  private final class Incoming implements BodyStream<Buffer> {
    private final Exchange exchange;
    private final Attempt attempt;
    private final IntPredicate isUnwanted;
    private final Handler<Throwable> onBroken;
    private final Vertx vertx = requireNonNull(Vertx.currentContext()).owner();
    private Buffer held = Buffer.buffer();

    /** The caller's stream, once this body is committed to it. */
    private @Nullable BodyStream<T> target;

    private @Nullable Future<Void> firstWrite;
    private long timer = -1;

    Incoming(
        Exchange exchange, Attempt attempt, IntPredicate isUnwanted, Handler<Throwable> onBroken) {
      this.exchange = exchange;
      this.attempt = attempt;
      this.isUnwanted = isUnwanted;
      this.onBroken = onBroken;
      truncated = false;
    }

    @Override
    public Future<Void> write(Buffer data) {
      if (attempt.cancelled()) {
        return Future.succeededFuture();
      }
      if (target != null) {
        return target.write(data);
      }
      int status = exchange.status();
      if (status != 0 && isUnwanted.test(status)) {
        truncated |= held.length() + data.length() > LONGEST_PAGE;
        held = truncated ? Buffer.buffer() : held.appendBuffer(data);
        return Future.succeededFuture();
      }
      held.appendBuffer(data);
      return offer(status);
    }

    /**
     * A codec of the user's own may or may not stream, so a short body that is cut can still be
     * retried.
     */
    private Future<Void> offer(int status) {
      try {
        BodyStream<T> stream = sink();
        boolean isPipe = codec.getClass().getName().startsWith("io.vertx.");
        if ((status != 0 && isPipe) || held.length() > TRIAL_BYTES) {
          return commit(stream);
        }
        if (timer < 0) {
          timer = vertx.setTimer(TRIAL_MILLIS, id -> commit(stream).onFailure(onBroken));
        }
        return Future.succeededFuture();
      } catch (Exception broken) {
        committed = true;
        return Future.failedFuture(broken);
      }
    }

    private Future<Void> commit(BodyStream<T> stream) {
      vertx.cancelTimer(timer);
      if (attempt.cancelled()) {
        return Future.succeededFuture();
      }
      committed = true;
      target = stream;
      firstWrite = Future.future(written -> stream.write(held).onComplete(written));
      held = Buffer.buffer();
      return firstWrite;
    }

    /** Web Client calls this after a failure too. */
    @Override
    public Future<Void> end() {
      vertx.cancelTimer(timer);
      return target == null
          ? Future.succeededFuture()
          : target.end().compose(ended -> requireNonNull(firstWrite));
    }

    @Override
    public Future<Buffer> result() {
      return Future.succeededFuture(held);
    }

    @Override
    public void handle(Throwable failure) {
      if (target != null) {
        target.handle(failure);
      }
    }

    @Override
    public boolean writeQueueFull() {
      return target != null && target.writeQueueFull();
    }

    @Override
    public WriteStream<Buffer> drainHandler(@Nullable Handler<Void> handler) {
      if (target != null) {
        target.drainHandler(handler);
      }
      return this;
    }

    // Web Client's pipe uses neither of these.

    @Override
    public WriteStream<Buffer> setWriteQueueMaxSize(int maxSize) {
      return this;
    }

    @Override
    public WriteStream<Buffer> exceptionHandler(@Nullable Handler<Throwable> handler) {
      return this;
    }
  }
}
