package io.vertxretry.http;

import io.vertx.core.http.HttpMethod;
import io.vertxretry.internal.input.Check;
import java.time.Duration;
import java.util.Set;
import java.util.stream.Collectors;

/** What an {@link HttpRetry} retries. Options are copied when they are used. */
public final class HttpRetryOptions {
  private Set<Integer> statuses = Set.of(408, 429, 500, 502, 503, 504);
  private Set<String> methods = Set.of("GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE", "QUERY");
  private Duration maxRetryAfter = Duration.ofSeconds(60);

  /** Creates the default options. */
  public HttpRetryOptions() {}

  /**
   * Replaces the statuses to retry, which are 408, 429, 500, 502, 503 and 504.
   *
   * @throws IllegalArgumentException if one is not from 100 to 599
   */
  public HttpRetryOptions setStatuses(Set<Integer> statuses) {
    for (Integer status : Check.notNull(statuses, "statuses")) {
      if (status == null || status < 100 || status > 599) {
        throw Check.refusal("statuses", "each be from 100 to 599", status);
      }
    }
    this.statuses = Set.copyOf(statuses);
    return this;
  }

  /**
   * Replaces the methods that are safe to repeat: GET, HEAD, OPTIONS, TRACE, PUT, DELETE and QUERY.
   */
  public HttpRetryOptions setMethods(Set<HttpMethod> methods) {
    this.methods =
        Check.notNull(methods, "methods").stream()
            .map(method -> Check.notNull(method, "each of methods").name())
            .collect(Collectors.toUnmodifiableSet());
    return this;
  }

  /**
   * Sets the longest {@code Retry-After} to wait for, which is 60 s. A response that asks for more
   * is returned at once.
   *
   * @throws IllegalArgumentException if the duration is negative
   */
  public HttpRetryOptions setMaxRetryAfter(Duration maxRetryAfter) {
    this.maxRetryAfter = Check.notNegative(maxRetryAfter, "maxRetryAfter");
    return this;
  }

  Rules rules() {
    return new Rules(statuses, methods, maxRetryAfter);
  }
}
