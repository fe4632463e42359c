package io.vertxretry.service.internal.store.memory;

import io.vertxretry.service.internal.store.JobCounts;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Counts one node's running and failed jobs by target. */
final class Tally {
  private final Map<String, JobCounts.OfTarget> targets = new HashMap<>();
  private long running;
  private long failed;

  void add(String target, int moreRunning, int moreFailed) {
    running += moreRunning;
    failed += moreFailed;
    targets.merge(target, new JobCounts.OfTarget(target, moreRunning, moreFailed), Tally::sum);
  }

  private static JobCounts.@Nullable OfTarget sum(JobCounts.OfTarget a, JobCounts.OfTarget b) {
    JobCounts.OfTarget sum =
        new JobCounts.OfTarget(a.target(), a.running() + b.running(), a.failed() + b.failed());
    return sum.running() + sum.failed() == 0 ? null : sum;
  }

  long running() {
    return running;
  }

  JobCounts counts() {
    return new JobCounts(
        running,
        failed,
        0,
        0,
        0,
        targets.values().stream()
            .sorted(
                Comparator.comparingLong(
                        (JobCounts.OfTarget each) -> -each.running() - each.failed())
                    .thenComparing(JobCounts.OfTarget::target))
            .limit(JobCounts.TARGETS)
            .toList());
  }
}
