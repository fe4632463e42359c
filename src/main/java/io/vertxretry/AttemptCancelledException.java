package io.vertxretry;

/** An attempt was {@link Attempt#cancel(String) cancelled}. The message is the reason. */
public final class AttemptCancelledException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  AttemptCancelledException(String reason) {
    super(reason);
  }
}
