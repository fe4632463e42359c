package io.vertxretry.http;

/** How a status that may be retried appears to conditions, backoffs, listeners and the history. */
public final class RetryableStatusException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final int statusCode;

  RetryableStatusException(int statusCode) {
    super("HTTP status " + statusCode, null, true, false);
    this.statusCode = statusCode;
  }

  /** Returns the response's status, which {@code Conditions.code(int)} also reads. */
  public int statusCode() {
    return statusCode;
  }

  /** Returns true, for {@code Conditions.prop("retryable")}. */
  public boolean isRetryable() {
    return true;
  }
}
