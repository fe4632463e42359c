package io.vertxretry.service.internal.intake;

import io.vertx.core.Future;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.Poller;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.DurableStore;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Tells the scheduler which targets have due jobs in the store, and claims those that it finds room
 * for.
 */
public final class Backlog {

  private static final int PAGE = 500;
  private static final int JOBS_AT_ONCE = 400;

  /** The outbox comes first, since any target's next job may be behind its rows. */
  private static final int JOBS_BESIDE_THE_OUTBOX = 25;

  private final DurableStore store;
  private final MemoryScheduler scheduler;
  private final Lease lease;
  private final WriteQueue writes;
  private final Consumer<ClaimedJob> resume;
  private final Poller poller;
  private final HeldJobs held;
  private final OutboxIntake outbox;
  private Runnable stopListening = () -> {};
  private boolean claimQueued;

  public Backlog(DeploymentParts parts, DurableStore store, HeldJobs held, OutboxIntake outbox) {
    this.held = held;
    this.outbox = outbox;
    this.poller = new Poller(parts.context(), "look for due jobs");
    this.store = store;
    this.scheduler = parts.memoryScheduler();
    this.lease = parts.lease();
    this.writes = parts.writes();
    this.resume = new ClaimedJobs(parts.config(), scheduler, held)::resume;
  }

  public void start() {
    stopListening = scheduler.onRoom(this::queueClaim);
    poller.start(Timings.get().storePoll(), this::poll);
  }

  public void stop() {
    poller.stop();
    stopListening.run();
  }

  /**
   * Reads only what is due, so jobs that wait cost nothing. If that is more than a page, one
   * target's jobs may hide another's, and each target is looked at.
   */
  public Future<?> poll() {
    return store
        .due(held.claimAheadMillis(), PAGE)
        .compose(
            due -> {
              note(due);
              return due.size() < PAGE ? Future.succeededFuture() : pollTargets("");
            });
  }

  private Future<Void> pollTargets(String after) {
    return store
        .heads(after, PAGE)
        .compose(
            heads -> {
              note(heads);
              return heads.size() < PAGE || poller.isStopped()
                  ? Future.succeededFuture()
                  : pollTargets(heads.get(PAGE - 1).target());
            });
  }

  private void note(List<DurableStore.Head> heads) {
    Set<String> seen = new HashSet<>();
    for (DurableStore.Head head : heads) {
      if (head.dueInMillis() <= held.claimAheadMillis()
          && seen.add(head.target())
          && !poller.isStopped()) {
        scheduler.noteBacklog(head.target(), head.weight());
      }
    }
  }

  private void queueClaim() {
    if (!claimQueued) {
      claimQueued = true;
      // The memory is set aside in the write's own turn, when it is known what room there is.
      writes.run(this::claim).onFailure(unreachable -> claimQueued = false);
    }
  }

  private Future<Void> claim() {
    List<MemoryScheduler.Claim> reserved =
        poller.isStopped() || !lease.isValid()
            ? List.of()
            : scheduler.planClaims(outbox.isBehind() ? JOBS_BESIDE_THE_OUTBOX : JOBS_AT_ONCE);
    claimQueued = false;
    if (reserved.isEmpty()) {
      return Future.succeededFuture();
    }
    long owner = lease.owner();
    List<DurableStore.Claim> claims =
        reserved.stream()
            .map(claim -> new DurableStore.Claim(claim.target(), claim.count(), claim.weight()))
            .toList();
    return store
        .claim(owner, claims, held.claimAheadMillis())
        .andThen(
            outcome -> {
              // Any others are freed with the lease that they were claimed under.
              List<ClaimedJob> jobs =
                  outcome.succeeded() && !poller.isStopped() && owner == lease.owner()
                      ? outcome.result()
                      : List.of();
              Map<String, Long> heaviest = new HashMap<>();
              for (ClaimedJob job : jobs) {
                heaviest.merge(job.header().target(), job.weight(), Math::max);
                if (job.deadlineInMillis() <= 0) {
                  heaviest.merge(DurableStore.OVERDUE, job.weight(), Math::max);
                }
              }
              reserved.forEach(claim -> claim.close(heaviest.getOrDefault(claim.target(), 0L)));
              jobs.forEach(resume);
            })
        .mapEmpty();
  }
}
