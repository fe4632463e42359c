package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.OAuth2WebClient;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.Attempt;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.internal.webclient.Interceptor;
import io.vertxretry.http.internal.webclient.RequestBody;
import io.vertxretry.http.internal.webclient.Requests;
import io.vertxretry.http.internal.webclient.Route;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.input.Check;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * What the requests of one {@link HttpRetry} or {@link RetryWebClient} share.
 *
 * @param renewsTokens whether the client is known to send a request again after a 401
 */
record Sender(
    Retry retry,
    HttpRules rules,
    @Nullable BiFunction<HttpRequest<?>, Attempt, Future<?>> beforeAttempt,
    @Nullable Predicate<HttpResponse<Buffer>> retryIfResponse,
    @Nullable SharedPause sharedPause,
    AtomicBoolean renewsTokens,
    boolean mayDecompress,
    Closing closing) {

  static final Function<HttpRequest<?>, RequestBody> NO_BODY = request -> RequestBody.none();

  static Sender of(WebClient client, Retry retry, HttpRetryOptions options) {
    WebClient plain = RetryingClient.unwrap(Check.notNull(client, "client"));
    Sender sender =
        Check.notNull(options, "options")
            .sender(Check.notNull(retry, "retry"), Interceptor.mayDecompress(plain));
    sender.renewsTokens.set(plain instanceof OAuth2WebClient);
    Interceptor.install(plain);
    return sender;
  }

  /**
   * Fixes the request and its body as they are now, and starts the task.
   *
   * @param body reads the body, and may give the copy that it is handed a content type
   */
  <T> Future<HttpResponse<T>> send(
      HttpRequest<T> request,
      Function<HttpRequest<?>, RequestBody> body,
      @Nullable TaskOptions options) {
    if (request instanceof RetryingRequest<T> own) {
      HttpRequest<T> fixed = body.equals(NO_BODY) ? own.snapshot() : own.copyNow();
      return new HttpTask<>(this, fixed, own.route, body.apply(fixed)).run(options);
    }
    HttpRequest<T> copy = Requests.copy(Check.notNull(request, "request"));
    return new HttpTask<>(this, copy, Route.PLAIN, body.apply(copy)).run(options);
  }
}
