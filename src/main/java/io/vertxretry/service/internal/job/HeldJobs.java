package io.vertxretry.service.internal.job;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.timer.SharedTimer;
import io.vertxretry.service.internal.scheduler.MemoryReservation;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.JobCounts;
import io.vertxretry.service.internal.store.JobHeader;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The jobs that a deployment has in memory. Confined to the node's event loop. */
public final class HeldJobs {
  final DeploymentParts parts;
  final SharedTimer timer;
  private final Map<Long, HeldJob> bySerial = new HashMap<>();
  private final Map<String, HeldJob> byId = new HashMap<>();
  private final Map<String, Set<HeldJob>> byGroup = new HashMap<>();
  private final Set<HeldJob> fenced = new HashSet<>();
  private Set<Long> aborted = Set.of();
  private Consumer<HeldJob> onFenced = fenced::add;
  private boolean isHandingOver;
  private long claimsLateUntil = System.nanoTime();

  /** Set once the deployment is stopping. It completes when no job is left. */
  private @Nullable Promise<Void> drained;

  public HeldJobs(DeploymentParts parts) {
    this.parts = parts;
    this.timer = new SharedTimer(parts.context(), parts.sender().clock(), idle -> {});
  }

  /**
   * Adds a job that was submitted to this node. Its attempts run on the message's context, and so
   * stay in its trace.
   */
  public HeldJob addSubmitted(
      JobHeader header,
      MemoryReservation memory,
      Context caller,
      long deadlineMillis,
      Duration grace) {
    return add(
        new HeldJob(
            this,
            header,
            memory,
            caller,
            new JobTimes(parts.sender().clock(), 0, 0, deadlineMillis, grace),
            true));
  }

  public HeldJob addClaimed(ClaimedJob job, MemoryReservation memory) {
    return add(
        new HeldJob(
            this,
            job.header(),
            memory,
            parts.context(),
            new JobTimes(
                parts.sender().clock(),
                job.elapsedMillis(),
                job.progress().dueInMillis(),
                job.deadlineInMillis(),
                parts.config().rolloutGrace()),
            false));
  }

  private HeldJob add(HeldJob job) {
    HeldJob sameSerial = bySerial.get(job.serial());
    if (sameSerial != null) {
      sameSerial.lose();
    }
    bySerial.put(job.serial(), job);
    HeldJob sameId = byId.put(job.header.id(), job);
    if (sameId != null) {
      // The store gave its id away, so it has ended.
      sameId.fence();
    }
    String group = job.header.labels().group();
    if (group != null) {
      byGroup.computeIfAbsent(group, name -> new HashSet<>()).add(job);
    }
    return job;
  }

  void remove(HeldJob job) {
    bySerial.remove(job.serial());
    byId.remove(job.header.id(), job);
    fenced.remove(job);
    String group = job.header.labels().group();
    if (group != null) {
      byGroup.computeIfPresent(
          group, (name, jobs) -> jobs.remove(job) && jobs.isEmpty() ? null : jobs);
    }
    checkDrained();
  }

  /**
   * Stops the jobs that a renewal found aborted, and any of them whose claim has yet to be
   * answered.
   */
  public void abortedInStore(List<Long> serials) {
    aborted = Set.copyOf(serials);
    serials.stream().map(bySerial::get).filter(Objects::nonNull).forEach(HeldJob::fence);
  }

  boolean isAbortedInStore(long serial) {
    return aborted.contains(serial);
  }

  /**
   * Sets what becomes of a job that the store says is no longer ours. By default it joins {@link
   * #fenced()}.
   */
  public void onFenced(Consumer<HeldJob> action) {
    onFenced = action;
  }

  void fenced(HeldJob job) {
    onFenced.accept(job);
  }

  /** Returns the jobs that were stopped, and wait to hear whether they were aborted. */
  public List<HeldJob> fenced() {
    return List.copyOf(fenced);
  }

  public @Nullable HeldJob withSerial(long serial) {
    return bySerial.get(serial);
  }

  public @Nullable HeldJob withId(String id) {
    return byId.get(id);
  }

  public List<HeldJob> named(AbortOrder order) {
    return order.isById()
        ? Stream.ofNullable(byId.get(order.value())).toList()
        : List.copyOf(byGroup.getOrDefault(order.value(), Set.of()));
  }

  public List<HeldJob> all() {
    return List.copyOf(bySerial.values());
  }

  /** Adds the jobs that are queued here, which a store cannot tell from those in flight. */
  public JobCounts addQueued(JobCounts counts) {
    LongSummaryStatistics queued =
        bySerial.values().stream()
            .mapToLong(HeldJob::queuedMillis)
            .filter(millis -> millis >= 0)
            .summaryStatistics();
    return counts.plusDue(queued.getCount(), queued.getMax());
  }

  /**
   * Takes the step for each job, and completes when none is left. It fails if that takes longer.
   */
  public Future<Void> drain(Consumer<HeldJob> step, long millis) {
    Promise<Void> empty = Promise.promise();
    drained = empty;
    checkDrained();
    return Futures.forEach(parts.context(), all(), step)
        .compose(done -> Futures.within(Math.max(1, millis), empty.future()));
  }

  private void checkDrained() {
    if (drained != null && bySerial.isEmpty()) {
      // Next turn, so that the last job's answer has gone out.
      Contexts.post(parts.context(), drained::tryComplete);
    }
  }

  /** From now on no job begins a wait in memory. */
  public void beginHandOver() {
    isHandingOver = true;
  }

  boolean isHandingOver() {
    return isHandingOver;
  }

  void putBack() {
    claimsLateUntil =
        System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(2 * JobTimes.LONGEST_PUT_BACK_MILLIS);
  }

  /**
   * Returns how early to claim jobs. A node that has been putting some back lets the others claim
   * first, since one of them may be able to run those.
   */
  public long claimAheadMillis() {
    return System.nanoTime() - claimsLateUntil < 0 ? 0 : JobTimes.CLAIM_AHEAD_MILLIS;
  }
}
