package io.vertxretry.http.internal.wire;

import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import java.time.Duration;
import java.util.Set;

/**
 * Which statuses are transient, which requests are safe to repeat, and how long a server may ask us
 * to wait.
 */
public record HttpRules(Set<Integer> statuses, Set<String> methods, Duration maxRetryAfter) {
  public static final HttpRules DEFAULTS =
      new HttpRules(
          Set.of(408, 429, 500, 502, 503, 504),
          Set.of("GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE", "QUERY"),
          Duration.ofSeconds(60));

  private static final CharSequence KEY = HttpHeaders.createOptimized("Idempotency-Key");

  public boolean isRepeatable(HttpMethod method, MultiMap headers) {
    return methods.contains(method.name()) || hasKey(headers);
  }

  static boolean hasKey(MultiMap headers) {
    String key = headers.get(KEY);
    return key != null && !key.isBlank();
  }
}
