package io.vertxretry.service.internal.config;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertxretry.internal.input.Fields;
import java.net.IDN;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URLDecoder;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * An HTTP URL, taken apart once. The allow-list and the client both use these parts, so they cannot
 * read one URL in two ways.
 *
 * @param host in lower case, and in brackets if it is an IPv6 address
 */
public record Url(
    boolean ssl,
    @Nullable String userInfo,
    String host,
    int port,
    String path,
    @Nullable String query) {
  // Not URI.getHost(), which refuses the underscores that containers' names often have.
  private static final Pattern HOST_AND_PORT =
      Pattern.compile("([a-z0-9_][a-z0-9._-]{0,252}|\\[[0-9a-f:.]{2,45}])(?::(\\d{1,5}))?");

  private static final Pattern OTHER_LETTERS =
      Pattern.compile("((?:[\\w.-]|%[89a-fA-F]\\p{XDigit}){1,2000}+)(:\\d*|)");

  /** Java has the rules of 2003, by which these would lead to another owner's domain. */
  private static final Pattern READ_IN_TWO_WAYS =
      Pattern.compile("[\\u00df\\u1e9e\\u03c2\\u200c\\u200d]");

  private static final Pattern SCHEME = Pattern.compile("(?i)https?://");

  private static final Pattern BEYOND_ASCII = Pattern.compile("[^\\x00-\\x7f]+");

  /** Returns the text in the form that {@link #host} or {@link #hostAndPort} has, or null. */
  static @Nullable String normalHostAndPort(String text) {
    Matcher parts = HOST_AND_PORT.matcher(text.toLowerCase(Locale.ROOT));
    if (!parts.matches()) {
      return null;
    }
    if (parts.group(2) == null) {
      return parts.group(1);
    }
    int port = Integer.parseInt(parts.group(2));
    return port < 1 || port > 65535 ? null : parts.group(1) + ":" + port;
  }

  /** Reads an absolute URL. A refusal never quotes it, since it may hold credentials. */
  public static Url parse(String typed, String field) {
    String text = Fields.trim(typed);
    if (!SCHEME.matcher(text).lookingAt()) {
      throw new IllegalArgumentException(
          field + " must be an absolute URL that starts with http:// or https://");
    }
    URI uri = syntax(text, field);
    boolean ssl = "https".equalsIgnoreCase(uri.getScheme());
    String authority = Objects.requireNonNullElse(uri.getRawAuthority(), "");
    int at = authority.indexOf('@');
    String server = normalHostAndPort(inPunycode(authority.substring(at + 1), field));
    if (server == null) {
      throw new IllegalArgumentException(
          field + " must have a valid host, and a port from 1 to 65535 if any");
    }
    int colon = server.indexOf(':', server.indexOf(']') + 1);
    return new Url(
        ssl,
        at < 0 ? null : authority.substring(0, at),
        colon < 0 ? server : server.substring(0, colon),
        colon < 0 ? defaultPort(ssl) : Integer.parseInt(server.substring(colon + 1)),
        uri.getRawPath().isEmpty() ? "/" : uri.getRawPath(),
        uri.getRawQuery());
  }

  /** A name's other letters are percent-encoded by now, as they also are in a redirect. */
  private static String inPunycode(String server, String field) {
    Matcher parts = server.contains("%") ? OTHER_LETTERS.matcher(server) : null;
    if (parts == null || !parts.matches()) {
      return server;
    }
    String host = URLDecoder.decode(parts.group(1), UTF_8);
    if (READ_IN_TWO_WAYS.matcher(host).find()) {
      throw new IllegalArgumentException(
          field + " must have its host in Punycode (xn--), since a letter of it has two encodings");
    }
    try {
      return IDN.toASCII(host, IDN.ALLOW_UNASSIGNED) + parts.group(2);
    } catch (IllegalArgumentException noName) {
      return server;
    }
  }

  private static URI syntax(String text, String field) {
    try {
      // Not toASCIIString(), which normalizes the text and so changes its bytes.
      return new URI(BEYOND_ASCII.matcher(text).replaceAll(run -> percentEncode(run.group())));
    } catch (URISyntaxException bad) {
      throw new IllegalArgumentException(
          field
              + " must be a valid URL: "
              + bad.getReason()
              + (bad.getIndex() < 0 ? "" : " at index " + bad.getIndex()));
    }
  }

  private static String percentEncode(String text) {
    return HexFormat.of().withPrefix("%").withUpperCase().formatHex(text.getBytes(UTF_8));
  }

  /** Returns another place on the same server. */
  public Url at(String otherPath, @Nullable String otherQuery) {
    return new Url(ssl, null, host, port, otherPath, otherQuery);
  }

  private static int defaultPort(boolean ssl) {
    return ssl ? 443 : 80;
  }

  boolean hasDefaultPort() {
    return port == defaultPort(ssl);
  }

  /** Returns the host with no brackets. */
  public String bareHost() {
    return host.startsWith("[") ? host.substring(1, host.length() - 1) : host;
  }

  public String hostAndPort() {
    return host + ":" + port;
  }

  private String pathAndQuery() {
    return query == null ? path : path + "?" + query;
  }

  public boolean hasOriginOf(Url other) {
    return ssl == other.ssl && hostAndPort().equals(other.hostAndPort());
  }

  public RequestOptions requestOptions(HttpMethod method) {
    return new RequestOptions()
        .setMethod(method)
        .setSsl(ssl)
        .setHost(host)
        .setPort(port)
        .setURI(pathAndQuery());
  }

  /** Leaves out what may be secret. */
  @Override
  public String toString() {
    return hostAndPort();
  }
}
