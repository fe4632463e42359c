package io.vertxretry.internal.spi;

import io.vertxretry.internal.abort.Abortable;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** An operation whose task may be stopped part-way, and taken up later by another task. */
public interface ResumableTask extends AttemptGate {
  /** Hands over the task before its first attempt, as a cheaper way to abort it than a signal. */
  void attach(Abortable task);

  /**
   * Returns the wait that the task before this one had come to, or null if there was none. A budget
   * does not count a resumed task again.
   */
  @Nullable Duration lastWait();
}
