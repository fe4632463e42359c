package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.Attempt;
import io.vertxretry.internal.context.Contexts;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Stands between a request's attempts and the caller's codec, which must see only the response that
 * the caller gets. It decides at a response's headers: a body that may be followed by another
 * request is held back, and any other goes to the codec. Confined to the task's context.
 */
public final class Decoder<T> {
  private final BodyCodec<T> codec;
  private final boolean holdsAll;

  /**
   * The one stream of a codec that streams. It serves all attempts, since only the last writes to
   * it.
   */
  private @Nullable BodyStream<T> sink;

  private boolean committed;
  private boolean ended;

  /** With {@code holdsAll}, the codec gets every body at its end. */
  public Decoder(BodyCodec<T> codec, boolean holdsAll) {
    this.codec = codec;
    this.holdsAll = holdsAll;
  }

  /**
   * Tells whether the codec may pass bytes on as they come. Only Vert.x's own for text and JSON,
   * which share a class, are known not to.
   */
  public boolean isStreaming() {
    return !holdsAll && mayStall();
  }

  /** Tells whether the codec hands bytes to something that may take its time. */
  public boolean mayStall() {
    return codec.getClass() != BodyCodec.buffer().getClass();
  }

  /** Tells whether bytes have gone to the caller, so that no retry is possible. */
  public boolean isCommitted() {
    return committed;
  }

  /** One attempt's codec, and what it did with the body. */
  public final class Body implements BodyCodec<Object> {
    private final Exchange exchange;
    private final Attempt attempt;
    private final IntPredicate mayBeFollowed;
    private @Nullable HeldBody held;
    private @Nullable Throwable codecFailure;

    private Body(Exchange exchange, Attempt attempt, IntPredicate mayBeFollowed) {
      this.exchange = exchange;
      this.attempt = attempt;
      this.mayBeFollowed = mayBeFollowed;
    }

    /** Web Client calls this when the headers have come. */
    @Override
    public BodyStream<Object> stream() throws Exception {
      return Callbacks.stream(exchange.context(), this::open);
    }

    private BodyStream<Object> open() throws Exception {
      int status = exchange.status();
      held = null;
      if (holdsAll
          || attempt.cancelled()
          || (status == 0 ? !isStreaming() : mayBeFollowed.test(status))) {
        held = new HeldBody(isStreaming());
        return held;
      }
      try {
        if (!isStreaming()) {
          return new PassedBody<>(codec.stream(), attempt, null, error -> codecFailure = error);
        }
        PassedBody<T> passed =
            new PassedBody<>(sink(), attempt, new Commitment(), error -> codecFailure = error);
        if (status != 0) {
          return passed;
        }
        held = new HeldBody(passed, () -> held = null);
        return held;
      } catch (Exception broken) {
        codecFailure = broken;
        throw broken;
      }
    }

    /** Returns what the caller's codec failed with, if the response itself was whole. */
    public @Nullable Throwable codecFailure() {
      return codecFailure;
    }

    /** Tells whether the body was too large to hold, so that it cannot be the caller's. */
    public boolean isTruncated() {
      return held != null && held.isTruncated();
    }

    /**
     * Returns the response as the caller is to have it. One that an interceptor has made stays as
     * it is.
     */
    @SuppressWarnings({"unchecked", "ReferenceEquality"})
    public Future<HttpResponse<T>> decode(HttpResponse<?> response) {
      if (held == null || response.body() != held.body()) {
        return Future.succeededFuture((HttpResponse<T>) response);
      }
      Buffer bytes = held.body();
      try {
        BodyStream<T> stream = sink();
        Context context = exchange.context();
        Future<Void> written =
            bytes == null
                ? Future.succeededFuture()
                : Callbacks.bring(context, stream.write(bytes));
        return written
            .compose(done -> Callbacks.bring(context, end(stream)))
            .compose(closed -> Callbacks.bring(context, stream.result()))
            .map(body -> new DecodedResponse<>(response, body));
      } catch (Exception broken) {
        return Future.failedFuture(broken);
      }
    }
  }

  /** Hears how far the caller's stream has got. */
  final class Commitment {
    void written() {
      committed = true;
    }

    void ending() {
      committed = true;
      ended = true;
    }
  }

  /** {@code mayBeFollowed} tells the statuses after which another request may be sent. */
  public Body bodyOf(Exchange exchange, Attempt attempt, IntPredicate mayBeFollowed) {
    return new Body(exchange, attempt, mayBeFollowed);
  }

  /**
   * The call has failed. A stream that was opened is told why, and then ended, as in Web Client.
   */
  public void abandon(Throwable failure) {
    if (sink != null && !ended) {
      ended = true;
      BodyStream<T> opened = sink;
      Context context = requireNonNull(Vertx.currentContext());
      Contexts.guard(context, () -> opened.handle(failure));
      Contexts.guard(context, opened::end);
    }
  }

  private Future<Void> end(BodyStream<T> stream) {
    boolean isFirst = !ended;
    ended = true;
    return isFirst ? stream.end() : Future.failedFuture("The call has ended");
  }

  private BodyStream<T> sink() throws Exception {
    if (sink == null) {
      sink = codec.stream();
    }
    return sink;
  }
}
