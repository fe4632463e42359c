package io.vertxretry.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.shareddata.AsyncMap;
import io.vertxretry.internal.input.Durations;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Bounds the final statuses that one node has stored: the oldest go when there are too many, or
 * they are too large. Confined to a context that belongs to no verticle, because a local map
 * expires its entries with timers of the context that put them, which an undeploy would cancel.
 */
final class KeptResults {
  private record Kept(String entry, int bytes, long timer) {}

  private final Future<Context> home;
  private final Map<String, Kept> kept = new LinkedHashMap<>();
  private long bytes;

  KeptResults(Vertx vertx) {
    // Vert.x's public API gives such a context only to a thread that has none.
    this.home =
        Future.future(
            made ->
                new Thread(() -> made.complete(vertx.getOrCreateContext()), "vertx-retry-setup")
                    .start());
  }

  Future<Void> keep(
      AsyncMap<String, String> map, String id, String entry, ServiceConfig.Retention retention) {
    Promise<Void> stored = Promise.promise();
    home.onSuccess(
        context ->
            context.runOnContext(
                v -> store(context.owner(), map, id, entry, retention).onComplete(stored)));
    return stored.future();
  }

  private Future<Void> store(
      Vertx vertx,
      AsyncMap<String, String> map,
      String id,
      String entry,
      ServiceConfig.Retention retention) {
    long ttl = Durations.millisUp(Durations.nanos(retention.ttl()));
    return map.put(id, entry, ttl)
        .compose(
            put -> {
              forget(vertx, id);
              Kept added =
                  new Kept(
                      entry,
                      entry.getBytes(UTF_8).length,
                      vertx.setTimer(ttl, timer -> forget(vertx, id)));
              kept.put(id, added);
              bytes += added.bytes();
              List<Future<?>> removals = new ArrayList<>();
              while (kept.size() > retention.maxResults() || bytes > retention.maxBytes()) {
                Map.Entry<String, Kept> oldest = kept.entrySet().iterator().next();
                // By value, since the id may be running again.
                removals.add(map.removeIfPresent(oldest.getKey(), oldest.getValue().entry()));
                forget(vertx, oldest.getKey());
              }
              return Future.all(removals).mapEmpty();
            });
  }

  private void forget(Vertx vertx, String id) {
    Kept gone = kept.remove(id);
    if (gone != null) {
      bytes -= gone.bytes();
      vertx.cancelTimer(gone.timer());
    }
  }
}
