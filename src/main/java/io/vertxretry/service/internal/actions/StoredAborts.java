package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.intake.OutboxIntake;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.Paged;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Aborts jobs in a durable store, and acts on the notices that aborts leave for this node. */
public final class StoredAborts {
  private static final int AT_ONCE = 500;

  /** The store's own limit on a write, and a little more. */
  private static final long TIMEOUT_MILLIS = 12_000;

  private final DeploymentParts parts;
  private final DurableStore store;
  private final HeldJobs held;
  private final Pages pages;

  /** The notices that have been acted on, and that the store has yet to forget. */
  private Set<Long> done = Set.of();

  public StoredAborts(
      DeploymentParts parts, DurableStore store, HeldJobs held, OutboxIntake outbox) {
    this.parts = parts;
    this.store = store;
    this.held = held;
    this.pages = new Pages(store, outbox);
  }

  public Future<Integer> abort(AbortOrder order, Refusal why) {
    JobQuery query =
        new JobQuery(
            order.isById() ? order.value() : null,
            order.isById() ? null : order.value(),
            List.of(),
            List.of(JobState.RUNNING));
    return pages.change(query, 0, Long.MAX_VALUE, serials -> abort(serials, why)).map(Paged::count);
  }

  Future<Integer> abort(List<Long> serials, Refusal why) {
    Future<List<DurableStore.Aborted>> aborted =
        parts
            .writes()
            .run(
                () ->
                    store.abort(
                        serials,
                        why.text(),
                        parts.config().retention().keepMillis(JobState.ABORTED)));
    aborted.onSuccess(jobs -> jobs.forEach(this::aborted));
    // A job of ours that this or another node has aborted in the store has left us a notice.
    return inTime(aborted)
        .compose(jobs -> inTime(applyAbortNotices()).otherwiseEmpty().map(jobs.size()));
  }

  private void aborted(DurableStore.Aborted job) {
    HeldJob ours = held.withSerial(job.status().serial());
    if (!job.held()) {
      parts.announcer().aborted(job);
    } else if (ours != null) {
      ours.fence();
    }
  }

  /**
   * Ends the jobs in memory that were aborted in the store, and lets go of those that were lost
   * otherwise.
   */
  public Future<Void> applyAbortNotices() {
    return parts
        .writes()
        .run(
            () -> {
              List<HeldJob> fenced = held.fenced();
              return store
                  .notices(parts.lease().owner(), done, AT_ONCE)
                  .map(
                      notices -> {
                        done =
                            notices.stream()
                                .map(DurableStore.Notice::serial)
                                .collect(Collectors.toSet());
                        notices.forEach(this::apply);
                        return notices.isEmpty();
                      })
                  .compose(
                      isLast ->
                          isLast && !fenced.isEmpty()
                              ? letGo(fenced)
                              : Future.succeededFuture(isLast));
            })
        .compose(isLast -> isLast ? Future.succeededFuture() : applyAbortNotices());
  }

  /** A job that was aborted and then resent may be ours again, with no notice to come. */
  private Future<Boolean> letGo(List<HeldJob> jobs) {
    jobs.forEach(HeldJob::lose);
    return store
        .release(
            parts.lease().owner(),
            jobs.stream()
                .map(HeldJob::serial)
                .filter(serial -> held.withSerial(serial) == null)
                .toList())
        .map(true);
  }

  private void apply(DurableStore.Notice notice) {
    HeldJob job = held.withSerial(notice.serial());
    if (job != null) {
      job.abortedElsewhere(notice.message());
    } else if (notice.job() != null) {
      parts.announcer().aborted(notice.job());
    }
  }

  public static <T extends @Nullable Object> Future<T> inTime(Future<T> write) {
    return write.isComplete()
        ? write
        : Futures.within(TIMEOUT_MILLIS, write)
            .recover(
                error ->
                    Future.failedFuture(
                        error instanceof Refusal
                            ? error
                            : new Refusal(
                                Refusal.UNAVAILABLE, "the store has not taken the abort in time")));
  }
}
