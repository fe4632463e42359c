package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.Attempt;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;

/**
 * One attempt on the wire. Web Client cannot cancel a request, so this gets hold of the {@link
 * HttpClientRequest} beneath it, to reset it and to know whether anything was sent. It poses as the
 * request's codec, which is how the {@link Interceptor} finds it. Confined to the task's context.
 */
final class Exchange implements BodyCodec<Buffer> {
  private static final long HTTP2_CANCEL = 8;

  /** A smaller body fits in the buffers on its way, whether the server reads it or not. */
  private static final int LARGE_BODY = 60_000;

  private final Snapshot snapshot;
  private final Attempt attempt;

  /** The requests whose responses have not ended: the latest, and redirects before it. */
  private final List<HttpClientRequest> unfinished = new ArrayList<>(1);

  private boolean watched;
  private boolean answered;
  private int requestsSent;

  Exchange(Snapshot snapshot, Attempt attempt) {
    this.snapshot = snapshot;
    this.attempt = attempt;
  }

  Future<HttpResponse<Buffer>> send() {
    attempt.onCancel(this::reset);
    HttpRequest<Buffer> request = snapshot.newRequest().as(this);
    Buffer body = snapshot.body();
    Future<HttpResponse<Buffer>> response;
    if (Interceptor.IS_AVAILABLE) {
      response = body == null ? request.send() : request.sendBuffer(body);
    } else {
      watch();
      response = request.sendStream(new TappedBody(this, body));
    }
    // Nobody reads the rest of a redirect's body, or of one that its codec has failed on.
    return response.andThen(outcome -> reset());
  }

  @Override
  public BodyStream<Buffer> stream() throws Exception {
    return snapshot.request().bodyCodec().stream();
  }

  /** Promises that {@link #admit} will be asked before anything is sent. */
  void watch() {
    watched = true;
  }

  /** Lets a request go out, unless it is malformed or has queued until its attempt was over. */
  boolean admit(HttpClientRequest request) {
    // Failures reach the response's future too. Without a handler, Vert.x would log each reset.
    request.exceptionHandler(reported -> {});
    // Vert.x fails on such a URI as it writes it, and leaves a dead connection in the pool.
    if (attempt.cancelled() || request.getURI().chars().anyMatch(c -> c <= ' ')) {
      return false;
    }
    unfinished.add(request);
    requestsSent++;
    request.response().onSuccess(response -> answered(request, response));
    return true;
  }

  private void answered(HttpClientRequest request, HttpClientResponse response) {
    answered = true;
    // From then on another request may have the connection, and a reset would close it.
    response.end().onComplete(ended -> unfinished.remove(request));
    Buffer body = snapshot.body();
    boolean isLarge = body != null && body.length() > LARGE_BODY;
    if (isLarge && response.statusCode() >= 300 && request.version() != HttpVersion.HTTP_2) {
      // The server may have answered without reading it, and later requests would queue behind it.
      request.connection().shutdown();
    }
  }

  /**
   * Frees the connection of a request that was not admitted, and then fails.
   *
   * <p>Vert.x never returns the pool slot of an HTTP/2 stream that is reset before it is opened.
   * Where the slot cannot be returned by hand, the stream is opened with HTTP's no-op, {@code
   * OPTIONS *}.
   */
  Future<Void> discard(HttpClientRequest request) {
    RuntimeException reason =
        attempt.cancelled()
            ? new CancellationException("The attempt was over before it could be sent")
            : new IllegalArgumentException(
                "the request's URI must not hold a space or a control character");
    Future<Void> ready = Future.succeededFuture();
    if (request.version() == HttpVersion.HTTP_2 && !Interceptor.returnPoolSlot(request)) {
      request.headers().clear();
      ready = request.setMethod(HttpMethod.OPTIONS).setURI("*").end();
    }
    return ready.transform(
        opened -> {
          request.reset(HTTP2_CANCEL, reason);
          return Future.failedFuture(reason);
        });
  }

  private void reset() {

    while (!unfinished.isEmpty()) {
      unfinished.remove(0).reset(HTTP2_CANCEL);
    }
  }

  boolean isWatched() {
    return watched;
  }

  boolean followsRedirects() {
    return snapshot.request().followRedirects();
  }

  boolean wasAnswered() {
    return answered;
  }

  int requestsSent() {
    return requestsSent;
  }
}
