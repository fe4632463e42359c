package io.vertxretry;

/** How a task ended. */
public enum Outcome {
  /** An attempt succeeded, or an {@code onError} hook supplied a value. */
  SUCCEEDED,
  /** The attempts ran out. */
  EXHAUSTED,
  /** The condition or {@link Recovery#giveUp()} said no, or the error is never retried. */
  REFUSED,
  /** The budget had no retry to spare. */
  OVER_BUDGET,
  /** The deadline came, or the next wait would have reached it. */
  DEADLINE,
  /** The task was aborted, its verticle was undeployed, or Vert.x closed. */
  ABORTED,
  /** A condition, a backoff, {@code retryIfResult} or {@code onError} threw or failed. */
  HOOK_FAILED
}
