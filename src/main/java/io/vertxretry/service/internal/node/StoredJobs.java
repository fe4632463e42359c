package io.vertxretry.service.internal.node;

import io.vertx.core.Future;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.actions.Actions;
import io.vertxretry.service.internal.actions.AdminActions;
import io.vertxretry.service.internal.actions.JobAborts;
import io.vertxretry.service.internal.actions.Limits;
import io.vertxretry.service.internal.actions.Stats;
import io.vertxretry.service.internal.actions.Statuses;
import io.vertxretry.service.internal.actions.StoredAborts;
import io.vertxretry.service.internal.intake.Backlog;
import io.vertxretry.service.internal.intake.OutboxIntake;
import io.vertxretry.service.internal.intake.PutOffJobs;
import io.vertxretry.service.internal.intake.Submissions;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.lease.Poller;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.service.internal.scheduler.MemoryReservation;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import java.util.List;
import java.util.Map;

/** A deployment whose jobs outlive it, in a durable store. */
final class StoredJobs implements Persistence {
  private final DeploymentParts parts;
  private final DurableStore store;
  private final HeldJobs held;
  private final OutboxIntake outbox;
  private final StoredAborts aborts;
  private final Housekeeping housekeeping;
  private final Backlog backlog;
  private final Limits limits;
  private final Poller outboxPoller;

  StoredJobs(DeploymentParts parts, DurableStore store, HeldJobs held) {
    this.parts = parts;
    this.store = store;
    this.held = held;
    outbox = new OutboxIntake(parts, store);
    aborts = new StoredAborts(parts, store, held, outbox);
    housekeeping = new Housekeeping(parts, store, held, aborts);
    backlog = new Backlog(parts, store, held, outbox);
    PutOffJobs putOff = new PutOffJobs(parts, store);
    parts.sender().gates().setWaker(putOff);
    limits = new Limits(parts, store, held, putOff);
    outboxPoller = new Poller(parts.context(), "look at the outbox");
  }

  @Override
  public Actions actions(Stats stats) {
    AdminActions admin =
        new AdminActions(
            store,
            parts.config().maxJobs(),
            parts.writes(),
            aborts,
            outbox,
            limits,
            this::lookForDueJobs);
    return new Actions(
        new Submissions(parts, held, MemoryReservation::keepNewJob),
        new Statuses(
            store, parts.sender().memory(), outbox::takeIn, Map.of(Protocol.STORED_HEADER, "true")),
        stats,
        action -> admin,
        new JobAborts(parts, held, aborts::abort, StoredAborts::inTime),
        held,
        parts.announcer().meters());
  }

  private void lookForDueJobs() {
    backlog.poll();
    housekeeping.wakeAllThatAreDue();
  }

  @Override
  public void start() {
    backlog.start();
    outboxPoller.start(Timings.get().outboxPoll(), outbox::poll);
  }

  @Override
  public void renewed(boolean hasNotices) {
    limits.renewed();
    housekeeping.renewed(hasNotices);
  }

  @Override
  public Future<?> catchUp() {
    return limits.refresh();
  }

  @Override
  public void renewalFailed() {
    housekeeping.renewalFailed();
  }

  @Override
  public Future<Void> drain() {
    backlog.stop();
    outboxPoller.stop();
    outbox.stop();
    held.beginHandOver();
    return parts
        .writes()
        .afterInserts()
        .compose(
            inserted ->
                held.drain(HeldJob::handOver, Durations.millis(parts.config().drainTimeout())))
        .recover(late -> held.drain(HeldJob::cutOff, Timings.get().storeGrace()))
        .recover(unreachable -> held.drain(HeldJob::lose, 1));
  }

  @Override
  public Future<Boolean> leave() {
    Future<List<JobRecord>> running =
        parts
            .writes()
            .run(() -> store.leave(parts.lease().owner()))
            .compose(left -> store.list(JobQuery.ALL.only(JobState.RUNNING), 0, 1));
    return Futures.within(Timings.get().storeGrace(), running)
        .map(jobs -> !jobs.isEmpty())
        .otherwise(true);
  }
}
