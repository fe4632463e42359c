package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.intake.OutboxIntake;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The actions of the admin address that need a durable store.
 *
 * @param onDue hears that jobs have been made due
 */
public record AdminActions(
    DurableStore store,
    int maxJobs,
    WriteQueue writes,
    StoredAborts aborts,
    OutboxIntake outbox,
    Limits limits,
    Runnable onDue) {
  private static final int PAGE = 100;
  private static final int LONGEST_PAGE = 1_000;

  /** Well within the bus's timeout. */
  private static final long ONE_CALL_NANOS = TimeUnit.SECONDS.toNanos(1);

  Future<JsonObject> list(JsonObject body) {
    Fields fields = Queries.ofList(body);
    int limit = fields.has("limit") ? fields.count("limit", 1) : PAGE;
    if (limit > LONGEST_PAGE) {
      throw fields.refusal("limit", "be at most " + LONGEST_PAGE);
    }
    JobQuery whole = Queries.read(fields).listed(Queries.isNewestFirst(fields));
    // In the order of time, a cursor is a start and a serial.
    String[] parts =
        whole.isByTime() && fields.value("after") instanceof String next
            ? next.split("-", 2)
            : new String[0];
    JobQuery query = parts.length == 2 ? whole.from(Queries.cursor(parts[0], "after")) : whole;
    long after = Queries.cursor(parts.length == 2 ? parts[1] : fields.value("after"), "after");
    long start = System.nanoTime();
    // One more, to know whether a page follows. If the outbox has too many matches to take in now,
    // it has enough for this page.
    return outbox
        .takeIn(query, () -> System.nanoTime() - start > ONE_CALL_NANOS / 2)
        .compose(taken -> store.list(query, after, limit + 1))
        .map(
            found -> {
              JsonObject page =
                  JsonObject.of(
                      "jobs",
                      new JsonArray(found.stream().limit(limit).map(JobRecord::toJson).toList()));
              JobHeader last = found.size() > limit ? found.get(limit - 1).header() : null;
              return last == null
                  ? page
                  : page.put(
                      "next", (query.isByTime() ? last.startedAt() + "-" : "") + last.serial());
            });
  }

  private Future<JobRecord> find(JsonObject body) {
    String id = Protocol.name(Fields.of(body, "id"), "id");
    return outbox
        .takeIn(id)
        .compose(drained -> store.find(id, 0))
        .map(
            job -> {
              if (job == null) {
                throw Refusal.unknownId(id);
              }
              return job;
            });
  }

  Future<JsonObject> job(JsonObject body) {
    return find(body)
        .compose(
            status ->
                store
                    .job(status.serial())
                    .map(
                        json -> {
                          if (json == null) {
                            throw new Refusal(
                                Refusal.UNKNOWN_ID,
                                "job "
                                    + Check.show(status.id())
                                    + " is no longer kept: a job that succeeds or is aborted is kept only by a node with history");
                          }
                          return StoredJob.decode(json);
                        }));
  }

  Future<JsonObject> attempts(JsonObject body) {
    return find(body)
        .compose(job -> store.history(job.serial()))
        .map(
            lines -> {
              // A write whose answer was lost is made again.
              List<JsonObject> all =
                  lines.stream()
                      .distinct()
                      .map(JsonObject::new)
                      .sorted(Comparator.comparing(attempt -> attempt.getInstant("startedAt")))
                      .toList();
              return JsonObject.of(
                  "attempts",
                  new JsonArray(
                      all.subList(Math.max(0, all.size() - DurableStore.HISTORY), all.size())));
            });
  }

  Future<JsonObject> redrive(JsonObject body) {
    return find(body)
        .compose(
            job ->
                (job.state() == JobState.FAILED
                        ? redrivePage(List.of(job.serial()), false)
                        : Future.succeededFuture(0))
                    .map(
                        count -> {
                          if (count == 0) {
                            throw new Refusal(
                                Refusal.CONFLICT,
                                "id "
                                    + Check.show(job.id())
                                    + " has not failed: a job that is running, has succeeded or was aborted cannot be redriven");
                          }
                          onDue.run();
                          return JsonObject.of("id", job.id());
                        }));
  }

  private Future<Integer> redrivePage(List<Long> serials, boolean isResend) {
    return writes
        .run(() -> store.redrive(serials, isResend))
        .map(
            redriven -> {
              if (redriven.isFull()) {
                throw Refusal.maxJobsReached(maxJobs);
              }
              return redriven.count();
            });
  }

  Future<JsonObject> redriveAll(JsonObject body, @Nullable String after) {
    return change(
            Queries.ofChange(body).only(JobState.FAILED),
            after,
            serials -> redrivePage(serials, false))
        .andThen(done -> onDue.run());
  }

  Future<JsonObject> resend(JsonObject body, @Nullable String after) {
    return change(
            Queries.ofChange(body).only(JobState.SUCCEEDED, JobState.FAILED, JobState.ABORTED),
            after,
            serials -> redrivePage(serials, true))
        .andThen(done -> onDue.run());
  }

  Future<JsonObject> retryNow(JsonObject body, @Nullable String after) {
    JobQuery query = Queries.ofChange(body).only(JobState.RUNNING);
    // A wait that has just begun on this node may still be on its way to the store.
    return writes
        .afterSaves()
        .compose(saved -> change(query, after, serials -> writes.run(() -> store.makeDue(serials))))
        .andThen(done -> onDue.run());
  }

  Future<JsonObject> delete(JsonObject body, @Nullable String after) {
    Refusal why = new Refusal(Refusal.ABORTED, "aborted: the job was deleted");
    JobQuery query = Queries.ofChange(body);
    String group = query.group();
    boolean isWholeGroup =
        query.equals(new JobQuery(null, group, List.of(), JobQuery.ALL.states()));
    return change(
            query,
            after,
            serials ->
                aborts
                    .abort(serials, why)
                    .compose(aborted -> writes.run(() -> store.delete(serials))))
        // Last, or the jobs of a paused group would be sent meanwhile.
        .compose(
            reply ->
                group != null && isWholeGroup && !reply.containsKey("next")
                    ? limits.removeGroup(group).map(reply)
                    : Future.succeededFuture(reply));
  }

  /** A caller that gives a cursor is answered within seconds, and asks again for the rest. */
  private Future<JsonObject> change(
      JobQuery query, @Nullable String after, Function<List<Long>, Future<Integer>> change) {
    return new Pages(store, outbox)
        .change(
            query,
            Queries.cursor(after, "the header " + Protocol.AFTER_HEADER),
            after == null ? Long.MAX_VALUE : ONE_CALL_NANOS,
            change)
        .map(
            done ->
                done.isLast()
                    ? JsonObject.of("count", done.count())
                    : JsonObject.of("count", done.count(), "next", Long.toString(done.next())));
  }
}
