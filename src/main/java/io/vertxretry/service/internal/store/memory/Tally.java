package io.vertxretry.service.internal.store.memory;

import io.vertxretry.service.internal.store.JobCounts;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;

/** Counts one node's running and failed jobs by target. */
final class Tally {
  private static final class Counts {
    long running;
    long failed;

    long all() {
      return running + failed;
    }
  }

  private final Map<String, Counts> targets = new HashMap<>();
  private final Counts total = new Counts();

  void add(String target, int moreRunning, int moreFailed) {
    Counts counts = targets.computeIfAbsent(target, name -> new Counts());
    counts.running += moreRunning;
    counts.failed += moreFailed;
    total.running += moreRunning;
    total.failed += moreFailed;
    if (counts.all() == 0) {
      targets.remove(target);
    }
  }

  long running() {
    return total.running;
  }

  JobCounts counts() {
    return new JobCounts(
        total.running,
        total.failed,
        0,
        0,
        0,
        targets.entrySet().stream()
            .map(
                each ->
                    new JobCounts.OfTarget(
                        each.getKey(), each.getValue().running, each.getValue().failed))
            .sorted(
                Comparator.comparingLong(
                        (JobCounts.OfTarget each) -> -each.running() - each.failed())
                    .thenComparing(JobCounts.OfTarget::target))
            .limit(JobCounts.TARGETS)
            .toList());
  }
}
