package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.dns.DnsClient;
import io.vertx.core.dns.DnsClientOptions;
import io.vertxretry.internal.context.Futures;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds a name's IPv6 addresses, which Vert.x's resolver drops if the name has an IPv4 one. It is
 * asked only when those are of no use.
 */
final class Ipv6Addresses {
  private static final long QUERY_MILLIS = 2_000;

  private final Vertx vertx;
  private @Nullable DnsClient client;

  Ipv6Addresses(Vertx vertx) {
    this.vertx = vertx;
  }

  /** Gives those that the resolver left out. It never fails. */
  Future<List<InetAddress>> beside(List<InetAddress> resolved) {
    // The name as it was found, with any search domain. An address from the hosts file has none,
    // and no name server may add to that.
    String name = resolved.isEmpty() ? "" : resolved.get(0).toString().split("/", -1)[0];
    if (!name.contains(".") || resolved.stream().anyMatch(Inet6Address.class::isInstance)) {
      return Future.succeededFuture(List.of());
    }
    return Futures.attempt(() -> client().resolveAAAA(name))
        .map(literals -> literals.stream().map(Ipv6Addresses::address).toList())
        .otherwise(List.of());
  }

  private DnsClient client() {
    if (client == null) {
      client = vertx.createDnsClient(new DnsClientOptions().setQueryTimeout(QUERY_MILLIS));
    }
    return client;
  }

  private static InetAddress address(String literal) {
    try {
      return InetAddress.getByName(literal);
    } catch (UnknownHostException malformed) {
      throw new IllegalStateException(malformed);
    }
  }

  Future<?> close() {
    return client == null ? Future.succeededFuture() : client.close();
  }
}
