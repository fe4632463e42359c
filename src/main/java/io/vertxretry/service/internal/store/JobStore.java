package io.vertxretry.service.internal.store;

import io.vertx.core.Future;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the jobs of one address. It is called on the node's event loop, never blocks that, and
 * answers there in bounded time. When it is away, it fails with a {@link Refusal} of 503.
 *
 * <p>A job that is held has an <i>owner</i>, the random number of a node's lease. Times are spans
 * from now, so that only the store's own clock counts.
 */
public interface JobStore {
  /** What {@link #insert} gives for a job whose id is running. */
  long ID_TAKEN = -1;

  /** What {@link #insert} gives for a job that {@code maxJobs} leaves no room for. */
  long FULL = -2;

  /** How long a lease lasts after it is taken or renewed. */
  long LEASE_MILLIS = 12_000;

  /**
   * Tells whether anyone but its holder can see a running job, so that its progress must be saved.
   */
  default boolean isShared() {
    return true;
  }

  /** Takes a new lease. */
  Future<Void> join(long owner);

  /** Renews a lease. False means that it is lost, and its jobs with it. */
  Future<Boolean> renew(long owner);

  /** Gives up a lease, and lets others have the jobs that are left. */
  Future<Void> leave(long owner);

  /**
   * Adds jobs, whose ids differ, in place of any that have ended. Gives each one's serial number.
   */
  Future<List<Long>> insert(long owner, List<NewJob> jobs, int maxJobs);

  /** Writes to the jobs that are still the owner's, and gives their serials. It may be repeated. */
  Future<Set<Long>> save(long owner, List<JobUpdate> updates);

  /**
   * Gives null if no job has the id, and the ticket unless that is 0. A large result is left for
   * {@link #result}.
   */
  Future<@Nullable JobRecord> find(String id, long ticket);

  /** Gives a result's JSON, or null if it has gone. */
  Future<byte @Nullable []> result(long serial);

  Future<Void> close();
}
