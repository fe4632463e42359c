package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import org.jspecify.annotations.Nullable;

/** One job's calls to its target. Confined to the node's event loop. */
public interface Delivery {

  /**
   * What a target came back with.
   *
   * @param dropped whether the value was too large to keep, or did not come whole
   * @param failure why this fails the job all the same, or null
   */
  record Result(@Nullable Object value, boolean dropped, @Nullable Failure failure) {
    static final Result DROPPED = new Result(null, true, null);
  }

  /** An answer that fails its job, and why it is not retried. */
  record Failure(String error, String why) {}

  /** Returns the nanoseconds for which a shared pause holds the next attempt back, or 0. */
  default long pause() {
    return 0;
  }

  /** Tells whether an attempt may start beside those in flight. */
  default boolean mayHedge() {
    return true;
  }

  /** Makes one attempt, and gives its permit back when it is over. */
  Future<Result> attempt(Attempt attempt, AttemptPermit permit);

  /** Returns why the attempt that has just failed does not count, or null if it does. */
  default @Nullable PutOff putOff(Throwable error) {
    return PutOff.in(error);
  }

  /** Adds what the target answered, if anything, to an attempt's record. */
  default void addAnswer(int attempt, JsonObject record) {}

  /** Puts an attempt's error into words that hold no secret. */
  String describe(Throwable error);

  /** Returns why the failure must not be retried, or null to leave that to the policy. */
  @Nullable String judge(Throwable error, Recovery<Result> recovery);

  /** Returns why no further attempt may start, though those in flight go on, or null. */
  default @Nullable String whyNoMoreAttempts() {
    return null;
  }

  /** Returns what the last attempt came back with though it did not succeed, or null. */
  @Nullable Result lastResult();

  /** Tells whether a request has gone out that the target has neither answered nor refused. */
  boolean isOpen();

  /** Gives back the memory that it holds, before a wait and at the end. */
  void release();
}
