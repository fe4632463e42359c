package io.vertxretry.service.internal.lease;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.service.internal.store.JobStore;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A deployment's one lease on its store, for all its jobs. It is what stops two nodes from sending
 * one job: a node starts no attempt unless it renewed its lease moments ago, and the store gives
 * its jobs to others only when that lease has lapsed, which takes longer: see {@link Timings}.
 */
public final class Lease {

  private static final Future<Void> VALID = Future.succeededFuture();

  /** Hears what the renewals find. */
  public interface Listener {
    /** The lease is renewed, and these jobs must stop before any attempt starts on it. */
    void renewed(List<Long> aborted);

    /**
     * Reads what must be known before any attempt starts, on a lease that is new or was not valid.
     */
    Future<?> catchUp();

    /** The store did not answer. */
    void failed();

    /** Other nodes may have the jobs by now. A new lease is taken next. */
    void lost();
  }

  private final Poller renewals;
  private final JobStore store;
  private final String storeName;
  private long owner = newOwner();
  private boolean joined;
  private long validUntil = System.nanoTime();
  private Promise<Void> regained = Promise.promise();
  private boolean isUnreachable;

  public Lease(Context context, JobStore store, String storeName) {
    this.renewals = new Poller(context, "renew the lease");
    this.store = store;
    this.storeName = storeName;
  }

  private static long newOwner() {
    return 1 + (UUID.randomUUID().getLeastSignificantBits() & Long.MAX_VALUE >> 1);
  }

  public long owner() {
    return owner;
  }

  private boolean isContested() {
    return store.progress() != JobStore.Progress.UNSEEN;
  }

  public boolean isValid() {
    return !isContested() || System.nanoTime() - validUntil < 0;
  }

  public boolean isAnswered() {
    return !isUnreachable && isValid();
  }

  public Future<Void> whenValid() {
    return isValid() ? VALID : regained.future();
  }

  /** Takes the lease, and from then on keeps it. A renewal waits behind no write. */
  public Future<Void> take(Listener listener) {
    return renew(listener)
        .andThen(
            first -> {
              if (first.succeeded() && isContested()) {
                renewals.startAfterPause(
                    Timings.get().renewal(),
                    () ->
                        renew(listener)
                            .andThen(renewal -> report(renewal.cause(), listener))
                            .otherwiseEmpty());
              }
            });
  }

  public void stopRenewing() {
    renewals.stop();
  }

  private Future<Void> renew(Listener listener) {
    // From before the question, since the answer may have waited through a pause.
    long asked = System.nanoTime();
    return (joined
            ? store.renew(owner)
            : store.join(owner).map(new JobStore.Renewal(true, List.of())))
        .compose(renewal -> (isValid() ? VALID : listener.catchUp()).map(renewal))
        .compose(
            renewal -> {
              if (renewals.isStopped()) {
                return VALID;
              }
              joined = renewal.kept();
              if (!joined) {
                return replace(listener);
              }
              validUntil = asked + TimeUnit.MILLISECONDS.toNanos(store.trustMillis());
              listener.renewed(renewal.aborted());
              if (isValid()) {
                Promise<Void> waiting = regained;
                regained = Promise.promise();
                waiting.complete();
              }
              return VALID;
            });
  }

  private Future<Void> replace(Listener listener) {
    ServiceLog.warning(
        "This node has lost its lease on store "
            + storeName
            + ", and stops the jobs that it had claimed");
    long lost = owner;
    owner = newOwner();
    validUntil = System.nanoTime();
    listener.lost();
    return store.forfeit(lost).transform(left -> renew(listener));
  }

  private void report(@Nullable Throwable error, Listener listener) {
    if (renewals.isStopped()) {
      return;
    }
    if (error != null) {
      listener.failed();
    }
    if (error != null && !isUnreachable) {
      ServiceLog.warning(
          "Could not renew the lease on store " + storeName + ": " + error.getMessage());
    } else if (error == null && isUnreachable) {
      ServiceLog.LOG.log(System.Logger.Level.INFO, "Store " + storeName + " is back");
    }
    isUnreachable = error != null;
  }
}
