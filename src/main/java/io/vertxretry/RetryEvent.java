package io.vertxretry;

import io.vertxretry.internal.input.Description;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A task, as it stood when a {@link RetryListener} was called. */
public final class RetryEvent {
  private final TaskSpec spec;
  private final TaskProgress.Holder task;
  private final int attempt;
  private final @Nullable Throwable error;
  private final long elapsedNanos;

  RetryEvent(
      TaskSpec spec,
      TaskProgress.Holder task,
      int attempt,
      @Nullable Throwable error,
      long elapsedNanos) {
    this.spec = spec;
    this.task = task;
    this.attempt = attempt;
    this.error = error;
    this.elapsedNanos = elapsedNanos;
  }

  /** Returns what {@link Retry#named} gave, or "default". */
  public String name() {
    return spec.setup().name();
  }

  /** Returns the task's id, which {@link Retry#ABORT_ADDRESS} accepts. */
  public String taskId() {
    return task.id();
  }

  /** Returns the task's group, or null. */
  public @Nullable String group() {
    return spec.group();
  }

  /**
   * Returns the number of the attempt that failed, or else of the latest, which is 0 if none was
   * made.
   */
  public int attempt() {
    return attempt;
  }

  /** Returns the error, or null if the event has none. */
  public @Nullable Throwable error() {
    return error;
  }

  /** Returns the time since the task started. */
  public Duration elapsed() {
    return Duration.ofNanos(elapsedNanos);
  }

  /**
   * Describes the event in one line. Of the error it gives the type, since a message may hold a
   * secret.
   */
  @Override
  public String toString() {
    return new Description("RetryEvent")
        .add("name", name())
        .add("taskId", taskId())
        .add("group", group())
        .add("attempt", attempt)
        .add("elapsed", elapsed())
        .add("error", error == null ? null : error.getClass().getName())
        .toString();
  }
}
