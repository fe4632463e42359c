package io.vertxretry.service.internal.config;

import io.vertxretry.internal.abort.AbortConsumer;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.internal.input.Warnings;
import io.vertxretry.service.internal.protocol.Refusal;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Where jobs may be sent.
 *
 * @param hosts in lower case, each with or without a port, and with {@code *.} in front for its
 *     subdomains
 * @param anyHost what {@code "*"} may reach, or null if that is not listed
 */
public record AllowList(
    Set<String> hosts,
    @Nullable PublicAddresses anyHost,
    List<String> addresses,
    List<String> ownAddresses) {
  /** Resolvers read such a host as an IPv4 address, each in its own way. */
  private static final Pattern ENDS_IN_NUMBER =
      Pattern.compile("(?:.*\\.)?(?:\\d+|0x\\p{XDigit}*)\\.?");

  static AllowList read(Fields config, List<String> ownAddresses) {
    Set<String> hosts = new HashSet<>();
    for (String entry :
        config.has("allowedHosts") ? config.texts("allowedHosts") : List.<String>of()) {
      hosts.add(entry.equals("*") ? entry : hostEntry("allowedHosts", entry));
    }
    PublicAddresses anyHost =
        new PublicAddresses(
            config.has("allowedNetworks") ? config.texts("allowedNetworks") : List.of());
    if (config.has("allowedNetworks") && !hosts.contains("*")) {
      Warnings.log("allowedNetworks has no effect unless allowedHosts has \"*\"");
    }
    List<String> addresses =
        config.has("allowedAddresses") ? config.texts("allowedAddresses") : List.of("*");
    addresses.forEach(entry -> addressEntry("allowedAddresses", entry));
    addresses.stream()
        .filter(entry -> entry.startsWith("[") || entry.contains(" "))
        .forEach(
            entry ->
                Warnings.log(
                    "allowedAddresses has the address "
                        + Check.show(entry)
                        + ". To list several in one string, use commas and no brackets"));
    return new AllowList(hosts, hosts.contains("*") ? anyHost : null, addresses, ownAddresses);
  }

  /** Checks an entry for hosts, and returns it as {@link #entriesFor} would. */
  static String hostEntry(String field, String entry) {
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
          field
              + " must each be a host or host:port, with no scheme or path, and a * only alone or as in *.example.com, but "
              + shown
              + hint(entry));
    }
    return prefix + host;
  }

  /** Checks an entry for addresses. */
  static String addressEntry(String field, String entry) {
    if (entry.isEmpty() || entry.substring(0, entry.length() - 1).contains("*")) {
      throw Check.refusal(field, "each have a * only at the end", entry);
    }
    return entry;
  }

  /** Returns the entries that would name a host, the closest first. */
  static List<String> entriesFor(String host, int port, boolean isDefaultPort) {
    List<String> entries = new ArrayList<>();
    for (int dot = -1; entries.isEmpty() || dot >= 0; dot = host.indexOf('.', dot + 1)) {
      String name = dot < 0 ? host : "*" + host.substring(dot);
      entries.add(name + ":" + port);
      if (isDefaultPort) {
        entries.add(name);
      }
    }
    return entries;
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
    return address.equals(AbortConsumer.ADDRESS)
        || address.startsWith(AbortConsumer.ADDRESS + ".")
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
    for (String entry : addresses) {
      if (matches(entry, address)) {
        return true;
      }
    }
    return false;
  }

  private static boolean matches(String entry, String address) {
    return entry.endsWith("*")
        ? address.startsWith(entry.substring(0, entry.length() - 1))
        : entry.equals(address);
  }

  /**
   * Tells whether the host is listed by name. If not, the address of each connection must pass
   * {@link #allowedOf}.
   */
  public boolean names(Url url) {
    return hosts.size() > (anyHost == null ? 0 : 1)
        && !Collections.disjoint(hosts, entriesFor(url.host(), url.port(), url.hasDefaultPort()));
  }

  /** Refuses what can be refused with no look-up. */
  public void checkHost(Url url, String field) {
    if (names(url)) {
      return;
    }
    if (anyHost == null) {
      throw refusal(field, url.hostAndPort(), "is not in allowedHosts");
    }
    if (url.host().startsWith("[") || ENDS_IN_NUMBER.matcher(url.host()).matches()) {
      byte[] address = Network.literal(url.bareHost());
      if (address == null) {
        throw refusal(field, url.hostAndPort(), "is not an IP address in its standard spelling");
      }
      if (!anyHost.allows(address)) {
        throw notPublic(url, field);
      }
    }
  }

  /** Returns those of a host's addresses that may be connected to. */
  public List<InetAddress> allowedOf(Url url, List<InetAddress> resolved) {
    return names(url)
        ? resolved
        : resolved.stream()
            .filter(address -> anyHost != null && anyHost.allows(address.getAddress()))
            .toList();
  }

  /** It does not give the address, which would tell a customer about the network. */
  public static Refusal notPublic(Url url, String field) {
    return refusal(
        field, url.hostAndPort(), "has an address that is not public, and not in allowedNetworks");
  }

  private static Refusal refusal(String field, String target, String problem) {
    return new Refusal(Refusal.NOT_ALLOWED, field + ": " + Check.show(target) + " " + problem);
  }
}
