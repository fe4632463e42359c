package io.vertxretry.service.internal.job;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.internal.timer.SharedTimer;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.MemoryReservation;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobCounts;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.target.Sender;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The jobs that a deployment has in memory, and what they share. Confined to the node's event loop.
 */
public final class HeldJobs {
  private final Context context;
  private final ServiceConfig config;
  private final JobStore store;
  private final Lease lease;
  private final WriteQueue writes;
  private final Announcer announcer;
  private final Sender sender;
  private final Clock clock;
  private final SharedTimer timer;
  private final Map<Long, HeldJob> bySerial = new HashMap<>();
  private final Map<String, HeldJob> byId = new HashMap<>();
  private final Map<String, Set<HeldJob>> byGroup = new HashMap<>();
  private final Set<HeldJob> fenced = new HashSet<>();
  private Set<Long> aborted = Set.of();

  /** Set once the deployment is stopping. It completes when no job is left. */
  private @Nullable Promise<Void> drained;

  public HeldJobs(
      Context context,
      ServiceConfig config,
      JobStore store,
      Lease lease,
      WriteQueue writes,
      Announcer announcer,
      Sender sender,
      Clock clock) {
    this.context = context;
    this.config = config;
    this.store = store;
    this.lease = lease;
    this.writes = writes;
    this.announcer = announcer;
    this.sender = sender;
    this.clock = clock;
    this.timer = new SharedTimer(context, clock, idle -> {});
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
            this, header, memory, caller, new JobTimes(clock, 0, 0, deadlineMillis, grace), true));
  }

  public HeldJob addClaimed(ClaimedJob job, MemoryReservation memory) {
    return add(
        new HeldJob(
            this,
            job.header(),
            memory,
            context,
            new JobTimes(
                clock,
                job.elapsedMillis(),
                job.progress().dueInMillis(),
                job.deadlineInMillis(),
                config.rolloutGrace()),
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

  /** Only a durable store leaves notices, so with any other there is nothing to wait for. */
  void fenced(HeldJob job) {
    if (store instanceof DurableStore) {
      fenced.add(job);
    } else {
      job.lose();
    }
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

  /** From now on no job begins a wait here. The result completes when none is left. */
  public Future<Void> drain() {
    Promise<Void> empty = Promise.promise();
    drained = empty;
    checkDrained();
    return empty.future();
  }

  private void checkDrained() {
    if (drained != null && bySerial.isEmpty()) {
      // Next turn, so that the last job's answer has gone out.
      Contexts.post(context, drained::tryComplete);
    }
  }

  boolean isDraining() {
    return drained != null && store instanceof DurableStore;
  }

  Sender sender() {
    return sender;
  }

  Refusal lost(String id) {
    return store.lost(id);
  }

  ServiceConfig config() {
    return config;
  }

  SharedTimer timer() {
    return timer;
  }

  Lease lease() {
    return lease;
  }

  WriteQueue writes() {
    return writes;
  }

  Announcer announcer() {
    return announcer;
  }
}
