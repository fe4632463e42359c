package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpConnection;
import io.vertxretry.internal.context.Futures;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Keeps a node's HTTP connections within {@code maxConnections}. The scheduler bounds those in use.
 * This closes idle ones to make room, the least recently used first. Confined to the node's event
 * loop.
 */
public final class Connections {
  private static final class Host {
    int open;
    int idle;
    int asking;
  }

  private static final class Open {
    final String host;
    int requests = 1;

    Open(String host) {
      this.host = host;
    }
  }

  private final Map<HttpConnection, Open> open = new HashMap<>();
  private final Set<HttpConnection> idle = new LinkedHashSet<>();
  private final Map<String, Host> hosts = new HashMap<>();
  private int limit = Integer.MAX_VALUE;
  private int connecting;

  public void setLimit(int limit) {
    this.limit = limit;
  }

  /**
   * Asks the pool for a request, once there is room for a connection that it may have to open. Its
   * user must call {@link #done}.
   */
  Future<HttpClientRequest> request(String name, Supplier<Future<HttpClientRequest>> pool) {
    Host host = host(name);
    int opens = host.asking++ < host.idle ? 0 : 1;
    connecting += opens;
    Future<?> room = open.size() + connecting > limit ? closeIdle() : Future.succeededFuture();
    return room.transform(made -> Futures.attempt(pool))
        .andThen(
            request -> {
              connecting -= opens;
              host.asking--;
              if (request.succeeded()) {
                used(name, request.result().connection());
              }
              countIdle(name, 0);
            });
  }

  private void used(String host, HttpConnection connection) {
    Open known = open.get(connection);
    if (known == null) {
      open.put(connection, new Open(host));
      host(host).open++;
      connection.closeHandler(closed -> forget(connection));
    } else if (known.requests++ == 0 && idle.remove(connection)) {
      countIdle(known.host, -1);
    }
  }

  void done(HttpConnection connection) {
    Open known = open.get(connection);
    if (known != null && --known.requests == 0) {
      idle.add(connection);
      countIdle(known.host, 1);
    }
  }

  /** Closes one idle connection, if there is one that no request is about to be given. */
  Future<?> closeIdle() {
    for (HttpConnection connection : idle) {
      Host host = requireNonNull(hosts.get(requireNonNull(open.get(connection)).host));
      if (host.asking == 0) {
        forget(connection);
        // A TLS peer that has gone silent would hold the close up.
        return Futures.within(1_000, connection.close());
      }
    }
    return Future.succeededFuture();
  }

  private void forget(HttpConnection connection) {
    Open known = open.remove(connection);
    if (known != null) {
      host(known.host).open--;
      countIdle(known.host, idle.remove(connection) ? -1 : 0);
    }
  }

  boolean isOpenTo(String name) {
    Host host = hosts.get(name);
    return host != null && host.open > 0;
  }

  private Host host(String name) {
    return hosts.computeIfAbsent(name, key -> new Host());
  }

  private void countIdle(String name, int change) {
    Host host = host(name);
    host.idle += change;
    if (host.open == 0 && host.asking == 0) {
      hosts.remove(name);
    }
  }
}
