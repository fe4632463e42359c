package io.vertxretry.service.internal.config;

import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/**
 * The addresses that {@code "*"} may reach: the public ones, and those of {@code allowedNetworks}.
 */
public final class PublicAddresses {
  /**
   * IANA's special-purpose registries, with IPv4 multicast. Other IPv6 ranges lie outside global
   * unicast.
   */
  private static final List<Network> SPECIAL =
      networks(
          "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24 192.31.196.0/24 192.52.193.0/24 192.88.99.0/24 192.168.0.0/16 192.175.48.0/24 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/4 240.0.0.0/4 2001::/23 2001:db8::/32 2002::/16 2620:4f:8000::/48 3fff::/20");

  private static final List<Network> UNICAST = networks("0.0.0.0/0 2000::/3");

  /** An IPv4-mapped or NAT64 address is judged by the IPv4 address that it leads to. */
  private static final List<Network> STAND_FOR_IPV4 = networks("::ffff:0:0/96 64:ff9b::/96");

  private final List<Network> allowed;

  PublicAddresses(List<String> allowedNetworks) {
    this.allowed =
        allowedNetworks.stream().map(text -> Network.parse(text, "allowedNetworks")).toList();
  }

  private static List<Network> networks(String list) {
    return Stream.of(list.split(" ", -1)).map(text -> Network.parse(text, "a range")).toList();
  }

  public boolean allows(byte[] address) {
    if (isIn(allowed, address)) {
      return true;
    }
    return isIn(STAND_FOR_IPV4, address)
        ? allows(Arrays.copyOfRange(address, 12, 16))
        : isIn(UNICAST, address) && !isIn(SPECIAL, address) && !isIsatap(address);
  }

  /** Such an interface identifier names an IPv4 address to tunnel to (RFC 5214). */
  private static boolean isIsatap(byte[] address) {
    return address.length == 16
        && (address[8] & 0xfc) == 0
        && address[9] == 0
        && address[10] == 0x5e
        && address[11] == (byte) 0xfe;
  }

  private static boolean isIn(List<Network> networks, byte[] address) {
    for (Network network : networks) {
      if (network.contains(address)) {
        return true;
      }
    }
    return false;
  }
}
