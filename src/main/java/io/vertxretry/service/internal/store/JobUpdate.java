package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobState;
import org.jspecify.annotations.Nullable;

/**
 * One write to a job by its owner.
 *
 * @param released whether the owner lets go of it, to be claimed when it is due
 * @param ending null if it goes on
 */
public record JobUpdate(
    long serial, JobProgress progress, boolean released, @Nullable JobEnding ending) {
  public JobState state() {
    return ending == null ? JobState.RUNNING : ending.state();
  }
}
