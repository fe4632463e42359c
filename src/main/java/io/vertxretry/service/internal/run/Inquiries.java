package io.vertxretry.service.internal.run;

import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.JsonBytes;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobRecord;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The actions that take no job: {@code status}, and the operators' {@code list} and {@code
 * redrive}.
 */
final class Inquiries {
  private static final int PAGE = 100;
  private static final int LONGEST_PAGE = 1_000;

  /** The driver's buffer, the bytes and the decoded result. */
  private static final int COPIES = 4;

  private Inquiries() {}

  /** {@code holder} finds a job of this node's, which is ahead of what the store has. */
  static Future<JsonObject> status(
      JobTools tools, JsonObject body, long ticket, Function<String, @Nullable HeldJob> holder) {
    String id = Protocol.name(Fields.of(body, "id"), "id");
    return tools
        .store()
        .find(id, ticket)
        .compose(
            stored -> {
              if (stored == null) {
                throw Refusal.unknownId(id);
              }
              if (stored.state() == JobState.RUNNING) {
                HeldJob job = holder.apply(id);
                return Future.succeededFuture(
                    (job != null && job.serial == stored.serial()
                            ? JobRecord.of(job.serial, id, job.shown(), null)
                            : stored)
                        .toJson());
              }
              return stored.resultBytes() == 0 || stored.result() != null
                  ? Future.succeededFuture(withResult(stored, stored.result()))
                  : withLargeResult(tools, stored);
            });
  }

  private static Future<JsonObject> withLargeResult(JobTools tools, JobRecord stored) {
    // A result in memory is there already, and making room for it would drop it.
    MemoryBudget.Hold memory = tools.limits().memory().newHold();
    Future<?> room = tools.isDurable() ? memory.growTo(COPIES * stored.resultBytes()) : null;
    return (room == null ? Future.succeededFuture() : room)
        .compose(ready -> tools.store().result(stored.serial()))
        .map(result -> withResult(stored, result))
        .andThen(done -> memory.release());
  }

  private static JsonObject withResult(JobRecord stored, byte @Nullable [] result) {
    if (result != null) {
      return stored.toJson().put("result", JsonBytes.decode(result));
    }
    return stored.resultBytes() == 0 ? stored.toJson() : stored.toJson().put("resultDropped", true);
  }

  static Future<JsonObject> list(JobTools tools, JsonObject body) {
    DurableStore store = durable(tools, "list");
    Fields fields = Fields.of(body, "state", "group", "limit", "after");
    List<JobState> states =
        fields.has("state")
            ? List.of(JobState.of(fields.text("state").toLowerCase(Locale.ROOT)))
            : List.of(JobState.values());
    int limit = fields.has("limit") ? fields.count("limit", 1) : PAGE;
    if (limit > LONGEST_PAGE) {
      throw fields.refusal("limit", "be at most " + LONGEST_PAGE);
    }
    // One more, to know whether a page follows.
    return store
        .list(
            states,
            fields.has("group") ? Protocol.name(fields, "group") : null,
            after(fields),
            limit + 1)
        .map(
            found -> {
              JsonObject page =
                  JsonObject.of(
                      "jobs",
                      new JsonArray(found.stream().limit(limit).map(JobRecord::toJson).toList()));
              return found.size() > limit
                  ? page.put("next", Long.toString(found.get(limit - 1).serial()))
                  : page;
            });
  }

  /** Null is the first page, so that a loop can pass on what it last got. */
  private static long after(Fields fields) {
    if (fields.value("after") == null) {
      return 0;
    }
    if (fields.value("after") instanceof String next && next.matches("\\d{1,18}")) {
      return Long.parseLong(next);
    }
    throw fields.refusal("after", "be the next of an earlier page");
  }

  static Future<JsonObject> redrive(JobTools tools, JsonObject body) {
    DurableStore store = durable(tools, "redrive");
    String id = Protocol.name(Fields.of(body, "id"), "id");
    return tools
        .writes()
        .run(() -> store.redrive(id, tools.config().maxJobs()))
        .compose(
            outcome ->
                switch (outcome) {
                  case STARTED -> JobRunner.idOf(id);
                  case UNKNOWN -> throw Refusal.unknownId(id);
                  case NOT_FAILED ->
                      throw new Refusal(
                          Refusal.CONFLICT,
                          "id "
                              + Check.show(id)
                              + " has not failed: a job that is running, has succeeded or was aborted cannot be redriven");
                  case FULL -> throw Refusal.maxJobsReached(tools.config().maxJobs());
                });
  }

  private static DurableStore durable(JobTools tools, String action) {
    if (tools.store() instanceof DurableStore store) {
      return store;
    }
    throw new IllegalArgumentException(
        action + " needs a store: set store to sqlite:<file> or to a PostgreSQL URI");
  }
}
