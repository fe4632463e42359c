package io.vertxretry.http.internal.wire;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpVersion;
import io.vertxretry.Attempt;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.transport.TransportFailure;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * One attempt's requests on their connections: the latest, and any redirects before it. It knows
 * whether anything was sent, and frees what the attempt leaves behind. Confined to the task's
 * context.
 */
public final class Wire implements TransportFailure.Request {
  private static final char DEL = 0x7f;
  private static final long HTTP2_CANCEL = 8;
  private static final long HTTP3_CANCEL = 0x10c;

  /** A smaller body fits in the buffers on its way, whether the server reads it or not. */
  private static final int LARGE_BODY = 60_000;

  /** How long a connection that is taken out of the pool may go on serving its other streams. */
  private static final long GRACE_DAYS = 1;

  private static final long DRAIN_SILENCE_MILLIS = 2_000;
  private static final long LONGEST_DRAIN_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final Context context = requireNonNull(Vertx.currentContext());
  private final Attempt attempt;
  private final boolean isRepeatable;
  private final long bodyLength;

  private boolean watched;
  private boolean mayBeRedirected;
  private @Nullable Hop latest;
  private @Nullable Throwable droppedFor;

  /**
   * One request, and its response so far. Its connection may tell it things from another context.
   */
  private static final class Hop implements Handler<Throwable> {
    final HttpClientRequest request;
    final @Nullable Hop previous;
    @Nullable AtomicLong lastTaken;
    @Nullable HttpClientResponse head;
    @Nullable Future<Void> responseEnd;

    /** Completes when a body that is being streamed must stop. */
    volatile @Nullable Promise<Void> upload;

    boolean wasReset;

    /** Whether a redirect's body has grown since it was last looked at. */
    volatile boolean moved;

    Hop(HttpClientRequest request, @Nullable Hop previous) {
      this.request = request;
      this.previous = previous;
    }

    /** Failures reach the response's future too. Without a handler, Vert.x would log each reset. */
    @Override
    public void handle(Throwable failure) {
      stopUpload();
    }

    private void stopUpload() {
      Promise<Void> begun = upload;
      if (begun != null) {
        begun.tryComplete();
      }
    }

    boolean isUploading() {
      Promise<Void> begun = upload;
      return begun != null && !begun.future().isComplete();
    }

    /** Another request follows this one, so nobody else reads its response. */
    void passOver() {
      try {
        if (head != null) {
          head.exceptionHandler(nobodyReadsIt -> {}).handler(chunk -> moved = true).resume();
        }
      } catch (IllegalStateException hasEnded) {
        // Then there is nothing left of it.
      }
    }

    /**
     * Lets a redirect's body come to its end, so that its connection is kept, unless it falls
     * silent or is endless.
     */
    void drain() {
      if (responseEnd != null && !responseEnd.isComplete()) {
        Vertx vertx = requireNonNull(Vertx.currentContext()).owner();
        long start = System.nanoTime();
        long timer =
            vertx.setPeriodic(
                DRAIN_SILENCE_MILLIS,
                id -> {
                  boolean isHopeless = !moved || System.nanoTime() - start > LONGEST_DRAIN_NANOS;
                  moved = false;
                  if (isHopeless) {
                    vertx.cancelTimer(id);
                    free(true);
                  }
                });
        responseEnd.onComplete(done -> vertx.cancelTimer(timer));
      }
    }

    void free(boolean stopUpload) {
      // Once both halves have ended, another request may have the connection, and a reset would
      // close it.
      boolean unfinished =
          responseEnd == null || !responseEnd.isComplete() || (stopUpload && isUploading());
      if (unfinished && !wasReset) {
        wasReset = true;
        boolean cutsUpload = stopUpload && isUploading();

        request.reset(cancelCode(request));
        if (cutsUpload && head != null && isHttp1(head.version())) {
          // A reset does nothing here if the response has ended before the request.
          request.connection().close();
        }
      }
      if (stopUpload) {
        stopUpload();
      }
    }
  }

  /** The body's length is {@code Long.MAX_VALUE} if it is not known. */
  public Wire(Attempt attempt, boolean isRepeatable, long bodyLength) {
    this.attempt = attempt;
    this.isRepeatable = isRepeatable;
    this.bodyLength = bodyLength;
  }

  /** Promises that {@link #admit} will be asked before anything is sent. */
  public void watch() {
    assert Contexts.owns(context);
    watched = true;
  }

  /** Says that requests will go out unseen, so that only an error's type can tell what was sent. */
  public void loseSight(boolean followsRedirects) {
    watched = false;
    mayBeRedirected = followsRedirects;
  }

  /** Lets a request go out, unless it is malformed or has queued until its attempt was over. */
  public boolean admit(HttpClientRequest request) {
    assert Contexts.owns(context);
    Hop hop = new Hop(request, latest);
    request.exceptionHandler(hop);
    if (attempt.cancelled() || isMalformed(request.getURI())) {
      return false;
    }
    if (!isRepeatable && request.version() == HttpVersion.HTTP_2) {
      hop.lastTaken = Http2Streams.lastTaken(request.connection());
    }
    if (isHttp1(request.version())) {
      InterimResponses.dropOn(request.connection());
    }
    if (latest != null && latest.head != null && latest.head.statusCode() / 100 == 3) {
      latest.passOver();
    }
    latest = hop;
    return true;
  }

