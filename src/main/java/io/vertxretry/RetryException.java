package io.vertxretry;

import io.vertxretry.internal.input.Check;
import java.util.List;

/**
 * An ending that the library reports. Its cause is the task's last error, if there was one. It has
 * no stack trace of its own, which would show only an event loop.
 */
public abstract sealed class RetryException extends RuntimeException
    permits TaskFailedException, DeadlineExceededException, TaskAbortedException {
  private static final long serialVersionUID = 1L;

  private final String taskId;
  private final int attempts;
  private final Throwable[] previousErrors;

  RetryException(String what, String taskId, int attempts, List<Throwable> history) {
    super(what, history.isEmpty() ? null : history.get(history.size() - 1), true, false);
    this.taskId = taskId;
    this.attempts = attempts;
    this.previousErrors =
        history.subList(0, Math.max(0, history.size() - 1)).toArray(new Throwable[0]);
  }

  /** Returns one line that names the task, the ending and the number of attempts. */
  @Override
  public final String getMessage() {
    return "Task "
        + Check.show(taskId)
        + " "
        + super.getMessage()
        + " after "
        + attempts
        + (attempts == 1 ? " attempt" : " attempts");
  }

  /** Returns the task's id. */
  public final String taskId() {
    return taskId;
  }

  /** Returns the number of attempts that were started, counting any given as already spent. */
  public final int attempts() {
    return attempts;
  }

  /** Returns the errors before the cause, oldest first: the first one and at most 30 more. */
  public final List<Throwable> previousErrors() {
    return List.of(previousErrors);
  }
}
