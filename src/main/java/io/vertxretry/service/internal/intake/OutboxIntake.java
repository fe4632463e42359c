package io.vertxretry.service.internal.intake;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.job.Parts;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.OutboxTable;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Moves committed rows of the outbox into the jobs table, where any node may claim them. */
public final class OutboxIntake {
  private final DurableStore store;
  private final ServiceConfig config;
  private final MemoryScheduler scheduler;
  private final WriteQueue writes;

  /** The latest pass over the table, and whether it has yet to read it. */
  private Future<Void> pass = Future.succeededFuture();

  private boolean passIsAhead;

  /** The targets of the jobs that were taken in since the last poll, each with its heaviest. */
  private final Map<String, Long> newTargets = new HashMap<>();

  public OutboxIntake(Parts parts, DurableStore store) {
    this.store = store;
    this.config = parts.config();
    this.scheduler = parts.memoryScheduler();
    this.writes = parts.writes();
  }

  /** Completes once every row that was committed before this call is a job. */
  public Future<Void> drain() {
    OutboxTable outbox = store.outbox();
    if (outbox == null) {
      return Future.succeededFuture();
    }
    if (!passIsAhead) {
      passIsAhead = true;
      Promise<Void> next = Promise.promise();
      Future<Void> before = pass;
      pass = next.future();
      before.onComplete(
          done -> {
            passIsAhead = false;
            takePage(outbox, Long.MAX_VALUE, next);
          });
    }
    return pass;
  }

  /**
   * Stops at the row that was the newest when the pass began, so that no producer can keep it
   * going.
   */
  private void takePage(OutboxTable outbox, long until, Promise<Void> done) {
    outbox
        .read(OutboxRows.maxBytes(config))
        .compose(page -> take(outbox, page.entries()).map(page))
        .onComplete(
            page -> {
              long last = Math.min(until, page.newest());
              if (page.entries().stream().allMatch(row -> row.serial() < last) && last > 0) {
                takePage(outbox, last, done);
              } else {
                done.complete();
              }
            },
            done::fail);
  }

  private Future<Void> take(OutboxTable outbox, List<OutboxTable.Entry> rows) {
    List<NewJob> jobs = rows.stream().map(row -> OutboxRows.toJob(row, config)).toList();
    return rows.isEmpty()
        ? Future.succeededFuture()
        : writes
            .run(() -> outbox.take(rows.stream().map(OutboxTable.Entry::serial).toList(), jobs))
            .andThen(
                taken ->
                    jobs.forEach(job -> newTargets.merge(job.target(), job.weight(), Math::max)));
  }

  /**
   * Takes the rows in, and has their jobs claimed. {@link #drain} alone starts none, since its
   * caller may be about to abort them.
   */
  public Future<Void> poll() {
    return drain()
        .andThen(
            drained -> {
              newTargets.forEach(scheduler::noteBacklog);
              newTargets.clear();
            });
  }
}
