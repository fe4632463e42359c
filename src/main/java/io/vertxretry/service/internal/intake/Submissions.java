package io.vertxretry.service.internal.intake;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.scheduler.MemoryReservation;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.target.JobRequest;
import java.time.Duration;

/** Accepts the jobs that come in messages. */
public final class Submissions {
  private static final byte[] NOT_STORED = {};

  private final ServiceConfig config;
  private final MemoryScheduler scheduler;
  private final Lease lease;
  private final WriteQueue writes;
  private final HeldJobs held;

  /** The three ways to submit a job. */
  public enum Action {
    RUN,
    SUBMIT,
    SUBMIT_IF_ABSENT
  }

  public Submissions(
      ServiceConfig config,
      MemoryScheduler scheduler,
      Lease lease,
      WriteQueue writes,
      HeldJobs held) {
    this.config = config;
    this.scheduler = scheduler;
    this.lease = lease;
    this.writes = writes;
    this.held = held;
  }

  /** Gives the action's reply. A refusal may be thrown. */
  public Future<JsonObject> accept(Action action, JsonObject json, long ticket) {
    JobRequest request = JobRequest.read(json, config, null);
    if (action == Action.SUBMIT_IF_ABSENT && !JobRequest.fields(json).has("id")) {
      throw new IllegalArgumentException("id must be given for submitIfAbsent");
    }
    boolean isDurable = config.store().isDurable();
    MemoryReservation memory = reserve(request);
    // A job whose caller is waiting for its end stays on this node.
    boolean stays = action == Action.RUN || !isDurable || memory.keepNewJob();
    JobLabels labels = request.labels().withTicket(ticket);
    String target = request.target().name();
    Context caller = requireNonNull(Vertx.currentContext());
    return Futures.attempt(
            () ->
                writes.insert(
                    new NewJob(
                        request.id(),
                        labels,
                        target,
                        request.weight(),
                        request.deadlineMillis(),
                        isDurable ? StoredJob.encode(json) : NOT_STORED,
                        stays,
                        action != Action.SUBMIT_IF_ABSENT)))
        .transform(
            (header, error) -> {
              if (error != null || header.serial() < 0) {
                memory.release();
                return error != null
                    ? Future.failedFuture(error)
                    : notAdded(action, request.id(), header.serial());
              }
              if (!stays) {
                scheduler.noteBacklog(target, request.weight());
                memory.release();
                return added(action, request.id());
              }
              HeldJob job =
                  held.addSubmitted(
                      header,
                      memory,
                      caller,
                      request.deadlineMillis(),
                      isDurable && action != Action.RUN ? config.rolloutGrace() : Duration.ZERO);
              Future<JsonObject> reply =
                  action == Action.RUN ? job.reply() : added(action, request.id());
              job.start(request, JobProgress.NONE);
              return reply;
            });
  }

  private MemoryReservation reserve(JobRequest request) {
    if (request.weight() > config.maxMemoryBytes()) {
      throw tooLarge(config);
    }
    if (!lease.isValid()) {
      throw new Refusal(Refusal.UNAVAILABLE, "the store is not answering");
    }
    MemoryReservation memory = scheduler.admit(request.target().name(), request.weight());
    if (memory == null) {
      throw new Refusal(
          Refusal.TOO_MANY,
          "the jobs that this node holds have filled maxMemoryBytes ("
              + config.maxMemoryBytes()
              + ")");
    }
    return memory;
  }

  static Refusal tooLarge(ServiceConfig config) {
    return Refusal.tooLarge(
        "the job, with the copies that it needs,",
        "maxMemoryBytes (" + config.maxMemoryBytes() + ")");
  }

  private static Future<JsonObject> added(Action action, String id) {
    return Future.succeededFuture(
        action == Action.SUBMIT_IF_ABSENT
            ? JsonObject.of("id", id, "created", true)
            : JsonObject.of("id", id));
  }

  private Future<JsonObject> notAdded(Action action, String id, long why) {
    if (why == JobStore.FULL) {
      return Future.failedFuture(Refusal.maxJobsReached(config.maxJobs()));
    }
    return action == Action.SUBMIT_IF_ABSENT
        ? Future.succeededFuture(JsonObject.of("id", id, "created", false))
        : Future.failedFuture(Refusal.alreadyRunning(id));
  }
}
