package io.vertxretry.support;

import io.vertx.core.VertxOptions;
import io.vertx.core.dns.AddressResolverOptions;
import java.util.List;

/** Host names that resolve with no look-up leaving this machine. */
public final class Names {
  private Names() {}

  /** Returns options that know the names of a hosts file, if one is given. */
  public static VertxOptions onLoopback(String hostsFile) {
    return hostsFile == null
        ? new VertxOptions()
        : new VertxOptions()
            .setAddressResolverOptions(
                new AddressResolverOptions()
                    .setHostsPath(hostsFile)
                    .addServer(Servers.HOST + ":" + Servers.closedPort())
                    .setQueryTimeout(200)
                    .setSearchDomains(List.of()));
  }
}
