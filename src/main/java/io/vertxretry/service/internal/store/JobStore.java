package io.vertxretry.service.internal.store;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the jobs of one address. It is called on the node's event loop, never blocks that, and
 * answers there in bounded time. When it is unreachable, it fails with a {@link Refusal} of 503.
 *
 * <p>A job that is held has an <i>owner</i>, the random number of a node's lease. Times are spans
 * from now, so that only the store's own clock counts.
 */
public interface JobStore {
  /** What {@link #insert} gives for a job whose id is in use. */
  long ID_TAKEN = -1;

  /** What {@link #insert} gives for a job that {@code maxJobs} leaves no room for. */
  long FULL = -2;

  /** What becomes of a running job's progress. */
  enum Progress {
    /** Only its node can be asked about the job, so nothing is written. */
    UNSEEN,
    /** It is written for other nodes to show, and no attempt waits for that. */
    SHOWN,
    /** It is committed before the next attempt, so that another node can go on from it. */
    COMMITTED
  }

  /**
   * The answer to a renewal.
   *
   * @param kept false if the lease is lost, and its jobs with it
   * @param aborted the serials of the owner's jobs that were aborted in the store
   */
  record Renewal(boolean kept, List<Long> aborted) {}

  /**
   * What became of a new job.
   *
   * @param serial its serial number, or why it has none
   * @param startedAt the store's time, in milliseconds since the epoch
   */
  record Added(long serial, long startedAt) {
    public static final Added ID_TAKEN = new Added(JobStore.ID_TAKEN, 0);
    public static final Added FULL = new Added(JobStore.FULL, 0);
  }

  Progress progress();

  /** Returns how long a node may start attempts after a renewal: well short of the lease. */
  long trustMillis();

  /** Returns what to tell a caller whose job has left this node without an ending. */
  Refusal lost(String id);

  /** Returns the bytes that the store keeps of a job itself. */
  default byte[] encode(JsonObject job) {
    return new byte[0];
  }

  /**
   * Returns how many copies of a result it takes to read one. A result that is in memory takes
   * none.
   */
  default int copiesToRead() {
    return 0;
  }

  /** Clears up after a lease that was lost. */
  default Future<Void> forfeit(long owner) {
    return leave(owner);
  }

  /** Takes a new lease. */
  Future<Void> join(long owner);

  Future<Renewal> renew(long owner);

  /** Gives up a lease, and lets others have the jobs that are left. */
  Future<Void> leave(long owner);

  /** Adds jobs, whose ids differ, as far as {@code maxJobs} leaves room. */
  Future<List<Added>> insert(long owner, List<NewJob> jobs);

  /** Writes to the jobs that are still the owner's, and gives their serials. It may be repeated. */
  Future<Set<Long>> save(long owner, List<JobUpdate> updates);

  /**
   * Gives null if no job has the id, and the ticket unless that is 0. A large result is left for
   * {@link #result}.
   */
  Future<@Nullable JobRecord> find(String id, long ticket);

  /** Gives a result's JSON, or null if it has gone. */
  Future<byte @Nullable []> result(long serial);

  /**
   * Counts the jobs. With many of them this is slow, so its callers keep the answer for a while.
   */
  Future<JobCounts> count();

  Future<Void> close();
}
