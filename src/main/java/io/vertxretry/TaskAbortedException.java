package io.vertxretry;

import io.vertxretry.internal.input.Check;
import java.util.List;

/**
 * The task was aborted, its verticle was undeployed, or Vert.x closed. No outer task retries it.
 */
public final class TaskAbortedException extends RetryException {
  private static final long serialVersionUID = 1L;

  private final String reason;

  TaskAbortedException(String reason, String taskId, int attempts, List<Throwable> history) {
    super("was aborted (" + Check.oneLine(reason, 200) + ")", taskId, attempts, history);
    this.reason = reason;
  }

  /** Returns the reason that was given, or "verticle undeployed" or "Vert.x closed". */
  public String reason() {
    return reason;
  }
}
