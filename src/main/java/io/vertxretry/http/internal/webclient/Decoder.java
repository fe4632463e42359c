package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.Attempt;
import io.vertxretry.internal.spi.IdleTimeout;
import java.util.concurrent.CancellationException;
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
  private final boolean mayDecompress;

  /** The one stream of a codec that streams. */
  private @Nullable CallerStream<T> sink;

  /** The response whose bytes the sink has, if the rest of them can be asked for. */
  private @Nullable Download download;

  /** With {@code holdsAll}, the codec gets every body at its end. */
  public Decoder(BodyCodec<T> codec, boolean holdsAll, boolean mayDecompress) {
    this.codec = codec;
    this.holdsAll = holdsAll;
    this.mayDecompress = mayDecompress;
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

  /** Tells whether bytes have gone to the caller, so that no other response can be the caller's. */
  public boolean isCommitted() {
    return sink != null && (sink.written() > 0 || sink.isClosed());
  }

  /** Tells whether another attempt could still give the caller one whole body. */
  public boolean allowsRetry() {
    return !isCommitted()
        || (download != null
            && !requireNonNull(sink).isClosed()
            && download.remaining(sink.written()) > 0);
  }

  /** Makes the request of an attempt ask only for what the caller lacks. */
  public void askForRest(HttpRequest<?> request) {
    if (download != null && isCommitted()) {
      download.askForRest(request, requireNonNull(sink).written());
    }
  }

  /** One attempt's codec, and what it did with the body. */
  public final class Body implements BodyCodec<Object> {
    private final Exchange exchange;
    private final Attempt attempt;
    private final IntPredicate mayBeFollowed;
    private @Nullable HeldBody held;

    /** Why the codec cannot be given this response, or what it failed with. */
    private @Nullable Throwable codecFailure;

    /** Whether this attempt is to bring the rest of an earlier one's body. */
    private final boolean resumes = isCommitted();

    private boolean isPassed;
    private boolean isComplete;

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
      if (holdsAll || isOver() || (status == 0 ? !isStreaming() : mayBeFollowed.test(status))) {
        held = new HeldBody(isStreaming());
        return held;
      }
      try {
        if (!isStreaming()) {
          return new PassedBody<>(new CallerStream<>(codec.stream()), this, Long.MAX_VALUE);
        }
        PassedBody<T> passed = pass(status == 0 ? null : exchange.wire().head());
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

    private PassedBody<T> pass(@Nullable HttpClientResponse head) throws Exception {
      if (isPassed && !resumes && isCommitted()) {
        // An interceptor has sent the request again, and Web Client opens the codec for each
        // response.
        requireNonNull(sink).abandon(new CancellationException("The request was sent again"));
        sink = null;
      }
      long written = sink().written();
      if (resumes) {
        download = requireNonNull(download).continuedBy(head, written);
      } else {
        download =
            head != null && exchange.request().method().equals(HttpMethod.GET)
                ? Download.of(head, mayDecompress)
                : null;
      }
      isPassed = true;
      return new PassedBody<>(
          sink(), this, download == null ? Long.MAX_VALUE : download.remaining(written));
    }

    /**
     * Web Client has finished with the attempt, so what is still on its way must not be written.
     */
    public void complete() {
      isComplete = true;
    }

    boolean isOver() {
      return isComplete || attempt.cancelled();
    }

    /** From its first byte on, a stream's timeout counts only the server's silence. */
    void restartTimeout(boolean suspended) {
      if (isStreaming() && attempt instanceof IdleTimeout timeout) {
        timeout.restartTimeout(suspended);
      }
    }

    void codecEnded(@Nullable Throwable failure) {
      codecFailure = failure;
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
      if (resumes) {
        return isPassed && held == null
            ? Future.succeededFuture(
                DecodedResponse.resumed(
                    requireNonNull(download).first(), (HttpResponse<T>) response))
            : Future.failedFuture(
                Download.refusal(
                    requireNonNull(sink).written(),
                    "the server answered " + response.statusCode()));
      }
      if (held == null || response.body() != held.body()) {
        return Future.succeededFuture((HttpResponse<T>) response);
      }
      Buffer bytes = held.body();
      try {
        CallerStream<T> stream = sink();
        return Callbacks.bring(
                exchange.context(), bytes == null ? Future.succeededFuture() : stream.write(bytes))
            .compose(done -> stream.end())
            .map(body -> DecodedResponse.of(response, body));
      } catch (Exception broken) {
        return Future.failedFuture(broken);
      }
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
    if (sink != null) {
      sink.abandon(failure);
    }
  }

  private CallerStream<T> sink() throws Exception {
    if (sink == null) {
      sink = new CallerStream<>(codec.stream());
    }
    return sink;
  }
}
