package io.vertxretry.service.internal.lease;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobStore;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A deployment's one lease on its store, for all its jobs. */
public final class Lease {
  /** We stop trusting it well before the store lets it lapse. */
  private static final long TRUSTED_NANOS =
      TimeUnit.MILLISECONDS.toNanos(JobStore.LEASE_MILLIS - 2_000);

  private static final Future<Void> VALID = Future.succeededFuture();

  private final JobStore store;
  private final Clock clock;
  private final Runnable onLost;
  private long owner = newOwner();
  private boolean joined;
  private long validUntil;

  /** When a renewal last came back, with an answer or without. */
  private long lastAwake;

  private Promise<Void> regained = Promise.promise();

  public Lease(JobStore store, Clock clock, Runnable onLost) {
    this.store = store;
    this.clock = clock;
    this.onLost = onLost;
  }

  private static long newOwner() {
    return 1 + (UUID.randomUUID().getLeastSignificantBits() & Long.MAX_VALUE >> 1);
  }

  public long owner() {
    return owner;
  }

  public boolean isValid() {
    return !store.isShared() || clock.nanoTime() < validUntil;
  }

  public Future<Void> whenValid() {
    return isValid() ? VALID : regained.future();
  }

  /**
   * Takes or renews the lease. If it was lost, its jobs are stopped and a new one is taken.
   *
   * @param catchUp learns what happened meanwhile, before any attempt may start on this renewal
   */
  public Future<Void> renew(Supplier<Future<?>> catchUp) {
    // From before the question, since the answer may have waited through a pause.
    long asked = clock.nanoTime();
    Future<Boolean> answer = joined ? store.renew(owner) : store.join(owner).map(true);
    return answer
        .transform(settled -> overslept() ? Future.succeededFuture(false) : answer)
        .compose(
            kept -> {
              joined = kept;
              if (kept) {
                return catchUp.get().map(done -> extend(asked + TRUSTED_NANOS));
              }
              long lost = owner;
              owner = newOwner();
              validUntil = 0;
              onLost.run();
              return (store instanceof DurableStore ? VALID : store.leave(lost))
                  .transform(left -> renew(catchUp));
            });
  }

  /**
   * A cluster drops a node that is paused, which wakes alone with a copy of the shared data in
   * which its lease still stands. So there a pause as long as the lease loses it, whatever the
   * store says.
   */
  private boolean overslept() {
    long before = lastAwake;
    lastAwake = clock.nanoTime();
    return joined
        && !(store instanceof DurableStore)
        && lastAwake - before > TimeUnit.MILLISECONDS.toNanos(JobStore.LEASE_MILLIS);
  }

  private @Nullable Void extend(long until) {
    validUntil = until;
    if (isValid()) {
      Promise<Void> waiting = regained;
      regained = Promise.promise();
      waiting.complete();
    }
    return null;
  }
}
