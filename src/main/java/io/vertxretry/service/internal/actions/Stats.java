package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.job.JobMeters;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobCounts;
import io.vertxretry.service.internal.store.JobStore;
import java.util.concurrent.TimeUnit;

/**
 * Answers {@code stats}. A count of many jobs is slow, so it is kept for a while, and renewed ahead
 * of the next question.
 */
public final class Stats {
  private static final long OLDEST_NANOS = TimeUnit.SECONDS.toNanos(10);

  /** Counting gets at most this part of the time. So a small store is counted for each question. */
  private static final int DUTY = 25;

  /** A readiness check calls this, so it is answered with older counts before it waits long. */
  private static final long LONGEST_WAIT_MILLIS = 500;

  private static final long QUICK_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  private final JobStore store;
  private final Lease lease;
  private final HeldJobs held;
  private final JobMeters meters;
  private Future<JobCounts> counting = Future.succeededFuture(JobCounts.NONE);
  private JobCounts latest = JobCounts.NONE;
  private long countedAt = System.nanoTime() - OLDEST_NANOS;
  private long took;

  public Stats(JobStore store, Lease lease, HeldJobs held, JobMeters meters) {
    this.store = store;
    this.lease = lease;
    this.held = held;
    this.meters = meters;
  }

  Future<JsonObject> stats(JsonObject body) {
    Queries.checkEmpty(body, "stats");
    if (!lease.isValid()) {
      throw new Refusal(Refusal.UNAVAILABLE, "the store is not answering");
    }
    boolean needsCount = took < QUICK_NANOS || age() >= OLDEST_NANOS;
    return needsCount
        ? Futures.within(LONGEST_WAIT_MILLIS, count())
            .map(JobCounts::toJson)
            .recover(slow -> earlier())
        : earlier();
  }

  private Future<JsonObject> earlier() {
    refresh();
    // A look-up of an id that no job has shows that the store answers now.
    return store
        .find("", 0)
        .map(
            none -> age() < OLDEST_NANOS ? latest.toJson() : latest.toJson().put("counting", true));
  }

  private long age() {
    return System.nanoTime() - countedAt;
  }

  /** Counts anew, unless the latest count is recent for what it cost. */
  public Future<?> refresh() {
    return age() > Math.min(DUTY * took, OLDEST_NANOS / 2) ? count() : Future.succeededFuture();
  }

  private Future<JobCounts> count() {
    if (counting.isComplete()) {
      long start = System.nanoTime();
      counting =
          store
              .count()
              .map(
                  counts -> {
                    latest = held.addQueued(counts);
                    countedAt = start;
                    took = System.nanoTime() - start;
                    meters.counted(latest);
                    return latest;
                  });
    }
    return counting;
  }
}
