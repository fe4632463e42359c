package io.vertxretry.service.internal.config;

import io.vertxretry.internal.input.Check;
import java.math.BigInteger;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A range of IP addresses, in CIDR notation. */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
record Network(byte[] prefix, int length) {
  private static final String OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
  private static final Pattern LITERAL =
      Pattern.compile("(?:" + OCTET + "\\.){3}" + OCTET + "|[0-9a-fA-F]*:[0-9a-fA-F:.]+");
  private static final Pattern CIDR = Pattern.compile("([^/]+)(?:/(\\d{1,3}))?");

  /** Reads a range, or one address. */
  static Network parse(String text, String field) {
    Matcher parts = CIDR.matcher(text);
    byte[] address = parts.matches() ? literal(parts.group(1)) : null;
    int bits = address == null ? 0 : address.length * 8;
    int length =
        address == null || parts.group(2) == null ? bits : Integer.parseInt(parts.group(2));
    if (address == null || length > bits) {
      throw Check.refusal(field, "each be a network such as 10.1.0.0/16 or fd00::/8", text);
    }
    BigInteger value = new BigInteger(1, address);
    if (value.signum() != 0 && value.getLowestSetBit() < bits - length) {
      throw Check.refusal(field, "each have only zeros after the prefix length", text);
    }
    return new Network(address, length);
  }

  /** Reads an address in its standard spelling, with no look-up. Null if the text is not one. */
  static byte @Nullable [] literal(String text) {
    boolean isIpv6 = text.contains(":");
    try {
      byte[] address =
          LITERAL.matcher(text).matches()
              ? InetAddress.getByName(isIpv6 ? "[" + text + "]" : text).getAddress()
              : null;
      // Java gives an IPv4-mapped address as IPv4.
      return address != null && isIpv6 && address.length == 4
          ? ByteBuffer.allocate(16).putInt(8, 0xffff).put(12, address).array()
          : address;
    } catch (UnknownHostException malformed) {
      return null;
    }
  }

  boolean contains(byte[] address) {
    int whole = length / 8;
    return address.length == prefix.length
        && Arrays.equals(address, 0, whole, prefix, 0, whole)
        && (length % 8 == 0 || ((address[whole] ^ prefix[whole]) & 0xff) >> (8 - length % 8) == 0);
  }
}
