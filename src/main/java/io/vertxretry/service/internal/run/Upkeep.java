package io.vertxretry.service.internal.run;

import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.service.internal.config.StoreLocation;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.store.DurableStore;

/** What a deployment does each second: it renews its lease, and tidies a durable store. */
final class Upkeep {
  private static final long BEAT_MILLIS = 1_000;

  /**
   * After an outage every lease has lapsed. The other nodes get this long to renew theirs, also
   * from a node that starts just then.
   */
  private static final int BEATS_OF_GRACE = 4;

  /**
   * A write that timed out may commit later, so strays are looked for even when nothing has failed.
   */
  private static final int BEATS_BETWEEN_CHECKS = 30;

  private static final int PRUNED_AT_ONCE = 500;

  private final JobTools tools;
  private final JobAborts aborts;
  private Runnable cancelTimer = () -> {};
  private Future<?> tidying = Future.succeededFuture();
  private boolean stopped;
  private boolean away;
  private int grace;
  private int beats;
  private int failuresChecked;

  Upkeep(JobTools tools, JobAborts aborts) {
    this.tools = tools;
    this.aborts = aborts;
    this.grace = tools.config().store().kind() == StoreLocation.Kind.SQLITE ? 0 : BEATS_OF_GRACE;
  }

  /** Takes the lease, and from then on keeps it. */
  Future<Void> start() {
    return tools
        .lease()
        .renew(aborts::heedNotices)
        .andThen(
            joined -> {
              if (joined.succeeded() && tools.store().isShared()) {
                next(joined);
              }
            });
  }

  void stop() {
    stopped = true;
    cancelTimer.run();
  }

  private void next(AsyncResult<Void> renewal) {
    if (stopped) {
      return;
    }
    if (away != renewal.failed()) {
      away = renewal.failed();
      ServiceLog.LOG.log(
          away ? System.Logger.Level.WARNING : System.Logger.Level.INFO,
          away
              ? "Could not renew the lease on store "
                  + tools.config().store()
                  + ": "
                  + renewal.cause().getMessage()
              : "Store " + tools.config().store() + " is back");
    }
    grace = away ? BEATS_OF_GRACE : Math.max(0, grace - 1);
    if (!away && tidying.isComplete() && tools.store() instanceof DurableStore store) {
      tidying = tidy(store);
    }
    cancelTimer =
        Contexts.call(
            tools.context(),
            () ->
                tools
                    .limits()
                    .clock()
                    .schedule(
                        BEAT_MILLIS,
                        () -> tools.lease().renew(aborts::heedNotices).onComplete(this::next)));
  }

  private Future<?> tidy(DurableStore store) {
    WriteQueue writes = tools.writes();
    Future<?> reaped =
        grace > 0 ? Future.succeededFuture() : writes.run(() -> store.reap(tools.lease().owner()));
    if (failuresChecked != writes.failures() || ++beats % BEATS_BETWEEN_CHECKS == 0) {
      failuresChecked = writes.failures();
      writes.run(() -> store.releaseAllBut(tools.lease().owner(), tools.held().serials()));
    }
    return reaped.transform(done -> prune(store, 20));
  }

  /** Only so many pages, since the next reaping waits for them. */
  private Future<?> prune(DurableStore store, int pages) {
    return stopped || pages == 0
        ? Future.succeededFuture()
        : tools
            .writes()
            .run(() -> store.prune(PRUNED_AT_ONCE))
            .compose(
                count ->
                    count < PRUNED_AT_ONCE
                        ? Future.succeededFuture()
                        : prune(store, pages - 1).mapEmpty());
  }
}
