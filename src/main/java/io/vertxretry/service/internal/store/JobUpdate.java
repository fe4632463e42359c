package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobState;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One write to a job by its owner.
 *
 * @param releasedForMillis null if the owner keeps the job; otherwise from when any node may claim
 *     it
 * @param ending null if it goes on
 * @param history the records of attempts to add
 */
public record JobUpdate(
    long serial,
    JobProgress progress,
    @Nullable Long releasedForMillis,
    @Nullable JobEnding ending,
    List<String> history) {
  public JobState state() {
    return ending == null ? JobState.RUNNING : ending.state();
  }
}
