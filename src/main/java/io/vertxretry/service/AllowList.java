package io.vertxretry.service;

import io.vertxretry.Retry;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Where jobs may be sent.
 *
 * @param hosts in lower case, each with or without a port
 */
record AllowList(Set<String> hosts, List<String> addresses, List<String> ownAddresses) {

  static AllowList read(Fields config, List<String> ownAddresses) {
    Set<String> hosts = new HashSet<>();
    for (String entry :
        config.has("allowedHosts") ? config.texts("allowedHosts") : List.<String>of()) {
      String host = Url.normalHostAndPort(entry);
      if (host == null) {
        // What is wrong with it may be credentials, which must not reach a log.
        String shown =
            entry.contains("@") || entry.contains("?")
                ? "one has credentials or a query"
                : "one was " + Check.show(entry);
        throw new IllegalArgumentException(
            "allowedHosts must each be a host or host:port, with no scheme, path or *, but "
                + shown);
      }
      hosts.add(host);
    }
    List<String> addresses =
        config.has("allowedAddresses") ? config.texts("allowedAddresses") : List.of("*");
    for (String entry : addresses) {
      if (entry.substring(0, entry.length() - 1).contains("*")) {
        throw Check.refusal("allowedAddresses", "each have a * only at the end", entry);
      }
    }
    return new AllowList(hosts, addresses, ownAddresses);
  }

  /** Tells whether the address is one that aborts or Vert.x's own replies use. */
  static boolean isReserved(String address) {
    return (address + ".").startsWith(Retry.ABORT_ADDRESS + ".") || address.startsWith("__vertx.");
  }

  void checkAddress(String address, String field) {
    if (isReserved(address) || ownAddresses.contains(address)) {
      throw refusal(field, address, "is one of the module's own addresses");
    }
    if (addresses.stream().noneMatch(entry -> matches(entry, address))) {
      throw refusal(field, address, "is not in allowedAddresses");
    }
  }

  private static boolean matches(String entry, String address) {
    return entry.endsWith("*")
        ? address.startsWith(entry.substring(0, entry.length() - 1))
        : entry.equals(address);
  }

  void checkHost(Url url, String field) {
    if (!hosts.contains(url.hostAndPort())
        && !(url.hasDefaultPort() && hosts.contains(url.host()))) {
      throw refusal(field, url.hostAndPort(), "is not in allowedHosts");
    }
  }

  private static JobException refusal(String field, String target, String problem) {
    return new JobException(
        JobException.Code.NOT_ALLOWED, field + ": " + Check.show(target) + " " + problem);
  }
}
