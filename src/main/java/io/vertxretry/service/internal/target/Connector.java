package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.SocketAddress;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.service.internal.config.AllowList;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.config.Url;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Gets the connections of one deployment's HTTP jobs. */
public final class Connector {
  static final long SHORTAGE_PAUSE_MILLIS = 100;

  private static final int MAX_HEADER_BYTES = 256 << 10;

  /** A connection that is not made keeps its permit until this, though its attempt may be over. */
  private static final int CONNECT_MILLIS = 10_000;

  /** How long one address has to itself before the next is tried beside it. */
  private static final long NEXT_ADDRESS_MILLIS = 250;

  private static final Pattern SHORTAGE =
      Pattern.compile("(?i)too many open files|cannot assign requested address|no buffer space");

  private final Vertx vertx;
  private final HttpClient client;
  private final Predicate<String> isProxied;
  private final Connections connections;
  private final AllowList allowed;
  private final Ipv6Addresses ipv6;

  /** Counts those that a name server answered. */
  long lookUpsAnswered;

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
    this.isProxied = proxied(options);
    this.connections = connections;
    this.allowed = config.allowed();
    this.ipv6 = new Ipv6Addresses(vertx);
  }

  /** Reads the hosts that bypass the proxy as Vert.x does. */
  private static Predicate<String> proxied(HttpClientOptions options) {
    List<Pattern> direct =
        requireNonNullElse(options.getNonProxyHosts(), List.<String>of()).stream()
            .map(glob -> Pattern.compile(glob.replace(".", "\\.").replace("*", ".*")))
            .toList();
    return host ->
        options.getProxyOptions() != null
            && direct.stream().noneMatch(pattern -> pattern.matcher(host).matches());
  }

  boolean isProxied(Url url) {
    return isProxied.test(url.host());
  }

  /**
   * Connects to one of the addresses that the allow-list lets through, and never to one that it has
   * not seen. With none given, it goes through the proxy. Its user must call {@link #done} with the
   * request's connection.
   */
  Future<HttpClientRequest> request(HttpTarget target, List<InetAddress> resolved) {
    return race(
        target,
        resolved.isEmpty() ? List.of("") : servers(target, resolved),
        () ->
            ipv6.beside(resolved)
                .compose(
                    more ->
                        race(
                            target,
                            servers(target, more),
                            () ->
                                Future.failedFuture(
                                    AllowList.notPublic(target.url(), "the URL")))));
  }

  private List<String> servers(HttpTarget target, List<InetAddress> addresses) {
    List<String> servers = new ArrayList<>(addresses.size());
    for (InetAddress address : allowed.allowedOf(target.url(), addresses)) {
      String server =
          address instanceof Inet6Address
              ? "[" + address.getHostAddress() + "]"
              : address.getHostAddress();
      // One that is known to take connections goes first.
      servers.add(
          addresses.size() > 1 && connections.isOpenTo(target.name() + " " + server)
              ? 0
              : servers.size(),
          server);
    }
    return servers;
  }

  /** Tries each in turn, and then the last resort. If all fail, the error is the first one's. */
  private Future<HttpClientRequest> race(
      HttpTarget target, List<String> servers, Supplier<Future<HttpClientRequest>> lastResort) {
    if (servers.isEmpty()) {
      return lastResort.get();
    }
    RequestOptions options =
        target.url().requestOptions(target.method()).setHeaders(target.headers());
    String server = servers.get(0);
    String name = target.name() + " " + server;
    options.setServer(
        server.isEmpty() ? null : SocketAddress.inetSocketAddress(target.url().port(), server));
    boolean isKnown = connections.isOpenTo(name);
    Future<HttpClientRequest> first = connections.request(name, () -> client.request(options));
    return (isKnown && servers.size() == 1 ? first : Futures.within(NEXT_ADDRESS_MILLIS, first))
        .recover(
            slowOrFailed -> {
              Future<HttpClientRequest> rest =
                  race(target, servers.subList(1, servers.size()), lastResort);
              return Future.any(first, rest)
                  .transform(
                      any -> {
                        boolean restWon = rest.succeeded() && !first.succeeded();
                        (restWon ? first : rest).onSuccess(this::discard);
                        return restWon ? rest : first;
                      });
            });
  }

  /** Gives back a request that will not be sent. */
  void discard(HttpClientRequest request) {
    Wire.discard(request.exceptionHandler(reset -> {}), new CancellationException());
    done(request.connection());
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
    return Future.join(client.close(), ipv6.close()).mapEmpty();
  }
}
