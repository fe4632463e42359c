package io.vertxretry.service.internal.node;

import io.vertx.core.Future;
import io.vertxretry.service.internal.actions.Actions;
import io.vertxretry.service.internal.actions.Stats;

/**
 * All that a deployment does differently if its store is durable. {@link JobService} picks one of
 * the two, and no other part asks.
 */
interface Persistence {

  Actions actions(Stats stats);

  /** Begins to take stored jobs. */
  default void start() {}

  /** The lease was renewed, and the store may have notices of aborts for this node. */
  default void renewed(boolean hasNotices) {}

  default void renewalFailed() {}

  /** See {@link Lease.Listener#catchUp}. */
  default Future<?> catchUp() {
    return Future.succeededFuture();
  }

  /** Empties the deployment of its jobs. The lease is kept until that is done. */
  Future<Void> drain();

  /** Gives up the lease, and gives whether the store may still have running jobs. */
  Future<Boolean> leave();
}
