package io.vertxretry.service.internal.config;

import io.vertxretry.internal.abort.AbortConsumer;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Where jobs may be sent.
 *
 * @param hosts in lower case, each with or without a port, and with {@code *.} in front for its
 *     subdomains
 */
public record AllowList(Set<String> hosts, List<String> addresses, List<String> ownAddresses) {

  static AllowList read(Fields config, List<String> ownAddresses) {
    Set<String> hosts = new HashSet<>();
    for (String entry :
        config.has("allowedHosts") ? config.texts("allowedHosts") : List.<String>of()) {
      String prefix = entry.startsWith("*.") ? "*." : "";
      String host = Url.normalHostAndPort(entry.substring(prefix.length()));
      // An address has no subdomains.
      if (host == null || (!prefix.isEmpty() && host.matches("\\[.*|[0-9.:]+"))) {
        // What is wrong with it may be credentials, which must not reach a log.
        String shown =
            entry.contains("@") || entry.contains("?")
                ? "one has credentials or a query"
                : "one was " + Check.show(entry);
        throw new IllegalArgumentException(
            "allowedHosts must each be a host or host:port, with no scheme or path, and a * only as in *.example.com, but "
                + shown
                + hint(entry));
      }
      hosts.add(prefix + host);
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

  private static String hint(String host) {
    if (!host.chars().allMatch(c -> c < 128)) {
      return "; write a name with other letters in Punycode (xn--)";
    }
    return host.matches("[0-9a-fA-F.]*(:[0-9a-fA-F.]*){2,}")
        ? "; put an IPv6 address in brackets"
        : "";
  }

  /** Tells whether the address is one that aborts or Vert.x's own replies use. */
  static boolean isReserved(String address) {
    return (address + ".").startsWith(AbortConsumer.ADDRESS + ".")
        || address.startsWith("__vertx.");
  }

  public void checkAddress(String address, String field) {
    if (isOwn(address)) {
      throw refusal(field, address, "is one of the module's own addresses");
    }
    if (!isListed(address)) {
      throw refusal(field, address, "is not in allowedAddresses");
    }
  }

  public boolean allowsAddress(String address) {
    return !isOwn(address) && isListed(address);
  }

  private boolean isOwn(String address) {
    return isReserved(address) || ownAddresses.contains(address);
  }

  private boolean isListed(String address) {
    return addresses.stream().anyMatch(entry -> matches(entry, address));
  }

  private static boolean matches(String entry, String address) {
    return entry.endsWith("*")
        ? address.startsWith(entry.substring(0, entry.length() - 1))
        : entry.equals(address);
  }

  public void checkHost(Url url, String field) {
    String host = url.host();
    boolean allowed = has(host, url);
    for (int dot = host.indexOf('.'); dot >= 0 && !allowed; dot = host.indexOf('.', dot + 1)) {
      allowed = has("*" + host.substring(dot), url);
    }
    if (!allowed) {
      throw refusal(field, url.hostAndPort(), "is not in allowedHosts");
    }
  }

  private boolean has(String entry, Url url) {
    return hosts.contains(entry + ":" + url.port())
        || (url.hasDefaultPort() && hosts.contains(entry));
  }

  private static Refusal refusal(String field, String target, String problem) {
    return new Refusal(Refusal.NOT_ALLOWED, field + ": " + Check.show(target) + " " + problem);
  }
}
