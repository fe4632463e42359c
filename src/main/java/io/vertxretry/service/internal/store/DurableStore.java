package io.vertxretry.service.internal.store;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.protocol.Timings;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A store whose jobs outlive their nodes. A job with no owner waits there until a node claims it.
 */
public interface DurableStore extends JobStore {
  /** The format that this release writes. */
  int FORMAT = 1;

  /** How many of a job's attempts are kept. */
  int HISTORY = 100;

  /**
   * Stands for the waiting jobs whose deadline has passed, whatever their targets. They need no
   * attempt permit to end, so they are claimed apart from the jobs ahead of them.
   */
  String OVERDUE = "";

  /** The first of a target's waiting jobs. */
  record Head(String target, long dueInMillis, long weight) {}

  /** How much a node will take of one target's jobs. */
  record Claim(String target, int count, long weight) {}

  /**
   * A job that an abort has ended.
   *
   * @param held whether it had an owner, who is left a notice and announces the ending
   */
  record Aborted(JobRecord status, long elapsedMillis, boolean held) {}

  /** Tells an owner of an abort. The job is null if its row has gone since. */
  record Notice(long serial, String message, @Nullable Aborted job) {}

  /** How many failed jobs started over, and whether {@code maxJobs} left out others. */
  record Redriven(int count, boolean isFull) {}

  @Override
  default Progress progress() {
    return Progress.COMMITTED;
  }

  @Override
  default long trustMillis() {
    return Timings.get().trust();
  }

  @Override
  default byte[] encode(JsonObject job) {
    return StoredJob.encode(job);
  }

  /** The driver's buffer, the bytes and the decoded result. */
  @Override
  default int copiesToRead() {
    return 4;
  }

  /** The jobs are left to be freed as those of a dead node, which is counted against them. */
  @Override
  default Future<Void> forfeit(long owner) {
    return Future.succeededFuture();
  }

  @Override
  default Refusal lost(String id) {
    return new Refusal(
        Refusal.UNAVAILABLE,
        "this node is shutting down or has lost its lease; job "
            + Check.show(id)
            + Protocol.GOES_ON);
  }

  // Finding work.

  /**
   * Gives the waiting jobs that are due within the horizon, those due first, and then the first
   * {@link #OVERDUE} one.
   */
  Future<List<Head>> due(long horizonMillis, int limit);

  /**
   * Gives the first waiting job of each target, in the order of their names, from after the given
   * one.
   */
  Future<List<Head>> heads(String after, int limit);

  /** Makes the owner the holder of jobs that are due within the horizon, those due first. */
  Future<List<ClaimedJob>> claim(long owner, List<Claim> claims, long horizonMillis);

  /** Gives those of the jobs that are due by now. */
  Future<List<Long>> dueAmong(List<Long> serials);

  /** Returns null if the store has no outbox. */
  default @Nullable OutboxTable outbox() {
    return null;
  }

  /** Returns null if the store lacks that table. */
  @Nullable LimitsTable limits();

  /** Makes those of the jobs due that a gate has left in the store, and gives them. */
  Future<List<Head>> wake(List<Long> serials);

  // Housekeeping.

  /** Gives the serials of the owner's running jobs. */
  Future<List<Long>> ownedBy(long owner);

  /** Lets go of some of the owner's jobs, as they are. */
  Future<Void> release(long owner, List<Long> serials);

  /**
   * Frees at most {@code limit} jobs of lapsed leases and gives their number. Their notices go to
   * this owner.
   */
  Future<Integer> reap(long owner, int limit);

  /** Forgets the notices that the owner has acted on, and gives its others. */
  Future<List<Notice>> notices(long owner, Set<Long> done, int limit);

  /** Deletes at most {@code limit} jobs whose time is up, and gives their number. */
  Future<Integer> prune(int limit);

  /**
   * Does what this kind of database needs about once a second. It holds up no other call for long.
   */
  Future<Void> maintain();

  // Operating. A change takes a page of serials from list(), and passes over jobs that no longer
  // fit.

  /** Gives jobs without their results, in the query's order. */
  Future<List<JobRecord>> list(JobQuery query, long after, int limit);

  /** Gives the JSON of a job, or null if it is not kept. */
  Future<byte @Nullable []> job(long serial);

  /**
   * Gives the records of a job's attempts, oldest first. One may be there twice.
   *
   * @throws IllegalArgumentException if this node keeps no history
   */
  Future<List<String>> history(long serial);

  static IllegalArgumentException noHistory() {
    return new IllegalArgumentException(
        "attempts needs history: set it in the config, such as \"30d\"");
  }

  /** Ends those that are running. */
  Future<List<Aborted>> abort(List<Long> serials, String message, long keepMillis);

  /**
   * Ends the waits of those that are waiting, unless for a pause or a limit, and gives their
   * number.
   */
  Future<Integer> makeDue(List<Long> serials);

  /**
   * Starts over those that have failed, or for a resend those that have ended and whose job is
   * kept.
   */
  Future<Redriven> redrive(List<Long> serials, boolean isResend);

  /** Deletes them, and gives their number. */
  Future<Integer> delete(List<Long> serials);
}
