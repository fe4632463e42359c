package io.vertxretry.service.internal.intake;

import io.vertx.core.Future;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.OutboxTable;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;

/** Moves committed rows of the outbox into the jobs table, where any node may claim them. */
public final class OutboxIntake {
  private final DeploymentParts parts;
  private final DurableStore store;
  private final ServiceLog dropped = new ServiceLog("outbox rows that were dropped");
  private boolean isBehind;
  private boolean isStopped;

  public OutboxIntake(DeploymentParts parts, DurableStore store) {
    this.parts = parts;
    this.store = store;
  }

  /** Takes in every row that was committed before this call, and has the jobs claimed. */
  public Future<?> poll() {
    return takeIn(
            "",
            () -> isStopped,
            (jobs, hasMore) -> {
              isBehind = hasMore;
              jobs.forEach(job -> parts.memoryScheduler().noteBacklog(job.target(), job.weight()));
            })
        .andThen(done -> isBehind = false);
  }

  public void stop() {
    isStopped = true;
    dropped.flush();
  }

  /** Tells whether more rows wait than one page takes. */
  boolean isBehind() {
    return isBehind;
  }

  /** Completes once any row with the id is a job. */
  public Future<?> takeIn(String id) {
    return takeIn(JobQuery.of(id), () -> false);
  }

  /**
   * Takes in the rows that the query may match, ahead of their turn, and gives whether that was all
   * of them. It starts none, since its caller may be about to abort them.
   *
   * @param isLate is asked after each page whether to stop there
   */
  public Future<Boolean> takeIn(JobQuery query, BooleanSupplier isLate) {
    return query.states().contains(JobState.RUNNING)
        ? takeIn(mention(query), isLate, (jobs, hasMore) -> {})
        : Future.succeededFuture(true);
  }

  /**
   * Returns what a matching row must have in its text. A URL may leave out its port, and have other
   * letters for Punycode.
   */
  private static String mention(JobQuery query) {
    String name = query.id() != null ? query.id() : query.group();
    if (name != null) {
      return '"' + name + '"';
    }
    String target = query.targets().isEmpty() ? "" : TargetNames.shown(query.targets().get(0));
    return target.contains("xn--") ? "" : target.replaceFirst(":(80|443)$", "");
  }

  private Future<Boolean> takeIn(
      String mention, BooleanSupplier isLate, BiConsumer<List<NewJob>, Boolean> onPage) {
    OutboxTable outbox = store.outbox();
    if (outbox == null) {
      return Future.succeededFuture(true);
    }
    // A pass stops at the row that was the newest when it began, so that no producer can keep it
    // going.
    long[] after = {0};
    long[] until = {Long.MAX_VALUE};
    return Futures.repeat(
        () ->
            outbox
                .read(after[0], mention, OutboxRows.maxBytes(parts.config()))
                .compose(
                    page -> {
                      List<Long> serials =
                          page.entries().stream().map(OutboxTable.Entry::serial).toList();
                      if (serials.isEmpty()) {
                        return Future.succeededFuture(true);
                      }
                      after[0] = serials.get(serials.size() - 1);
                      until[0] = Math.min(until[0], page.newest());
                      List<NewJob> jobs =
                          page.entries().stream()
                              .map(row -> OutboxRows.toJob(row, parts.config()))
                              .toList();
                      return parts
                          .writes()
                          .run(() -> outbox.take(serials, jobs))
                          .map(
                              ids -> {
                                ids.forEach(
                                    id ->
                                        dropped.warn(
                                            () ->
                                                "An outbox row was dropped, since a job with its id "
                                                    + Check.show(id)
                                                    + " is still kept"));
                                onPage.accept(jobs, after[0] < until[0]);
                                return after[0] >= until[0];
                              });
                    }),
        isLast -> isLast || isLate.getAsBoolean());
  }
}
