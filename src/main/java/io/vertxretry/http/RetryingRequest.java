package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.ProxyOptions;
import io.vertx.core.streams.ReadStream;
import io.vertx.ext.auth.authentication.Credentials;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertx.uritemplate.Variables;
import io.vertxretry.http.internal.webclient.Forms;
import io.vertxretry.http.internal.webclient.RequestBody;
import io.vertxretry.http.internal.webclient.Requests;
import io.vertxretry.http.internal.webclient.Route;
import io.vertxretry.http.internal.webclient.StreamBodies;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A request of a {@link RetryingClient}. Sending it starts a task, and all else is passed on.
 *
 * <p>A task needs the request as it was when it was sent. A copy is a twentieth of a call's memory,
 * so one is made only if the request is changed after that.
 */
final class RetryingRequest<T> implements HttpRequest<T> {
  private final Sender sender;

  /** What it was made with, and does not tell. */
  final Route route;

  private HttpRequest<T> plain;

  /** Whether a task has {@link #plain}. */
  private boolean isShared;

  /** Whether the caller holds a part of it, and so can change it unseen. */
  private boolean isExposed;

  RetryingRequest(HttpRequest<T> plain, Sender sender, Route route) {
    this.plain = plain;
    this.sender = sender;
    this.route = route;
  }

  /** Returns the request as it is now, which nobody may change. */
  HttpRequest<T> snapshot() {
    isShared = !isExposed;
    return isShared ? plain : Requests.copy(plain);
  }

  HttpRequest<T> copyNow() {
    return Requests.copy(plain);
  }

  private HttpRequest<T> own() {
    if (isShared) {
      plain = Requests.copy(plain);
      isShared = false;
    }
    return plain;
  }

  private HttpRequest<T> exposed() {
    isExposed = true;
    return own();
  }

  /** As in Web Client, a form that cannot be encoded fails the future. */
  private Future<HttpResponse<T>> start(Function<HttpRequest<?>, RequestBody> body) {
    try {
      return sender.send(this, body, null);
    } catch (IllegalArgumentException unsendable) {
      return Future.failedFuture(unsendable);
    }
  }

  @Override
  public Future<HttpResponse<T>> send() {
    return start(Sender.NO_BODY);
  }

  @Override
  public Future<HttpResponse<T>> sendBuffer(Buffer body) {
    return start(copy -> RequestBody.of(body));
  }

  @Override
  public Future<HttpResponse<T>> sendJsonObject(JsonObject body) {
    return sendJson(body);
  }

  @Override
  public Future<HttpResponse<T>> sendJson(@Nullable Object body) {
    // Web Client spells null out only under this very content type.
    String type = plain.headers().get(HttpHeaders.CONTENT_TYPE);
    return body == null && type != null && !type.equals("application/json")
        ? send()
        : start(copy -> RequestBody.ofJson(copy, body));
  }

  @Override
  public Future<HttpResponse<T>> sendForm(MultiMap form) {
    return start(copy -> Forms.ofFields(copy, form, "UTF-8", false));
  }

  @Override
  public Future<HttpResponse<T>> sendForm(MultiMap form, String charset) {
    return start(copy -> Forms.ofFields(copy, form, charset, false));
  }

  @Override
  public Future<HttpResponse<T>> sendMultipartForm(MultipartForm form) {
    return start(copy -> Forms.ofParts(copy, form));
  }

  @Override
  public Future<HttpResponse<T>> sendStream(ReadStream<Buffer> body) {
    return start(copy -> StreamBodies.once(body));
  }

  @Override
  @SuppressWarnings("unchecked") // As in Web Client, this changes the request's own type.
  public <U> HttpRequest<U> as(BodyCodec<U> codec) {
    own().as(codec);
    return (HttpRequest<U>) this;
  }

  @Override
  public HttpRequest<T> copy() {
    return new RetryingRequest<>(plain.copy(), sender, route);
  }

