package io.vertxretry.service.internal.intake;

import io.vertx.core.Future;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.pace.Gates;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.Paged;
import java.util.List;
import java.util.Objects;

/** Makes jobs due that a gate has left in the store, oldest first. */
public final class PutOffJobs implements Gates.Waker {
  private static final int PAGE = 500;

  private final DeploymentParts parts;
  private final DurableStore store;

  /** One page at a time, since a node that starts has as many gates as there are limits. */
  private Future<Paged> latest = Future.succeededFuture(new Paged(0, -1));

  public PutOffJobs(DeploymentParts parts, DurableStore store) {
    this.parts = parts;
    this.store = store;
  }

  @Override
  public Future<Paged> wake(JobQuery scope, WaitReason reason, long after, int most) {
    latest =
        latest
            .transform(before -> store.list(scope, after, PAGE))
            .compose(
                page -> {
                  List<JobRecord> jobs =
                      page.stream()
                          .filter(job -> isBehind(job, scope, reason))
                          .limit(most)
                          .toList();
                  long next =
                      jobs.size() == most
                          ? jobs.get(most - 1).serial()
                          : page.size() == PAGE ? page.get(PAGE - 1).serial() : -1;
                  return jobs.isEmpty()
                      ? Future.succeededFuture(new Paged(0, next))
                      : parts
                          .writes()
                          .run(() -> store.wake(jobs.stream().map(JobRecord::serial).toList()))
                          .map(
                              woken -> {
                                woken.forEach(
                                    job ->
                                        parts
                                            .memoryScheduler()
                                            .noteBacklog(job.target(), job.weight()));
                                return new Paged(woken.size(), next);
                              });
                });
    return latest;
  }

  /**
   * A query with no group matches every group, but a throttle with none is only of the jobs that
   * have none.
   */
  private static boolean isBehind(JobRecord job, JobQuery scope, WaitReason gate) {
    return gate == WaitReason.THROTTLED
        ? job.reason() == gate && Objects.equals(scope.group(), job.header().labels().group())
        : job.reason() == WaitReason.PAUSED || job.reason() == WaitReason.LIMITED;
  }

  public Future<?> wakeAll(JobQuery scope) {
    long[] after = {0};
    return Futures.repeat(
        () -> wake(scope, WaitReason.PAUSED, after[0], PAGE).map(woken -> after[0] = woken.next()),
        next -> next < 0);
  }
}
