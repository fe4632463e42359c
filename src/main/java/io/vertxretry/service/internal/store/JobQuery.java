package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobState;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Picks jobs. What is null or empty picks any.
 *
 * @param targets as they are stored
 */
public record JobQuery(
    @Nullable String id, @Nullable String group, List<String> targets, List<JobState> states) {
  public static final JobQuery ALL =
      new JobQuery(null, null, List.of(), List.of(JobState.values()));

  public static JobQuery of(String id) {
    return new JobQuery(id, null, List.of(), ALL.states);
  }

  /** Narrows this to one state, which may leave it none. */
  public JobQuery only(JobState state) {
    return new JobQuery(id, group, targets, states.contains(state) ? List.of(state) : List.of());
  }
}
