package io.vertxretry.service.internal.pace;

import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Recent;
import java.time.Duration;
import java.util.Map;

/** How often each job has been throttled, and how long one that keeps being throttled waits. */
final class ThrottledJobs {
  private static final int MAX_JOBS = 10_000;
  private static final Duration FIRST_WAIT = Duration.ofMillis(500);
  private static final Duration LONGEST_WAIT = Duration.ofMinutes(5);

  private final Map<String, Integer> timesById = new Recent<>(MAX_JOBS);

  /** Counts one more time, and returns the job's total. */
  int count(String id) {
    return timesById.merge(id, 1, Integer::sum);
  }

  void forget(String id) {
    timesById.remove(id);
  }

  /** Returns a job's own wait, which starts at its second time and then doubles. */
  static Duration waitAfter(int times) {
    return Durations.scale(FIRST_WAIT, Math.pow(2, times - 2), LONGEST_WAIT);
  }
}
