package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.Address;
import io.vertx.core.net.ClientSSLOptions;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.impl.HttpContext;
import io.vertx.uritemplate.UriTemplate;
import io.vertxretry.http.internal.webclient.Route;
import org.jspecify.annotations.Nullable;

/** What {@link RetryWebClient} returns. All of Web Client's ways to make a request end in these. */
final class RetryingClient implements WebClient {
  private final WebClient plain;
  private final Sender sender;

  RetryingClient(WebClient plain, Sender sender) {
    this.plain = plain;
    this.sender = sender;
  }

  static WebClient unwrap(WebClient client) {
    return client instanceof RetryingClient retrying ? retrying.plain : client;
  }

  private HttpRequest<Buffer> wrap(@Nullable Address server, HttpRequest<Buffer> request) {
    return new RetryingRequest<>(
        request, sender, server == null ? Route.PLAIN : new Route(null, server));
  }

  @Override
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, int port, String host, String uri) {
    return wrap(server, plain.request(method, server, port, host, uri));
  }

  @Override
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, int port, String host, UriTemplate uri) {
    return wrap(server, plain.request(method, server, port, host, uri));
  }

  @Override
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, String host, String uri) {
    return wrap(server, plain.request(method, server, host, uri));
  }

  @Override
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, String host, UriTemplate uri) {
    return wrap(server, plain.request(method, server, host, uri));
  }

  @Override
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, String uri) {
    return wrap(server, plain.request(method, server, uri));
  }

  @Override
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, UriTemplate uri) {
    return wrap(server, plain.request(method, server, uri));
  }

  @Override
  public HttpRequest<Buffer> requestAbs(
      HttpMethod method, @Nullable SocketAddress server, String uri) {
    return wrap(server, plain.requestAbs(method, server, uri));
  }

  @Override
  public HttpRequest<Buffer> requestAbs(
      HttpMethod method, @Nullable SocketAddress server, UriTemplate uri) {
    return new RetryingRequest<>(
        plain.requestAbs(method, server, uri), sender, new Route(uri, server));
  }

  @Override
  @SuppressWarnings({"deprecation", "InlineMeSuggester"})
  public HttpRequest<Buffer> request(
      HttpMethod method, @Nullable SocketAddress server, RequestOptions options) {
    return wrap(
        server != null ? server : options.getServer(), plain.request(method, server, options));
  }

  // The oldest supported Vert.x has no such method to override, or to call.
  @SuppressWarnings("MissingOverride")
  public HttpRequest<Buffer> request(RequestOptions options) {
    return request(options.getMethod(), null, options);
  }

  @Override
  public WebClient addInterceptor(Handler<HttpContext<?>> interceptor) {
    plain.addInterceptor(interceptor);
    return this;
  }

  @Override
  public Future<Boolean> updateSSLOptions(ClientSSLOptions options, boolean force) {
    return plain.updateSSLOptions(options, force);
  }

  @Override
  public void close() {
    sender.closing().close();
    plain.close();
  }
}
