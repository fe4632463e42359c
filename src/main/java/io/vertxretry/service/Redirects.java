package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Follows redirects as Web Client does, but only to allowed hosts, and takes no secret elsewhere.
 */
record Redirects(AllowList allowed)
    implements Function<HttpClientResponse, Future<RequestOptions>> {
  private static final Set<Integer> STATUSES = Set.of(301, 302, 303, 307, 308);
  private static final List<String> HARMLESS_HEADERS =
      List.of("Accept", "Accept-Language", "User-Agent");
  private static final String FIELD = "a redirect's Location";

  @Override
  public @Nullable Future<RequestOptions> apply(HttpClientResponse response) {
    HttpClientRequest request = response.request();
    String location = response.getHeader(HttpHeaders.LOCATION);
    boolean isRead =
        request.getMethod().equals(HttpMethod.GET) || request.getMethod().equals(HttpMethod.HEAD);
    if (location == null
        || !STATUSES.contains(response.statusCode())
        || !(isRead || response.statusCode() == 303)) {
      return null;
    }
    if (!"0".equals(response.getHeader(HttpHeaders.CONTENT_LENGTH))) {
      // Nobody reads a redirect's body, which would keep its connection for as long as it lasts.
      response.exceptionHandler(wasReset -> {});
      request.reset();
    }
    return Future.future(
        next ->
            next.complete(
                follow(request, location, isRead ? request.getMethod() : HttpMethod.GET)));
  }

  private RequestOptions follow(HttpClientRequest request, String location, HttpMethod method) {
    Url from = Url.parse(request.absoluteURI(), FIELD);
    Url to = from.resolve(location, FIELD);
    allowed.checkHost(to, FIELD);
    RequestOptions options = to.requestOptions(method).setHeaders(HttpHeaders.headers());
    request
        .headers()
        .forEach(
            (name, value) -> {
              boolean kept =
                  to.hasOriginOf(from)
                      ? !Headers.isFraming(name)
                      : HARMLESS_HEADERS.stream().anyMatch(name::equalsIgnoreCase);
              if (kept) {
                options.addHeader(name, value);
              }
            });
    return options;
  }
}
