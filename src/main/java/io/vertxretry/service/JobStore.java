package io.vertxretry.service;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonObject;
import io.vertx.core.shareddata.AsyncMap;
import io.vertxretry.internal.input.Check;
import java.util.LinkedHashMap;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The statuses of a service's jobs, in Vert.x shared data, so that a cluster manager carries them.
 * A running job's entry is a lease, which lapses unless its node renews it.
 *
 * <p>Entries are JSON text, since removing one by value must not depend on how it is serialized.
 */
final class JobStore {
  static final long RENEWAL_MILLIS = 5_000;
  private static final long LEASE_MILLIS = 3 * RENEWAL_MILLIS;

  /** A cluster that has just lost a node can stall, and callers must get an answer all the same. */
  private static final long PATIENCE_MILLIS = 5_000;

  /** Jackson reads no longer string than this. */
  private static final int LONGEST_ENTRY = 20_000_000;

  private static final String RUNNING = "{\"state\":\"running\"";

  private final Context context;
  private final AsyncMap<String, String> map;
  private final KeptResults results;
  private final ServiceConfig.Retention retention;

  private JobStore(
      Context context,
      AsyncMap<String, String> map,
      KeptResults results,
      ServiceConfig.Retention retention) {
    this.context = context;
    this.map = map;
    this.results = results;
    this.retention = retention;
  }

  static Future<JobStore> open(Context context, ServiceConfig config, KeptResults results) {
    return context
        .owner()
        .sharedData()
        .<String, String>getAsyncMap("io.vertxretry.jobs." + config.address())
        .map(map -> new JobStore(context, map, results, config.retention()));
  }

  /** Takes the id, unless a job is running under it. A status must have its state first. */
  Future<Void> claim(String id, JsonObject status) {
    return ask(() -> claim(id, status.encode()));
  }

  private Future<Void> claim(String id, String lease) {
    return map.putIfAbsent(id, lease, LEASE_MILLIS)
        .compose(
            held -> {
              if (held == null) {
                return Future.succeededFuture();
              }
              if (held.startsWith(RUNNING)) {
                throw new JobException(
                    JobException.Code.ALREADY_RUNNING,
                    "id " + Check.show(id) + " is already running");
              }
              return map.removeIfPresent(id, held).compose(removed -> claim(id, lease));
            });
  }

  Future<Void> renew(String id, JsonObject status) {
    return ask(() -> map.put(id, status.encode(), LEASE_MILLIS));
  }

  Future<Void> finish(String id, JsonObject status) {
    return ask(() -> results.keep(map, id, entry(status), retention))
        .onFailure(
            error ->
                RetryVerticle.LOG.log(
                    System.Logger.Level.WARNING,
                    "Could not store the final status of job "
                        + Check.show(id)
                        + ": "
                        + error.getMessage()));
  }

  private String entry(JsonObject status) {
    Buffer whole = status.toBuffer();
    if (whole.length() <= Math.min(retention.maxBytes(), LONGEST_ENTRY)) {
      return whole.toString();
    }
    JsonObject brief = new JsonObject(new LinkedHashMap<>(status.getMap()));
    brief.remove("result");
    return brief.put("resultDropped", true).encode();
  }

  Future<JsonObject> status(String id) {
    return ask(() -> map.get(id))
        .map(
            entry -> {
              if (entry == null) {
                throw new JobException(
                    JobException.Code.UNKNOWN_ID, "id " + Check.show(id) + " is unknown");
              }
              return new JsonObject(entry);
            });
  }

  /** Answers on the verticle's context, in bounded time. */
  private <T extends @Nullable Object> Future<T> ask(Supplier<Future<T>> question) {
    Future<T> asked = Future.future(promise -> question.get().onComplete(promise));
    Promise<T> answer = Promise.promise();
    if (asked.isComplete()) {
      answer.handle(asked);
    } else {
      long timer =
          context.owner().setTimer(PATIENCE_MILLIS, id -> answer.tryFail(new TimeoutException()));
      asked.onComplete(
          done ->
              context.runOnContext(
                  v -> {
                    if (context.owner().cancelTimer(timer)) {
                      answer.handle(done);
                    }
                  }));
    }
    return answer.future().recover(JobStore::unavailable);
  }

  private static <T extends @Nullable Object> Future<T> unavailable(Throwable error) {
    return Future.failedFuture(
        error instanceof JobException
            ? error
            : new JobException(
                JobException.Code.UNAVAILABLE,
                "shared data is not answering: " + error.getClass().getSimpleName()));
  }
}
