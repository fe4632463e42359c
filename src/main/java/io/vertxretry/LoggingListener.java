package io.vertxretry;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** What {@link RetryListener#logging()} returns. Each entry is one line, whatever an error says. */
final class LoggingListener implements RetryListener {
  static final LoggingListener INSTANCE = new LoggingListener();

  private static final System.Logger LOG = System.getLogger(Retry.class.getName());
  private static final int LONGEST_ERROR = 500;

  private LoggingListener() {}

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    log(System.Logger.Level.INFO, event, "will retry in " + Durations.show(wait));
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    if (outcome == Outcome.ABORTED) {
      log(System.Logger.Level.INFO, event, "was stopped (ABORTED)");
    } else if (outcome != Outcome.SUCCEEDED) {
      log(System.Logger.Level.WARNING, event, "gave up (" + outcome + ")");
    }
  }

  private static void log(System.Logger.Level level, RetryEvent event, String what) {
    if (LOG.isLoggable(level)) {
      LOG.log(
          level,
          "Task "
              + Check.show(event.taskId())
              + " of "
              + Check.show(event.name())
              + " "
              + what
              + " after attempt "
              + event.attempt()
              + ": "
              + reason(event.error()));
    }
  }

  private static String reason(@Nullable Throwable error) {
    if (error == null) {
      return "its result matched retryIfResult";
    }
    boolean hidesCause = error instanceof RetryException && error.getCause() != null;
    return Check.oneLine(error + (hidesCause ? ": " + error.getCause() : ""), LONGEST_ERROR);
  }
}
