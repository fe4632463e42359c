package io.vertxretry.http.internal.webclient;

import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.uritemplate.UriTemplate;
import io.vertx.uritemplate.Variables;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** What Web Client's requests do not readily give. */
public final class Requests {
  /** The scheme, host and port of a location that is not relative. */
  private static final Pattern AUTHORITY =
      Pattern.compile("(?:([A-Za-z]+):)?//(?:[^/?#]*@)?(\\[[^\\]]*]|[^:/?#]*)(?::(\\d{1,5}))?");

  private Requests() {}

  /** Adds what Web Client's own copy leaves out. */
  public static <T> HttpRequest<T> copy(HttpRequest<T> request) {
    HttpRequest<T> copy = request.copy().traceOperation(request.traceOperation());
    if (!mayBeTemplate(request)) {
      return copy;
    }
    Variables variables;
    try {
      variables = request.templateParams();
    } catch (IllegalStateException notATemplate) {
      return copy;
    }
    for (String name : variables.names()) {
      Object value = variables.get(name);
      if (value instanceof List) {
        copy.setTemplateParam(name, new ArrayList<>(variables.getList(name)));
      } else if (value instanceof Map) {
        copy.setTemplateParam(name, new LinkedHashMap<>(variables.getMap(name)));
      } else {
        copy.setTemplateParam(name, variables.getSingle(name));
      }
    }
    return copy;
  }

  /**
   * Spares a plain request an exception that costs as much as sending it. A template is expanded
   * anew for each {@code uri()}, and an absolute one has no host.
   */
  @SuppressWarnings({"ReferenceEquality", "IdentityBinaryExpression"})
  private static boolean mayBeTemplate(HttpRequest<?> request) {
    String uri = request.uri();
    return request.host() == null || uri == null || uri.isEmpty() || uri != request.uri();
  }

  /** Names the server, or returns null if only an absolute template that is not given could. */
  public static @Nullable String origin(HttpRequest<?> request, Route route) {
    String named = namedOrigin(request, route.absolute());
    return route.server() == null ? named : named + " at " + route.server();
  }

  /** Names the server that answered, after the request followed these locations. */
  public static @Nullable String origin(
      HttpRequest<?> request, Route route, List<String> redirects) {
    String first = namedOrigin(request, route.absolute());
    String last = first;
    for (String location : redirects) {
      Matcher parts = AUTHORITY.matcher(location.strip());
      if (parts.lookingAt()) {
        boolean ssl =
            parts.group(1) == null
                ? last != null && last.startsWith("https")
                : parts.group(1).equalsIgnoreCase("https");
        last =
            origin(
                ssl,
                parts.group(2),
                parts.group(3) == null ? -1 : Integer.parseInt(parts.group(3)));
      }
    }
    return Objects.equals(last, first) ? origin(request, route) : last;
  }

  private static @Nullable String namedOrigin(
      HttpRequest<?> request, @Nullable UriTemplate absolute) {
    if (request.host() != null) {
      return origin(Boolean.TRUE.equals(request.ssl()), request.host(), request.port());
    }
    try {
      URI uri =
          absolute == null ? null : new URI(absolute.expandToString(request.templateParams()));
      return uri == null || uri.getHost() == null
          ? null
          : origin("https".equalsIgnoreCase(uri.getScheme()), uri.getHost(), uri.getPort());
    } catch (URISyntaxException | NoSuchElementException malformed) {
      // Web Client will say so.
      return null;
    }
  }

  private static String origin(boolean ssl, String host, int port) {
    int usual = ssl ? 443 : 80;
    return (ssl ? "https://" : "http://")
        + host.toLowerCase(Locale.ROOT)
        + ":"
        + (port < 0 ? usual : port);
  }

  static void defaultContentType(HttpRequest<?> request, String contentType) {
    if (!request.headers().contains(HttpHeaders.CONTENT_TYPE)) {
      request.headers().set(HttpHeaders.CONTENT_TYPE, contentType);
    }
  }
}
