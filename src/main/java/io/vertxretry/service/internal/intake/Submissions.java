package io.vertxretry.service.internal.intake;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.MemoryReservation;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.target.JobRequest;
import java.time.Duration;
import java.util.function.BiPredicate;

/**
 * Accepts the jobs that come in messages.
 *
 * @param keeps tells whether a new job stays in memory, or is left to be claimed, given whether a
 *     gate is closed to it
 */
public record Submissions(
    DeploymentParts parts, HeldJobs held, BiPredicate<MemoryReservation, Boolean> keeps) {

  /** The three ways to submit a job. */
  public enum Action {
    RUN,
    SUBMIT,
    SUBMIT_IF_ABSENT
  }

  /** Gives the action's reply. A refusal may be thrown. */
  public Future<JsonObject> accept(Action action, JsonObject json, long ticket) {
    JobRequest request = JobRequest.read(json, parts.config(), null);
    if (action == Action.SUBMIT_IF_ABSENT && !JobRequest.fields(json).has("id")) {
      throw new IllegalArgumentException("id must be given for submitIfAbsent");
    }

    MemoryReservation memory = reserve(request);
    // A job whose caller is waiting for its end stays on this node.
    boolean stays =
        action == Action.RUN
            || keeps.test(
                memory,
                parts
                        .sender()
                        .gates()
                        .closedTo(request.labels().group(), request.target().name(), false)
                    != null);
    JobLabels labels = request.labels().withTicket(ticket);
    String target = request.target().name();
    Context caller = requireNonNull(Vertx.currentContext());
    return Futures.attempt(
            () ->
                parts
                    .writes()
                    .insert(
                        new NewJob(
                            request.id(),
                            labels,
                            target,
                            request.weight(),
                            request.deadlineMillis(),
                            parts.store().encode(json),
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
                parts.memoryScheduler().noteBacklog(target, request.weight());
                memory.release();
                return added(action, request.id());
              }
              HeldJob job =
                  held.addSubmitted(
                      header,
                      memory,
                      caller,
                      request.deadlineMillis(),
                      action == Action.RUN ? Duration.ZERO : parts.config().rolloutGrace());
              Future<JsonObject> reply =
                  action == Action.RUN ? job.reply() : added(action, request.id());
              job.start(request, JobProgress.NONE);
              return reply;
            });
  }

  private MemoryReservation reserve(JobRequest request) {
    if (request.weight() > parts.config().maxMemoryBytes()) {
      throw Refusal.tooLarge(
          "the job, with the copies that it needs,",
          "maxMemoryBytes (" + parts.config().maxMemoryBytes() + ")");
    }
    if (!parts.lease().isValid()) {
      throw new Refusal(Refusal.UNAVAILABLE, "the store is not answering");
    }
    MemoryReservation memory =
        parts.memoryScheduler().admit(request.target().name(), request.weight());
    if (memory == null) {
      throw new Refusal(
          Refusal.TOO_MANY,
          "the jobs that this node holds have filled maxMemoryBytes ("
              + parts.config().maxMemoryBytes()
              + ")");
    }
    return memory;
  }

  private static Future<JsonObject> added(Action action, String id) {
    return Future.succeededFuture(
        action == Action.SUBMIT_IF_ABSENT
            ? JsonObject.of("id", id, "created", true)
            : JsonObject.of("id", id));
  }

  private Future<JsonObject> notAdded(Action action, String id, long why) {
    if (why == JobStore.FULL) {
      return Future.failedFuture(Refusal.maxJobsReached(parts.config().maxJobs()));
    }
    return action == Action.SUBMIT_IF_ABSENT
        ? Future.succeededFuture(JsonObject.of("id", id, "created", false))
        : Future.failedFuture(Refusal.alreadyRunning(id));
  }
}
