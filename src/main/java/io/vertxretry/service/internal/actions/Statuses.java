package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.JsonBytes;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobStore;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Answers {@code status}.
 *
 * @param outbox completes once any row of the outbox that has the id is a job
 * @param headers those of a status's reply
 */
public record Statuses(
    JobStore store,
    MemoryBudget memory,
    Function<String, Future<?>> outbox,
    Map<String, String> headers) {

  /** {@code holder} finds a job of this node's, which is ahead of what the store has. */
  Future<JsonObject> status(
      JsonObject body, long ticket, Function<String, @Nullable HeldJob> holder) {
    String id = Protocol.name(Fields.of(body, "id"), "id");
    return store
        .find(id, ticket)
        .compose(
            found ->
                found != null
                    ? Future.succeededFuture(found)
                    : outbox.apply(id).compose(drained -> store.find(id, ticket)))
        .compose(
            stored -> {
              if (stored == null) {
                throw Refusal.unknownId(id);
              }
              if (stored.state() == JobState.RUNNING) {
                HeldJob job = holder.apply(id);
                return Future.succeededFuture(
                    (job != null && job.serial() == stored.serial() ? job.status() : stored)
                        .toJson());
              }
              return stored.resultBytes() == 0 || stored.result() != null
                  ? Future.succeededFuture(withResult(stored, stored.result()))
                  : withLargeResult(stored);
            });
  }

  private Future<JsonObject> withLargeResult(JobRecord stored) {
    MemoryBudget.Hold hold = memory.newHold("statuses");
    long needed = store.copiesToRead() * stored.resultBytes();
    Future<?> room = needed == 0 ? null : hold.growTo(needed);
    return (room == null ? Future.succeededFuture() : room)
        .compose(ready -> store.result(stored.serial()))
        .map(result -> withResult(stored, result))
        .andThen(done -> hold.release());
  }

  private static JsonObject withResult(JobRecord stored, byte @Nullable [] result) {
    if (result != null) {
      return stored.toJson().put("result", JsonBytes.decode(result));
    }
    return stored.resultBytes() == 0 ? stored.toJson() : stored.toJson().put("resultDropped", true);
  }

  DeliveryOptions replyOptions(String action) {
    DeliveryOptions options = new DeliveryOptions();
    if (action.equals("status")) {
      headers.forEach(options::addHeader);
    }
    return options;
  }
}
