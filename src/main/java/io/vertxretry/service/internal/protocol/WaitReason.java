package io.vertxretry.service.internal.protocol;

import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Why a running job is not being attempted. A store keeps the word, so that any node can tell. */
public enum WaitReason {
  /** Its policy says so, or it is due. */
  RETRY(null),
  /**
   * {@code retryNow} has ended its wait, so no throttle and no shared pause holds its next attempt.
   */
  HURRIED(null),
  PAUSED("it was paused"),
  LIMITED("it was held back by a limit"),
  THROTTLED("it was throttled by its receiver"),
  /** It was throttled more than once, and waits by itself. No gate wakes it. */
  BACKING_OFF("it was throttled by its receiver"),
  DEFERRED("it was deferred");

  private final @Nullable String explanation;

  WaitReason(@Nullable String explanation) {
    this.explanation = explanation;
  }

  /** Returns what to say if the job's deadline passes in this wait, or null. */
  public @Nullable String explanation() {
    return explanation;
  }

  public @Nullable String word() {
    return this == RETRY ? null : Protocol.word(this);
  }

  public static WaitReason of(@Nullable String word) {
    return word == null
        ? RETRY
        : Stream.of(values())
            .filter(reason -> word.equals(reason.word()))
            .findFirst()
            .orElse(RETRY);
  }
}
