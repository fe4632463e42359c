package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobState;
import org.jspecify.annotations.Nullable;

/**
 * One write to a job by its owner.
 *
 * @param releasedForMillis null if the owner keeps the job; otherwise from when any node may claim
 *     it
 * @param ending null if it goes on
 */
public record JobUpdate(
    long serial,
    JobProgress progress,
    @Nullable Long releasedForMillis,
    @Nullable JobEnding ending) {
  public JobState state() {
    return ending == null ? JobState.RUNNING : ending.state();
  }
}
