package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.SocketAddress;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.service.internal.config.AllowList;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.config.Url;
import java.util.Collections;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Gets the connections of one deployment's HTTP jobs, to addresses that the allow-list lets
 * through.
 */
public final class Connector {
  static final long SHORTAGE_PAUSE_MILLIS = 100;

  private static final int MAX_HEADER_BYTES = 256 << 10;

  /** A connection that is not made keeps its permit until this, though its attempt may be over. */
  private static final int CONNECT_MILLIS = 10_000;

  private static final Pattern SHORTAGE =
      Pattern.compile("(?i)too many open files|cannot assign requested address|no buffer space");

  private final Vertx vertx;
  private final HttpClient client;
  private final AllowList allowed;
  private final Connections connections;

  public Connector(
      Vertx vertx,
      ServiceConfig config,
      @Nullable HttpClientOptions given,
      Connections connections) {
    HttpClientOptions options =
        given == null ? new HttpClientOptions() : new HttpClientOptions(given);
    // A shared client would be another's, with that one's options and connections.
    options.setShared(false).setPipelining(false);
    if (options.getMaxHeaderSize() == HttpClientOptions.DEFAULT_MAX_HEADER_SIZE) {
      options.setMaxHeaderSize(MAX_HEADER_BYTES);
    }
    if (options.getConnectTimeout() == HttpClientOptions.DEFAULT_CONNECT_TIMEOUT) {
      options.setConnectTimeout(CONNECT_MILLIS);
    }
    int perHost =
        Math.min(config.maxConnections(), Collections.max(config.limits().hosts().values()));
    this.vertx = vertx;
    this.client =
        vertx.createHttpClient(
            options,
            new PoolOptions().setHttp1MaxSize(perHost).setHttp2MaxSize(Math.min(perHost, 8)));
    this.allowed = config.allowed();
    this.connections = connections;
  }

  /** Its user must call {@link #done} with the request's connection. */
  Future<HttpClientRequest> request(HttpTarget target) {
    Url url = target.url();
    RequestOptions options = url.requestOptions(target.method()).setHeaders(target.headers());
    if (allowed.names(url)) {
      return connections.request(target.name(), () -> client.request(options));
    }
    return Contexts.resolve(vertx, url.bareHost())
        .compose(
            address -> {
              allowed.checkResolved(url, address.getAddress(), "the URL");
              // To the address that was checked: a second look-up could give another.
              options.setServer(
                  SocketAddress.inetSocketAddress(url.port(), address.getHostAddress()));
              return connections.request(
                  target.name() + " " + address.getHostAddress(), () -> client.request(options));
            });
  }

  void done(HttpConnection connection) {
    connections.done(connection);
  }

  /**
   * If the failure is this machine's lack of sockets, frees one and returns when to try again.
   * Otherwise returns null.
   */
  @Nullable Future<?> freeSocketIfShort(Throwable error) {
    return Causes.any(error, cause -> SHORTAGE.matcher(String.valueOf(cause.getMessage())).find())
        ? connections.closeIdle().transform(closed -> vertx.timer(SHORTAGE_PAUSE_MILLIS))
        : null;
  }

  public Future<Void> close() {
    return client.close();
  }
}