  @Override
  public HttpRequest<T> method(HttpMethod value) {
    own().method(value);
    return this;
  }

  @Override
  public HttpRequest<T> port(int value) {
    own().port(value);
    return this;
  }

  @Override
  public HttpRequest<T> host(String value) {
    own().host(value);
    return this;
  }

  @Override
  public HttpRequest<T> virtualHost(String value) {
    own().virtualHost(value);
    return this;
  }

  @Override
  public HttpRequest<T> uri(String value) {
    own().uri(value);
    return this;
  }

  @Override
  public HttpRequest<T> ssl(Boolean value) {
    own().ssl(value);
    return this;
  }

  @Override
  public HttpRequest<T> timeout(long value) {
    own().timeout(value);
    return this;
  }

  @Override
  public HttpRequest<T> idleTimeout(long value) {
    own().idleTimeout(value);
    return this;
  }

  @Override
  public HttpRequest<T> connectTimeout(long value) {
    own().connectTimeout(value);
    return this;
  }

  @Override
  public HttpRequest<T> followRedirects(boolean value) {
    own().followRedirects(value);
    return this;
  }

  @Override
  public HttpRequest<T> routingKey(String value) {
    own().routingKey(value);
    return this;
  }

  @Override
  public HttpRequest<T> proxy(ProxyOptions value) {
    exposed().proxy(value);
    return this;
  }

  @Override
  public HttpRequest<T> multipartMixed(boolean value) {
    own().multipartMixed(value);
    return this;
  }

  @Override
  public HttpRequest<T> traceOperation(String value) {
    own().traceOperation(value);
    return this;
  }

  @Override
  public HttpRequest<T> putHeaders(MultiMap headers) {
    own().putHeaders(headers);
    return this;
  }

  @Override
  public HttpRequest<T> putHeader(String name, String value) {
    own().putHeader(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> putHeader(String name, Iterable<String> values) {
    own().putHeader(name, values);
    return this;
  }

  @Override
  public HttpRequest<T> authentication(Credentials credentials) {
    own().authentication(credentials);
    return this;
  }

  @Override
  public HttpRequest<T> addQueryParam(String name, String value) {
    own().addQueryParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setQueryParam(String name, String value) {
    own().setQueryParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setTemplateParam(String name, String value) {
    exposed().setTemplateParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setTemplateParam(String name, List<String> value) {
    exposed().setTemplateParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setTemplateParam(String name, Map<String, String> value) {
    exposed().setTemplateParam(name, value);
    return this;
  }

  @Override
  public HttpMethod method() {
    return plain.method();
  }

  @Override
  public int port() {
    return plain.port();
  }

  @Override
  public String host() {
    return plain.host();
  }

  @Override
  public String virtualHost() {
    return plain.virtualHost();
  }

  @Override
  public String uri() {
    return plain.uri();
  }

  @Override
  public Boolean ssl() {
    return plain.ssl();
  }

  @Override
  public long timeout() {
    return plain.timeout();
  }

  @Override
  public long idleTimeout() {
    return plain.idleTimeout();
  }

  @Override
  public long connectTimeout() {
    return plain.connectTimeout();
  }

  @Override
  public boolean followRedirects() {
    return plain.followRedirects();
  }

  @Override
  public String routingKey() {
    return plain.routingKey();
  }

  @Override
  public ProxyOptions proxy() {
    return exposed().proxy();
  }

  @Override
  public boolean multipartMixed() {
    return plain.multipartMixed();
  }

  @Override
  public String traceOperation() {
    return plain.traceOperation();
  }

  @Override
  public BodyCodec<T> bodyCodec() {
    return plain.bodyCodec();
  }

  @Override
  public MultiMap headers() {
    return exposed().headers();
  }

  @Override
  public MultiMap queryParams() {
    return exposed().queryParams();
  }

  @Override
  public Variables templateParams() {
    return exposed().templateParams();
  }
}
