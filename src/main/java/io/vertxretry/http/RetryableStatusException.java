package io.vertxretry.http;

import io.vertx.core.MultiMap;
import org.jspecify.annotations.Nullable;

/** How a status that may be retried appears to conditions, backoffs, listeners and the history. */
public final class RetryableStatusException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final int statusCode;
  private final transient @Nullable MultiMap headers;

  RetryableStatusException(int statusCode, MultiMap headers) {
    super("HTTP status " + statusCode, null, true, false);
    this.statusCode = statusCode;
    this.headers = headers;
  }

  /** Returns the response's status, which {@code Conditions.code(int)} also reads. */
  public int statusCode() {
    return statusCode;
  }

  /**
   * Returns the response's headers, as for a backoff that reads a rate limit. They are not
   * serialized.
   */
  public MultiMap headers() {
    return headers != null ? headers : MultiMap.caseInsensitiveMultiMap();
  }

  /** Returns true, for {@code Conditions.prop("retryable")}. */
  public boolean isRetryable() {
    return true;
  }
}
