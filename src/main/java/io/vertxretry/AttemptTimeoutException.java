package io.vertxretry;

import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** An attempt took too long. Its work may still have happened, so the condition is asked. */
public final class AttemptTimeoutException extends TimeoutException {
  private static final long serialVersionUID = 1L;

  AttemptTimeoutException(int attempt, Duration limit, @Nullable Throwable cause) {
    super("Attempt " + attempt + " timed out after " + Durations.show(limit));
    if (cause != null) {
      initCause(cause);
    }
  }

  /** Returns true, for {@code Conditions.prop("retryable")}. */
  public boolean isRetryable() {
    return true;
  }

  /** Records no stack, which would show only a timer. */
  @Override
  public synchronized Throwable fillInStackTrace() {
    return this;
  }
}
