package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.codec.spi.BodyStream;
import io.vertxretry.Attempt;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;

/**
 * One attempt on the wire. Web Client cannot cancel a request, so this gets hold of the {@link
 * HttpClientRequest} beneath it, to reset it and to know whether anything was sent. It poses as the
 * request's codec, which is how the {@link Interceptor} finds it. Confined to the task's context.
 */
final class Exchange implements BodyCodec<Buffer> {
  private static final long HTTP2_CANCEL = 8;

  private final Snapshot snapshot;
  private final Attempt attempt;
  private @Nullable HttpClientRequest onWire;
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
    // A codec that fails leaves the rest of the body on the connection.
    return response.andThen(
        outcome -> {
          if (outcome.failed()) {
            reset();
          }
          forget();
        });
  }

  @Override
  public BodyStream<Buffer> stream() throws Exception {
    return snapshot.request().bodyCodec().stream();
  }

  /** Promises that {@link #admit} will be asked before anything is sent. */
  void watch() {
    watched = true;
  }

  /** Lets a request go out, unless it has queued until its attempt was over. */
  boolean admit(HttpClientRequest request) {
    // Failures reach the response's future too. Without a handler, Vert.x would log each reset.
    request.exceptionHandler(reported -> {});
    if (attempt.cancelled()) {
      return false;
    }
    onWire = request;
    requestsSent++;
    request.response().onSuccess(response -> answered = true);
    return true;
  }

  /**
   * Frees the connection of a request that was not admitted, and then fails.
   *
   * <p>Vert.x never returns the pool slot of an HTTP/2 stream that is reset before it is opened.
   * Where the slot cannot be returned by hand, the stream is opened with HTTP's no-op, {@code
   * OPTIONS *}.
   */
  static Future<Void> discard(HttpClientRequest request) {

    Future<Void> ready = Future.succeededFuture();
    if (request.version() == HttpVersion.HTTP_2 && !Interceptor.returnPoolSlot(request)) {
      request.headers().clear();
      ready = request.setMethod(HttpMethod.OPTIONS).setURI("*").end();
    }
    return ready.transform(
        opened -> {
          request.reset(HTTP2_CANCEL);
          return Future.failedFuture(
              new CancellationException("The attempt was over before it could be sent"));
        });
  }

  /** Lets go of a request that is done with its connection, which another may be using by now. */
  void forget() {
    onWire = null;
  }

  private void reset() {
    HttpClientRequest request = onWire;
    forget();
    if (request != null) {
      request.reset(HTTP2_CANCEL);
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
