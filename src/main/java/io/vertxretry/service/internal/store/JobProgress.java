package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.WaitReason;
import java.util.List;

/**
 * What a job has spent.
 *
 * @param attempts those that are over, or in the end those that were started
 * @param dueInMillis negative if the next attempt is overdue
 * @param takeovers how often it was taken from a dead node since an attempt last ended
 */
public record JobProgress(
    int attempts,
    List<String> errors,
    long lastWaitMillis,
    long dueInMillis,
    Open open,
    int takeovers,
    WaitReason reason) {
  public static final JobProgress NONE = of(0, List.of());

  /**
   * From so many takeovers on, a job runs alone, and a death counts against it only while it does.
   */
  public static final int SUSPECT_TAKEOVERS = 7;

  /** Which request may have reached the target and has had no answer. */
  public enum Open {
    NONE,
    /** That of the next attempt, which a status counts. */
    NEXT,
    /** That of an attempt that is over. */
    EARLIER
  }

  public static JobProgress of(int attempts, List<String> errors) {
    return new JobProgress(attempts, errors, 0, 0, Open.NONE, 0, WaitReason.RETRY);
  }

  public JobProgress waitingFor(WaitReason why) {
    return new JobProgress(attempts, errors, lastWaitMillis, dueInMillis, open, takeovers, why);
  }
}