  /** Vert.x fails on such a URI as it writes it, and leaves a dead connection in the pool. */
  private static boolean isMalformed(String uri) {
    for (int i = 0; i < uri.length(); i++) {
      if (uri.charAt(i) <= ' ' || uri.charAt(i) == DEL) {
        return true;
      }
    }
    return false;
  }

  /** Frees the connection of a request that was not admitted, and then fails. */
  public <T> Future<T> refuse(HttpClientRequest request) {
    return drop(
        request,
        attempt.cancelled()
            ? new CancellationException("The attempt was over before it could be sent")
            : new IllegalArgumentException(
                "the request's URI must not hold a space or a control character"));
  }

  /** As {@link #discard}, and keeps the reason for {@link #explain}. */
  public <T> Future<T> drop(HttpClientRequest request, Throwable reason) {
    assert Contexts.owns(context);
    droppedFor = reason;
    return discard(request, reason);
  }

  /** Returns why the request was dropped, whatever came of it since, or null. */
  public @Nullable Throwable droppedFor() {
    return droppedFor;
  }

  /** Returns why the attempt failed, since the oldest supported Vert.x reports only our reset. */
  public Throwable explain(Throwable error) {
    return droppedFor != null ? droppedFor : error;
  }

  /** Frees the connection of a request that will not be sent, or not in full, and then fails. */
  public static <T> Future<T> discard(HttpClientRequest request, Throwable reason) {
    return Http2Streams.prepareReset(request)
        .transform(
            ready -> {
              request.reset(cancelCode(request), reason);
              return Future.failedFuture(reason);
            });
  }

  private static long cancelCode(HttpClientRequest request) {
    return request.version().name().equals("HTTP_3") ? HTTP3_CANCEL : HTTP2_CANCEL;
  }

  private static boolean isHttp1(HttpVersion version) {
    return version == HttpVersion.HTTP_1_1 || version == HttpVersion.HTTP_1_0;
  }

  /**
   * Returns what tells the latest request's body to stop, and which the body completes when done.
   */
  public Promise<Void> beginUpload() {
    assert Contexts.owns(context);
    Promise<Void> upload = Promise.promise();
    requireNonNull(latest).upload = upload;
    return upload;
  }

  /**
   * Takes note of the headers that answer the latest request. An interim response that got through
   * fails the attempt, and {@link #explain} then says why.
   */
  public void answered(HttpClientResponse response) {
    assert Contexts.owns(context);
    Hop hop = requireNonNull(latest);
    if (InterimResponses.isInterim(response.statusCode())) {
      droppedFor =
          new IOException(
              "the final response after the interim status "
                  + response.statusCode()
                  + " cannot be read");
      hop.free(true);
      if (isHttp1(response.version())) {
        hop.request.connection().close();
      }
      return;
    }
    hop.head = response;
    hop.responseEnd = response.end();
    if (bodyLength > LARGE_BODY && response.statusCode() >= 300 && isHttp1(response.version())) {
      // The server may have answered without reading it, and later requests would queue behind it.
      hop.request.connection().shutdown();
    }
  }

  /** Frees what is unfinished. An upload that the server has welcomed goes on. */
  public void finish(@Nullable Throwable failure) {
    HttpClientResponse head = head();
    // With no headers and no failure, a cache has answered, and the request is its refresh.
    if (failure != null || head != null) {
      free(
          failure != null || requireNonNull(head).statusCode() >= 300,
          failure instanceof TimeoutException,
          failure == null);
    }
  }

  /** Frees all, for an attempt that was given up on. */
  public void cancel() {
    free(true, Duration.ZERO.equals(attempt.remaining()), false);
  }

  private void free(boolean stopUpload, boolean timedOut, boolean drainsRedirects) {
    assert Contexts.owns(context);
    for (Hop hop = latest; hop != null; hop = hop.previous) {
      if (hop.responseEnd == null && !hop.wasReset) {
        // An interceptor may be holding it, or its body may not have begun.
        Http2Streams.prepareReset(hop.request);
      }

      if (hop == latest || !drainsRedirects || hop.isUploading()) {
        hop.free(stopUpload || hop != latest);
      } else {
        hop.drain();
      }
    }
    if (timedOut && latest != null && latest.request.version() == HttpVersion.HTTP_2) {
      // It may have gone silent, and a reset alone would leave it for the retry to use.
      latest.request.connection().shutdown(GRACE_DAYS, TimeUnit.DAYS);
    }
  }

  /** Returns the headers of the latest request's response, if they have come. */
  public @Nullable HttpClientResponse head() {
    return latest == null ? null : latest.head;
  }

  /** Tells whether the failure proves that the server took no request of this attempt. */
  public boolean neverArrived(Throwable error) {
    TransportFailure failure = TransportFailure.of(error, this);
    if (!watched) {
      // After a redirect, the connection that failed may not be the first.
      return !mayBeRedirected && failure.neverArrived();
    }
    return latest == null
        || (latest.previous == null && latest.head == null && failure.isServersWord());
  }

  @Override
  public boolean speaks(String version) {
    return latest != null && latest.request.version().name().equals(version);
  }

  @Override
  public boolean isAboveGoAway() {
    return latest != null
        && latest.lastTaken != null
        && Http2Streams.id(latest.request) > latest.lastTaken.get();
  }
}
