package io.vertxretry.service.internal.intake;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.scheduler.Scheduler;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.OutboxTable;
import java.util.List;

/** Moves committed rows of the outbox into the jobs table, where any node may claim them. */
public final class OutboxIntake {
  private final DurableStore store;
  private final ServiceConfig config;
  private final Scheduler scheduler;
  private final WriteQueue writes;

  /** The latest pass over the table, and whether it has yet to read it. */
  private Future<Void> pass = Future.succeededFuture();

  private boolean passIsAhead;

  public OutboxIntake(
      DurableStore store, ServiceConfig config, Scheduler scheduler, WriteQueue writes) {
    this.store = store;
    this.config = config;
    this.scheduler = scheduler;
    this.writes = writes;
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
            takePage(outbox, next);
          });
    }
    return pass;
  }

  private void takePage(OutboxTable outbox, Promise<Void> done) {
    outbox
        .read(OutboxRows.maxBytes(config))
        .compose(
            page ->
                page.entries().isEmpty()
                    ? Future.succeededFuture(false)
                    : take(outbox, page.entries()).map(page.hasMore()))
        .onComplete(
            hasMore -> {
              if (hasMore) {
                takePage(outbox, done);
              } else {
                done.complete();
              }
            },
            done::fail);
  }

  private Future<Void> take(OutboxTable outbox, List<OutboxTable.Entry> rows) {
    List<NewJob> jobs = rows.stream().map(row -> OutboxRows.toJob(row, config)).toList();
    return writes
        .run(() -> outbox.take(rows.stream().map(OutboxTable.Entry::serial).toList(), jobs))
        .andThen(
            taken -> {
              if (taken.succeeded()) {
                jobs.forEach(job -> scheduler.noteBacklog(job.target(), job.weight()));
              }
            });
  }
}
