package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.EncodeException;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.input.Check;
import org.jspecify.annotations.Nullable;

/**
 * Sends Web Client requests under a {@link Retry}. It is immutable and thread-safe.
 *
 * <p>It retries transport failures and the statuses that {@link HttpRetryOptions} names, but
 * repeats a request only where that is safe: its method is idempotent, it has an {@code
 * Idempotency-Key}, or it provably never reached the server. The policy's condition can only narrow
 * that. {@code Retry-After} lengthens the wait, and an attempt that is given up on is reset.
 *
 * <p>As in Web Client, a status is not a failure: when no further retry is allowed, the caller gets
 * the last response. The request and its body are copied, and every attempt sends the same.
 */
public final class HttpRetry {
  private static final TaskOptions NO_OPTIONS = new TaskOptions();

  private final Retry retry;
  private final Rules rules;

  private HttpRetry(Retry retry, Rules rules) {
    this.retry = retry;
    this.rules = rules;
  }

  /** As {@link #create(WebClient, Retry, HttpRetryOptions)}, with the default options. */
  public static HttpRetry create(WebClient client, Retry retry) {
    return create(client, retry, new HttpRetryOptions());
  }

  /**
   * Returns a sender for requests made by this client. Other users of the client are unaffected.
   */
  public static HttpRetry create(WebClient client, Retry retry, HttpRetryOptions options) {
    HttpRetry http =
        new HttpRetry(Check.notNull(retry, "retry"), Check.notNull(options, "options").rules());
    Interceptor.install(Check.notNull(client, "client"));
    return http;
  }

  /** Sends the request with no body. */
  public Future<HttpResponse<Buffer>> send(HttpRequest<Buffer> request) {
    return send(request, NO_OPTIONS);
  }

  /** As {@link #send(HttpRequest)}, with options for this task. */
  public Future<HttpResponse<Buffer>> send(HttpRequest<Buffer> request, TaskOptions options) {
    return run(Snapshot.of(request), options);
  }

  /** Sends the request with the bytes as its body. */
  public Future<HttpResponse<Buffer>> sendBuffer(HttpRequest<Buffer> request, Buffer body) {
    return sendBuffer(request, body, NO_OPTIONS);
  }

  /** As {@link #sendBuffer(HttpRequest, Buffer)}, with options for this task. */
  public Future<HttpResponse<Buffer>> sendBuffer(
      HttpRequest<Buffer> request, Buffer body, TaskOptions options) {
    return run(Snapshot.ofBuffer(request, body), options);
  }

  /**
   * Sends the request with the value, encoded once, as its JSON body.
   *
   * @throws EncodeException if the value cannot be encoded
   */
  public Future<HttpResponse<Buffer>> sendJson(HttpRequest<Buffer> request, @Nullable Object body) {
    return sendJson(request, body, NO_OPTIONS);
  }

  /** As {@link #sendJson(HttpRequest, Object)}, with options for this task. */
  public Future<HttpResponse<Buffer>> sendJson(
      HttpRequest<Buffer> request, @Nullable Object body, TaskOptions options) {
    return run(Snapshot.ofJson(request, body), options);
  }

  /**
   * Sends the request with a form in UTF-8: URL-encoded, or multipart if its content type says so.
   */
  public Future<HttpResponse<Buffer>> sendForm(HttpRequest<Buffer> request, MultiMap form) {
    return sendForm(request, form, NO_OPTIONS);
  }

  /** As {@link #sendForm(HttpRequest, MultiMap)}, with options for this task. */
  public Future<HttpResponse<Buffer>> sendForm(
      HttpRequest<Buffer> request, MultiMap form, TaskOptions options) {
    return run(Snapshot.ofForm(request, form), options);
  }

  private Future<HttpResponse<Buffer>> run(Snapshot request, TaskOptions options) {
    return new HttpTask(request, rules).run(retry, options);
  }
}
