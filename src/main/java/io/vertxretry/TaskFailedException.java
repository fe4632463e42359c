package io.vertxretry;

import io.vertxretry.policy.RetryPolicy;
import java.util.List;

/** The task gave up, under {@link RetryPolicy#withDetailedFailure()}. */
public final class TaskFailedException extends RetryException {
  private static final long serialVersionUID = 1L;

  TaskFailedException(String taskId, int attempts, List<Throwable> history) {
    super("failed", taskId, attempts, history);
  }
}
