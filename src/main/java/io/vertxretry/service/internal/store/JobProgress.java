package io.vertxretry.service.internal.store;

import java.util.List;

/**
 * What a job has spent.
 *
 * @param attempts those that are over, or in the end those that were started
 * @param inFlight whether a request may have reached the target and has had no answer
 * @param takeovers how often it was taken from a dead node since an attempt last ended
 */
public record JobProgress(
    int attempts,
    List<String> errors,
    long lastWaitMillis,
    long dueInMillis,
    boolean inFlight,
    int takeovers) {
  public static final JobProgress NONE = new JobProgress(0, List.of(), 0, 0, false, 0);
}
