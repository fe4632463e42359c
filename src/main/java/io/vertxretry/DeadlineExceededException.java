package io.vertxretry;

import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.util.List;

/** The task's deadline came, or its next wait would have reached it. */
public final class DeadlineExceededException extends RetryException {
  private static final long serialVersionUID = 1L;

  DeadlineExceededException(
      Duration deadline, String taskId, int attempts, List<Throwable> history) {
    super("could not meet its deadline of " + Durations.show(deadline), taskId, attempts, history);
  }
}
