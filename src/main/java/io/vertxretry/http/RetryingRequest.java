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
import io.vertxretry.http.internal.webclient.Route;
import io.vertxretry.http.internal.webclient.StreamBodies;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A request of a {@link RetryingClient}. Sending it starts a task, and all else is passed on.
 *
 * @param route what it was made with, and does not tell
 */
record RetryingRequest<T>(HttpRequest<T> plain, Sender sender, Route route)
    implements HttpRequest<T> {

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
    return start(copy -> RequestBody.none());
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
  public <U> HttpRequest<U> as(BodyCodec<U> codec) {
    return new RetryingRequest<>(plain.as(codec), sender, route);
  }

  @Override
  public HttpRequest<T> copy() {
    return new RetryingRequest<>(plain.copy(), sender, route);
  }

  @Override
  public HttpRequest<T> method(HttpMethod value) {
    plain.method(value);
    return this;
  }

  @Override
  public HttpRequest<T> port(int value) {
    plain.port(value);
    return this;
  }

  @Override
  public HttpRequest<T> host(String value) {
    plain.host(value);
    return this;
  }

  @Override
  public HttpRequest<T> virtualHost(String value) {
    plain.virtualHost(value);
    return this;
  }

  @Override
  public HttpRequest<T> uri(String value) {
    plain.uri(value);
    return this;
  }

  @Override
  public HttpRequest<T> ssl(Boolean value) {
    plain.ssl(value);
    return this;
  }

  @Override
  public HttpRequest<T> timeout(long value) {
    plain.timeout(value);
    return this;
  }

  @Override
  public HttpRequest<T> idleTimeout(long value) {
    plain.idleTimeout(value);
    return this;
  }

  @Override
  public HttpRequest<T> connectTimeout(long value) {
    plain.connectTimeout(value);
    return this;
  }

  @Override
  public HttpRequest<T> followRedirects(boolean value) {
    plain.followRedirects(value);
    return this;
  }

  @Override
  public HttpRequest<T> routingKey(String value) {
    plain.routingKey(value);
    return this;
  }

  @Override
  public HttpRequest<T> proxy(ProxyOptions value) {
    plain.proxy(value);
    return this;
  }

  @Override
  public HttpRequest<T> multipartMixed(boolean value) {
    plain.multipartMixed(value);
    return this;
  }

  @Override
  public HttpRequest<T> traceOperation(String value) {
    plain.traceOperation(value);
    return this;
  }

  @Override
  public HttpRequest<T> putHeaders(MultiMap headers) {
    plain.putHeaders(headers);
    return this;
  }

  @Override
  public HttpRequest<T> putHeader(String name, String value) {
    plain.putHeader(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> putHeader(String name, Iterable<String> values) {
    plain.putHeader(name, values);
    return this;
  }

  @Override
  public HttpRequest<T> authentication(Credentials credentials) {
    plain.authentication(credentials);
    return this;
  }

  @Override
  public HttpRequest<T> addQueryParam(String name, String value) {
    plain.addQueryParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setQueryParam(String name, String value) {
    plain.setQueryParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setTemplateParam(String name, String value) {
    plain.setTemplateParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setTemplateParam(String name, List<String> value) {
    plain.setTemplateParam(name, value);
    return this;
  }

  @Override
  public HttpRequest<T> setTemplateParam(String name, Map<String, String> value) {
    plain.setTemplateParam(name, value);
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
    return plain.proxy();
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
    return plain.headers();
  }

  @Override
  public MultiMap queryParams() {
    return plain.queryParams();
  }

  @Override
  public Variables templateParams() {
    return plain.templateParams();
  }
}
