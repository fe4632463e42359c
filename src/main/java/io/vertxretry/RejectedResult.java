package io.vertxretry;

/** Stands in for an error when a backoff is asked about a result that is being retried. */
final class RejectedResult extends RuntimeException {
  private static final long serialVersionUID = 1L;

  // Safe to share: it has no stack, and takes no cause and no suppressed errors.
  @SuppressWarnings("StaticAssignmentOfThrowable")
  static final RejectedResult INSTANCE = new RejectedResult();

  private RejectedResult() {
    super("The result matched retryIfResult", null, false, false);
  }
}
