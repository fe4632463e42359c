package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.EncodeException;
import io.vertx.core.streams.ReadStream;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.internal.webclient.Forms;
import io.vertxretry.http.internal.webclient.RequestBody;
import io.vertxretry.http.internal.webclient.StreamBodies;
import io.vertxretry.internal.input.Check;
import java.util.function.Supplier;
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
 * the last response. The request and its body are copied, and every attempt sends the same. The
 * request's codec sees only the response that the caller gets, so a piped GET that is cut goes on
 * with a range request, if its response has a strong validator. Any other failure after bytes have
 * reached a pipe is final.
 *
 * <p>{@link RetryWebClient} does the same behind Web Client's own interface.
 */
public final class HttpRetry {
  private final Sender sender;

  private HttpRetry(Sender sender) {
    this.sender = sender;
  }

  /** As {@link #create(WebClient, Retry, HttpRetryOptions)}, with the default options. */
  public static HttpRetry create(WebClient client, Retry retry) {
    return create(client, retry, new HttpRetryOptions());
  }

  /**
   * Returns a sender for requests made by this client. Other users of the client are unaffected.
   */
  public static HttpRetry create(WebClient client, Retry retry, HttpRetryOptions options) {
    return new HttpRetry(Sender.of(client, retry, options));
  }

  /** Sends the request with no body. */
  public <T> Future<HttpResponse<T>> send(HttpRequest<T> request) {
    return sender.send(request, Sender.NO_BODY, null);
  }

  /** As {@link #send(HttpRequest)}, with options for this task. */
  public <T> Future<HttpResponse<T>> send(HttpRequest<T> request, TaskOptions options) {
    return sender.send(request, Sender.NO_BODY, Check.notNull(options, "options"));
  }

  /** Sends the request with the bytes as its body. */
  public <T> Future<HttpResponse<T>> sendBuffer(HttpRequest<T> request, Buffer body) {
    return sender.send(request, copy -> RequestBody.of(Check.notNull(body, "body")), null);
  }

  /** As {@link #sendBuffer(HttpRequest, Buffer)}, with options for this task. */
  public <T> Future<HttpResponse<T>> sendBuffer(
      HttpRequest<T> request, Buffer body, TaskOptions options) {
    return sender.send(
        request,
        copy -> RequestBody.of(Check.notNull(body, "body")),
        Check.notNull(options, "options"));
  }

  /**
   * Sends the request with the value, encoded once, as its JSON body.
   *
   * @throws EncodeException if the value cannot be encoded
   */
  public <T> Future<HttpResponse<T>> sendJson(HttpRequest<T> request, @Nullable Object body) {
    return sender.send(request, copy -> RequestBody.ofJson(copy, body), null);
  }

  /** As {@link #sendJson(HttpRequest, Object)}, with options for this task. */
  public <T> Future<HttpResponse<T>> sendJson(
      HttpRequest<T> request, @Nullable Object body, TaskOptions options) {
    return sender.send(
        request, copy -> RequestBody.ofJson(copy, body), Check.notNull(options, "options"));
  }

  /**
   * Sends the request with a form in UTF-8: URL-encoded, or multipart if its content type says so.
   */
  public <T> Future<HttpResponse<T>> sendForm(HttpRequest<T> request, MultiMap form) {
    return sender.send(
        request, copy -> Forms.ofFields(copy, Check.notNull(form, "form"), "UTF-8", true), null);
  }

  /** As {@link #sendForm(HttpRequest, MultiMap)}, with options for this task. */
  public <T> Future<HttpResponse<T>> sendForm(
      HttpRequest<T> request, MultiMap form, TaskOptions options) {
    return sender.send(
        request,
        copy -> Forms.ofFields(copy, Check.notNull(form, "form"), "UTF-8", true),
        Check.notNull(options, "options"));
  }

  /**
   * Sends the request with a multipart form. A file on disk is read anew for each attempt, and is
   * not held in memory.
   */
  public <T> Future<HttpResponse<T>> sendMultipartForm(HttpRequest<T> request, MultipartForm form) {
    return sender.send(request, copy -> Forms.ofParts(copy, Check.notNull(form, "form")), null);
  }

  /** As {@link #sendMultipartForm(HttpRequest, MultipartForm)}, with options for this task. */
  public <T> Future<HttpResponse<T>> sendMultipartForm(
      HttpRequest<T> request, MultipartForm form, TaskOptions options) {
    return sender.send(
        request,
        copy -> Forms.ofParts(copy, Check.notNull(form, "form")),
        Check.notNull(options, "options"));
  }

  /**
   * Sends the request with a stream that is opened anew for each attempt that gets a connection.
   * Once it has been sent or given up on, it is closed if it is a file, a socket, a response or
   * {@link AutoCloseable}. It is sent in chunks unless the request has a {@code Content-Length}.
   */
  public <T> Future<HttpResponse<T>> sendStream(
      HttpRequest<T> request, Supplier<Future<? extends ReadStream<Buffer>>> opener) {
    return sender.send(
        request, copy -> StreamBodies.reopened(Check.notNull(opener, "opener")), null);
  }

  /** As {@link #sendStream(HttpRequest, Supplier)}, with options for this task. */
  public <T> Future<HttpResponse<T>> sendStream(
      HttpRequest<T> request,
      Supplier<Future<? extends ReadStream<Buffer>>> opener,
      TaskOptions options) {
    return sender.send(
        request,
        copy -> StreamBodies.reopened(Check.notNull(opener, "opener")),
        Check.notNull(options, "options"));
  }
}
