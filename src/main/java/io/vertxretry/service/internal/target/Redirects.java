package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpMethod;
import io.vertxretry.service.internal.config.Url;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Where a redirect leads, as RFC 3986 resolves it, and what a request may take there. */
final class Redirects {
  static final int LIMIT = 16;
  static final String FIELD = "a redirect's Location";

  private static final Set<Integer> STATUSES = Set.of(301, 302, 303, 307, 308);
  private static final Set<String> HARMLESS = Set.of("accept", "accept-language", "user-agent");

  /** Without these a body would be misread, or a repeat of it not be known for one. */
  private static final Set<String> OF_THE_BODY =
      Set.of("content-type", "content-encoding", "idempotency-key");

  private static final Pattern REFERENCE =
      Pattern.compile(
          "(?:([A-Za-z][A-Za-z0-9+.-]*):)?(?://([^/?#]*))?([^?#]*)(?:\\?([^#]*))?(?:#.*)?");

  /**
   * What servers leave unescaped, and browsers put up with. Each character of a header is one byte.
   */
  private static final Pattern STRAYS = Pattern.compile("[^\\x21-\\x7e]|[\"<>^`{|}\\\\]");

  private Redirects() {}

  /** Returns the request that follows, or null if the response is not a redirect to follow. */
  static @Nullable HttpTarget next(HttpTarget from, int status, @Nullable String location) {
    boolean keepsMethod = from.isRead() || status == 307 || status == 308;
    if (location == null || !STATUSES.contains(status) || !(keepsMethod || status == 303)) {
      return null;
    }
    Url to = resolve(from.url(), location);
    boolean keepsRequest = keepsMethod && !from.isRead();
    MultiMap headers = MultiMap.caseInsensitiveMultiMap();
    from.headers()
        .forEach(
            (name, value) -> {
              String lower = name.toLowerCase(Locale.ROOT);
              if (to.hasOriginOf(from.url())
                  || HARMLESS.contains(lower)
                  || (keepsRequest && OF_THE_BODY.contains(lower))) {
                headers.add(name, value);
              }
            });
    return new HttpTarget(
        keepsMethod ? from.method() : HttpMethod.GET,
        to,
        location,
        headers,
        keepsRequest ? from.body() : null,
        from.idempotent());
  }

  /** Not {@code URI.resolve}, which follows an older RFC and merges slashes. */
  static Url resolve(Url base, String location) {
    Matcher parts =
        REFERENCE.matcher(
            STRAYS
                .matcher(location.strip())
                .replaceAll(c -> "%%%02X".formatted(c.group().charAt(0) & 0xff)));
    if (!parts.matches()) {
      throw new IllegalArgumentException(FIELD + " must be a valid URL");
    }
    String scheme = parts.group(1);
    String path = parts.group(3);
    String query = parts.group(4);
    if (scheme != null || parts.group(2) != null) {
      String start =
          requireNonNullElse(scheme, base.ssl() ? "https" : "http")
              + "://"
              + requireNonNullElse(parts.group(2), "");
      return Url.parse(start, FIELD).at(withoutDots(path.isEmpty() ? "/" : path), query);
    }
    if (path.isEmpty()) {
      return base.at(base.path(), query != null ? query : base.query());
    }
    String directory =
        path.startsWith("/") ? "" : base.path().substring(0, base.path().lastIndexOf('/') + 1);
    return base.at(withoutDots(directory + path), query);
  }

  private static String withoutDots(String path) {
    Deque<String> kept = new ArrayDeque<>();
    String[] segments = path.substring(1).split("/", -1);
    for (int i = 0; i < segments.length; i++) {
      if (segments[i].equals("..")) {
        kept.pollLast();
      }
      if (!segments[i].equals(".") && !segments[i].equals("..")) {
        kept.add(segments[i]);
      } else if (i == segments.length - 1) {
        kept.add("");
      }
    }
    return "/" + String.join("/", kept);
  }
}
