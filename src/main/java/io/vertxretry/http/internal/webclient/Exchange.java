package io.vertxretry.http.internal.webclient;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertxretry.Attempt;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.context.Contexts;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One attempt through Web Client, which has no way to cancel a request or to say whether it was
 * sent. So this gets hold of the {@link HttpClientRequest} beneath, for its {@link Wire}: through
 * the {@link Interceptor}, or where that cannot be had, through a {@link BodyTap}. Confined to the
 * task's context.
 */
public final class Exchange {
  /** A Web Client from before the QUERY method sends no body twice, not even a buffer. */
  private static final boolean RESENDS_BUFFERS =
      Stream.of(HttpMethod.class.getFields()).anyMatch(field -> field.getName().equals("QUERY"));

  private final Context context = requireNonNull(Vertx.currentContext());
  private final HttpRequest<Buffer> request;
  private final RequestBody body;
  private final Attempt attempt;
  private final Wire wire;
  private final @Nullable BiConsumer<HttpClientResponse, List<String>> onHead;

  /** The {@link Interceptor}'s call, whose type the module path may hide. */
  volatile @Nullable Object call;

  private boolean intercepted;
  private boolean finished;
  private @Nullable Future<HttpClientResponse> tappedResponse;

  /** Set if a tapped request was stopped, unsent, since an OAuth2 client might send it twice. */
  private boolean mayBeResent;

  /** The request is this attempt's own copy. */
  public Exchange(
      HttpRequest<Buffer> request,
      RequestBody body,
      Attempt attempt,
      Wire wire,
      @Nullable BiConsumer<HttpClientResponse, List<String>> onHead) {
    this.request = request;
    this.body = body;
    this.attempt = attempt;
    this.wire = wire;
    this.onHead = onHead;
  }

  /**
   * Sends the request. {@code renewsTokens} says that its client is known to be OAuth2's, and is
   * set if it proves so.
   */
  public Future<HttpResponse<Buffer>> send(AtomicBoolean renewsTokens) {
    if (Interceptor.IS_AVAILABLE) {
      wire.loseSight(request.followRedirects());
      return Interceptor.send(this);
    }
    // Web Client sends a tapped body only once, and a tap sees no request that follows.
    if (hasBody() && renewsTokens.get()) {
      return sendRenewable();
    }
    if (hasBody() && mayBeRedirected() && body.canSendUntapped()) {
      return sendUnwatched();
    }
    wire.watch();
    return Callbacks.bring(context, request.sendStream(new BodyTap(this, body.isEmpty())))
        .transform(
            (response, error) -> {
              finished = true;
              if (!mayBeResent) {
                return error == null
                    ? Future.succeededFuture(response)
                    : Future.failedFuture(error);
              }
              renewsTokens.set(true);
              return sendRenewable();
            });
  }

  /** Web Client follows only a 303 for any other method, and that drops the body. */
  private boolean mayBeRedirected() {
    HttpMethod method = request.method();
    return request.followRedirects() && (isRead(method) || method.name().equals("QUERY"));
  }

  static boolean isRead(HttpMethod method) {
    return method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD);
  }

  private Future<HttpResponse<Buffer>> sendRenewable() {
    return RESENDS_BUFFERS && body.canSendUntapped()
        ? sendUnwatched()
        : Future.failedFuture(
            new UnsupportedOperationException(
                "On the module path, this body cannot be sent through a client that may renew its token. Run with "
                    + Interceptor.FLAG));
  }

  /** Nothing can reset such a request, so Vert.x's own timeouts stand in for the attempt's. */
  private Future<HttpResponse<Buffer>> sendUnwatched() {
    wire.loseSight(request.followRedirects());
    Duration remaining = attempt.remaining();
    if (remaining != null && request.timeout() <= 0) {
      long millis = remaining.toMillis() + 1;
      request
          .connectTimeout(shorter(request.connectTimeout(), millis))
          .idleTimeout(shorter(request.idleTimeout(), millis));
    }
    return body.sendUntapped(request);
  }

  private static long shorter(long own, long millis) {
    return own > 0 ? Math.min(own, millis) : millis;
  }

  Future<HttpResponse<Buffer>> sendIntercepted() {
    return body.isStreamed()
        ? request.sendStream(new BodyTap(this, false))
        : body.sendUntapped(request);
  }

  /** Serves the {@link BodyTap}. */
  Future<Void> tapped(HttpClientRequest sent) {
    assert Contexts.owns(context);
    if (intercepted) {
      return writeBody(sent);
    }
    if (finished) {
      // A cache is refreshing its entry, after it has answered from the old one.
      return body.writeTo(sent, Promise.<Void>promise().future());
    }
    if (!body.isEmpty()
        && !Objects.equals(
            sent.headers().get(HttpHeaders.AUTHORIZATION),
            request.headers().get(HttpHeaders.AUTHORIZATION))) {
      mayBeResent = true;
      return Wire.discard(sent.exceptionHandler(reported -> {}), new CancellationException());
    }
    if (!wire.admit(sent)) {
      return wire.refuse(sent);
    }
    if (!body.isEmpty()) {
      keepRedirectsFromDroppingTheBody(sent);
    }
    tappedResponse = sent.response();
    tappedResponse.onSuccess(head -> Contexts.run(context, this::noteTappedResponse));
    return writeBody(sent);
  }

  /** This handler hears of a redirect before Web Client does, and follows none itself. */
  private void keepRedirectsFromDroppingTheBody(HttpClientRequest sent) {
    sent.setFollowRedirects(true)
        .setMaxRedirects(1)
        .redirectHandler(
            redirect -> {
              request.followRedirects(request.followRedirects() && redirect.statusCode() == 303);
              return null;
            });
  }

  private void noteTappedResponse() {
    HttpClientResponse head = tappedResponse == null ? null : tappedResponse.result();
    if (head != null) {
      tappedResponse = null;
      answered(head, List.of());
    }
  }

  /** The response has come or failed, or else the attempt was given up on. */
  public void close(boolean wasGivenUpOn) {
    if (Interceptor.IS_AVAILABLE) {
      Interceptor.forget(this, wasGivenUpOn);
    }
  }

  boolean hasBody() {
    return !body.isEmpty();
  }

  private Future<Void> writeBody(HttpClientRequest sent) {
    Promise<Void> upload = wire.beginUpload();
    return Callbacks.bring(context, body.writeTo(sent, upload.future()))
        .transform(
            (done, error) ->
                upload.tryComplete() && error != null
                    ? wire.drop(sent, error)
                    : Future.succeededFuture());
  }

  /** {@code redirects} are the locations that led to the response. */
  void answered(HttpClientResponse response, List<String> redirects) {
    wire.answered(response);
    if (onHead != null) {
      onHead.accept(response, redirects);
    }
  }

  /** Returns the status of the response whose body is coming, or 0 if that cannot be known. */
  public int status() {
    // Web Client hears of the response first, and asks for a codec at once.
    noteTappedResponse();
    HttpClientResponse head = wire.head();
    int status = head == null ? 0 : head.statusCode();
    // A tap sees nothing of a request that follows the first.
    return !intercepted && (status / 100 == 3 || status == 401) ? 0 : status;
  }

  void intercept() {
    assert Contexts.owns(context);
    intercepted = true;
    wire.watch();
  }

  boolean isIntercepted() {
    return intercepted;
  }

  Context context() {
    return context;
  }

  HttpRequest<Buffer> request() {
    return request;
  }

  Wire wire() {
    return wire;
  }
}
