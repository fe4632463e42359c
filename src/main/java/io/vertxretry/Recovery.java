package io.vertxretry;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * What an {@link Operation#onError onError} hook may do about a failure. Once the hook has
 * returned, each method throws {@link IllegalStateException}.
 *
 * @param <T> the task's result
 */
public final class Recovery<T extends @Nullable Object> {
  private volatile boolean expired;

  // What the hook chose, read by the run once the hook has returned.
  boolean isDone;
  boolean gaveUp;
  @Nullable T value;
  long shortestWait;

  Recovery() {}

  /** Makes the task succeed with the value. This wins over {@link #giveUp()}. */
  public void done(T value) {
    checkNotExpired();
    this.isDone = true;
    this.value = value;
  }

  /** Makes the task fail with the current error. */
  public void giveUp() {
    checkNotExpired();
    gaveUp = true;
  }

  /**
   * Lengthens the next wait, if there is one, to at least this, as when a server asks for a pause.
   * A negative duration, as to a time that has just passed, counts as zero. If the backoff has
   * jitter, the wait is spread above this, never below.
   */
  public void waitAtLeast(Duration wait) {
    checkNotExpired();
    shortestWait = Math.max(shortestWait, Durations.nanos(Check.notNull(wait, "wait")));
  }

  void consult(BiConsumer<Throwable, Recovery<T>> hook, Throwable error) {
    try {
      hook.accept(error, this);
    } finally {
      expired = true;
    }
  }

  private void checkNotExpired() {
    if (expired) {
      throw new IllegalStateException("a Recovery must be used before its onError hook returns");
    }
  }
}
