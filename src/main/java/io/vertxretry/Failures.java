package io.vertxretry;

import java.time.Duration;

/** Builds what a task fails with. */
final class Failures {
  private Failures() {}

  static Throwable refused(TaskProgress task, Outcome why, Throwable error) {
    if (why == Outcome.DEADLINE) {
      return deadlineExceeded(task);
    }
    boolean detailed =
        task.spec.policy().detailedFailure() && !(error instanceof TaskAbortedException);
    return detailed
        ? new TaskFailedException(task.holder.id(), task.attempts(), task.historyEndingWith(error))
        : error;
  }

  static DeadlineExceededException deadlineExceeded(TaskProgress task) {
    return new DeadlineExceededException(
        Duration.ofNanos(Math.max(0, task.deadline - task.startTime)),
        task.holder.id(),
        task.attempts(),
        task.history());
  }

  static TaskAbortedException aborted(TaskProgress task, String reason) {
    return new TaskAbortedException(reason, task.holder.id(), task.attempts(), task.history());
  }
}
