package io.vertxretry.service.internal.store;

import io.vertx.core.Future;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JobState;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A store whose jobs outlive their nodes. A job with no owner waits there until a node claims it.
 */
public interface DurableStore extends JobStore {
  /** The format that this release writes. */
  int FORMAT = 1;

  /**
   * Names the line of the waiting jobs whose deadline has passed, whatever their targets. They need
   * no room at a target to end, so they are claimed apart from the jobs ahead of them.
   */
  String OVERDUE = "";

  /** The first in line of a target's waiting jobs. */
  record Head(String target, long dueInMillis, long weight) {}

  /** How much a node will take of one target's jobs. */
  record Claim(String target, int count, long weight) {}

  /**
   * A job that an abort has ended.
   *
   * @param held whether it had an owner, who is left a notice and announces the ending
   */
  record Aborted(JobRecord status, JobLabels labels, long elapsedMillis, boolean held) {}

  /** Tells an owner of an abort. The job is null if another has taken its id since. */
  record Notice(long serial, String message, @Nullable Aborted job) {}

  /** What became of a redrive. */
  enum Redrive {
    STARTED,
    UNKNOWN,
    NOT_FAILED,
    FULL
  }

  /**
   * Gives the head of each target's line, in the order of their names, from after the given one.
   */
  Future<List<Head>> heads(String after, int limit);

  /** Gives the head of the {@link #OVERDUE} line, if it has one. */
  Future<List<Head>> overdue();

  /** Makes the owner the holder of jobs that are due within the horizon, those due first. */
  Future<List<ClaimedJob>> claim(long owner, List<Claim> claims, long horizonMillis);

  /**
   * Lets go of the owner's jobs but these: a write that seemed to fail may have given it others.
   */
  Future<Void> releaseAllBut(long owner, Set<Long> serials);

  /** Frees the jobs of lapsed leases, and gives their notices to this owner. */
  Future<Void> reap(long owner);

  /** Ends at most {@code limit} running jobs that have the id or the group. */
  Future<List<Aborted>> abort(
      boolean byId, String name, String message, long keepMillis, int limit);

  /** Forgets the notices that the owner has acted on, and gives its others. */
  Future<List<Notice>> notices(long owner, Set<Long> done, int limit);

  /** Deletes at most {@code limit} jobs whose time is up, and gives their number. */
  Future<Integer> prune(int limit);

  /** Gives jobs without their results, in the order of their serials. */
  Future<List<JobRecord>> list(
      List<JobState> states, @Nullable String group, long after, int limit);

  Future<Redrive> redrive(String id, int maxJobs);
}
