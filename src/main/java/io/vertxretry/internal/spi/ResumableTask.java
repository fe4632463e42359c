package io.vertxretry.internal.spi;

import io.vertxretry.internal.abort.Abortable;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * An operation whose task may be stopped part-way, and taken up later by another task. It keeps its
 * own errors, so the task keeps none.
 */
public interface ResumableTask extends AttemptGate {
  /** Hands over the task before its first attempt, as a cheaper way to abort it than a signal. */
  void attach(Abortable task);

  /**
   * Returns the wait that the task before had come to, which may be zero, or null if it spent no
   * attempt. A budget does not count a resumed task again.
   */
  @Nullable Duration lastWait();
}
