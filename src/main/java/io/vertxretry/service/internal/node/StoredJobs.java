package io.vertxretry.service.internal.node;

import io.vertx.core.Context;
import io.vertxretry.service.internal.actions.AdminActions;
import io.vertxretry.service.internal.actions.StoredAborts;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.config.StoreLocation;
import io.vertxretry.service.internal.intake.Backlog;
import io.vertxretry.service.internal.intake.ClaimedJobs;
import io.vertxretry.service.internal.intake.OutboxIntake;
import io.vertxretry.service.internal.job.Announcer;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.Poller;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.store.DurableStore;

/** The parts that a deployment has only with a durable store. */
final class StoredJobs {
  private static final long OUTBOX_POLL_MILLIS = 200;

  final OutboxIntake outbox;
  final StoredAborts aborts;
  final AdminActions admin;
  final Housekeeping housekeeping;
  private final Backlog backlog;
  private final Poller outboxPoller;

  StoredJobs(
      Context context,
      ServiceConfig config,
      DurableStore store,
      MemoryScheduler scheduler,
      Lease lease,
      WriteQueue writes,
      HeldJobs held,
      Announcer announcer) {
    outbox = new OutboxIntake(store, config, scheduler, writes);
    aborts = new StoredAborts(store, config, lease, writes, held, announcer, outbox);
    housekeeping =
        new Housekeeping(
            store, lease, writes, held, aborts, config.store().kind() != StoreLocation.Kind.SQLITE);
    backlog =
        new Backlog(
            new Poller(context),
            store,
            scheduler,
            lease,
            writes,
            new ClaimedJobs(config, scheduler, held)::resume);
    admin = new AdminActions(store, config.maxJobs(), writes, aborts, outbox, this::lookForDueJobs);
    outboxPoller = new Poller(context);
  }

  private void lookForDueJobs() {
    backlog.poll();
    housekeeping.wakeAllThatAreDue();
  }

  void start() {
    backlog.start();
    outboxPoller.start(OUTBOX_POLL_MILLIS, outbox::poll);
  }

  void stop() {
    backlog.stop();
    outboxPoller.stop();
  }
}
