package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import java.util.function.Supplier;

/** A running job's entry in the {@link JobStore}. Confined to its verticle's context. */
final class Lease {
  private final JobStore store;
  private final String id;
  private final Supplier<JsonObject> status;

  /** One write at a time, so that they reach the store in order and cannot pile up. */
  private Future<?> write = Future.succeededFuture();

  private boolean held;
  private boolean stale;

  Lease(JobStore store, String id, Supplier<JsonObject> status) {
    this.store = store;
    this.id = id;
    this.status = status;
  }

  Future<Void> claim() {
    return store.claim(id, status.get()).onSuccess(claimed -> held = true);
  }

  /** Stores the current status, which also keeps the lease from lapsing. */
  void renew() {
    stale = true;
    if (held && write.isComplete()) {
      stale = false;
      write = store.renew(id, status.get());
      write.onComplete(
          written -> {
            if (stale) {
              renew();
            }
          });
    }
  }

  Future<Void> end(JsonObject finalStatus) {
    held = false;
    return write.transform(written -> store.finish(id, finalStatus));
  }
}
