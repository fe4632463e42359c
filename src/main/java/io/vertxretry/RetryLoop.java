package io.vertxretry;

import io.vertx.core.Context;
import io.vertxretry.internal.input.Durations;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The retry loop: make an attempt, let {@link RetryDecision} decide what its failure leads to,
 * wait, and make the next.
 */
final class RetryLoop<T extends @Nullable Object> extends TaskRun<T> {
  /** The attempt whose outcome still counts. Null between attempts. */
  private @Nullable LoopAttempt<T> current;

  RetryLoop(
      TaskSpec spec, Context context, Operation<T> operation, @Nullable TaskProgress progress) {
    super(spec, context, operation, progress);
  }

  @Override
  void track(LoopAttempt<T> attempt, long now) {
    current = attempt;
    setAlarmAt(attempt.due(), now);
  }

  @Override
  void watchAttempts() {
    setAlarmAt(current == null ? Durations.NEVER : current.due(), spec.now());
  }

  @Override
  void alarm() {
    // Another thread may have just put the timeout off, and is about to say so.
    if (current != null && current.due() <= spec.now()) {
      timeOut(current);
    }
  }

  @Override
  void untrack(LoopAttempt<T> attempt) {
    current = null;
  }

  @Override
  void decide(int attempt, Throwable error, boolean askCondition, long shortestWait) {
    new RetryDecision(progress(), this, error, shortestWait).decide(attempt, askCondition);
  }

  @Override
  void abandonAll() {
    LoopAttempt<T> attempt = current;
    current = null;
    if (attempt != null) {
      attempt.abandon();
    }
  }

  @Override
  boolean isInFlight(LoopAttempt<T> attempt) {
    return attempt == current;
  }

  @Override
  List<LoopAttempt<T>> inFlight() {
    return current == null ? List.of() : List.of(current);
  }
}
