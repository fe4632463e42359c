package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.internal.spi.AttemptGate;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.scheduler.NodeLimits;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One job's calls to its target. Confined to the node's event loop. */
public interface Delivery extends AttemptGate {

  /**
   * What a delivery works with.
   *
   * @param policy the job's own
   * @param mayAct completes when the node can prove that the job is still its own
   * @param mayBeOpen whether an attempt of an earlier holder may still be at work
   */
  record Means(
      Vertx vertx,
      HttpClient http,
      ServiceConfig config,
      NodeLimits limits,
      RetryPolicy policy,
      Supplier<Future<?>> mayAct,
      boolean mayBeOpen) {}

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

  Future<Result> attempt(Attempt attempt);

  /** Returns why the failure must not be retried, or null to leave that to the policy. */
  @Nullable String judge(Throwable error, Recovery<Result> recovery);

  /** Returns what the last attempt came back with though it did not succeed, or null. */
  @Nullable Result lastResult();

  /** Tells whether a request has gone out that the target has neither answered nor refused. */
  boolean isOpen();

  /** Gives back the memory and the place that it holds, before a wait and at the end. */
  void release();
}
