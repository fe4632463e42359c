package io.vertxretry;

import io.vertx.core.Context;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The loop of a policy that hedges. It differs in keeping several attempts in flight, and in
 * putting the backoff off until the last of them has failed. Every decision is still {@link
 * RetryDecision}'s.
 */
final class HedgingLoop<T extends @Nullable Object> extends RetryLoop<T> {
  private final long delay;

  /** Oldest first. */
  private final List<LoopAttempt<T>> inFlight = new ArrayList<>(2);

  /** When the latest attempt will have been in flight for the delay, or NEVER. */
  private long hedgeTime = Durations.NEVER;

  /** What {@link Recovery#waitAtLeast} asked for holds for a hedge too. */
  private long notBefore;

  /** The attempts that are over, and that the hooks or the condition have yet to answer for. */
  private int undecided;

  private Throwable lastError = RejectedResult.INSTANCE;

  HedgingLoop(
      TaskSpec spec,
      Context context,
      Operation<T> operation,
      @Nullable TaskProgress progress,
      Duration delay) {
    super(spec, context, operation, progress);
    this.delay = Durations.nanos(delay);
  }

  @Override
  void track(LoopAttempt<T> attempt, long now) {
    inFlight.add(attempt);
    hedgeTime = Durations.add(now, delay);
    watchAttempts();
  }

  @Override
  boolean isInFlight(LoopAttempt<T> attempt) {
    return inFlight.contains(attempt);
  }

  @Override
  void untrack(LoopAttempt<T> attempt) {
    inFlight.remove(attempt);
    undecided++;
    if (attempt.number() == progress().attempts()) {
      hedgeTime = Durations.NEVER;
    }
    watchAttempts();
  }

  @Override
  void abandonAll() {
    List<LoopAttempt<T>> losers = List.copyOf(inFlight);
    inFlight.clear();
    losers.forEach(LoopAttempt::abandon);
  }

  @Override
  void watchAttempts() {
    long time = Math.max(hedgeTime, notBefore);
    for (LoopAttempt<T> attempt : inFlight) {
      time = Math.min(time, attempt.due());
    }
    setAlarmAt(time, spec.now());
  }

  /** Takes one step. If more is due, the alarm is set for the next turn. */
  @Override
  void alarm() {
    long now = spec.now();
    for (LoopAttempt<T> attempt : inFlight) {
      if (attempt.due() <= now) {
        timeOut(attempt);
        return;
      }
    }
    if (Math.max(hedgeTime, notBefore) <= now) {
      hedgeTime = Durations.NEVER;
      if (mayHedge()) {
        hedge();
        return;
      }
    }
    watchAttempts();
  }

  private boolean mayHedge() {
    return supervisor().admitHedge(() -> RetryDecision.grantHedge(progress()));
  }

  private void hedge() {
    LoopAttempt<T> attempt = open(spec.now());
    Listeners.hedged(progress(), context);
    if (counts(attempt)) {
      call(attempt);
    }
  }

  @Override
  void decide(int attempt, Throwable error, boolean askCondition, long shortestWait) {
    lastError = error;
    notBefore = Math.max(notBefore, Durations.add(spec.now(), shortestWait));
    if (inFlight.isEmpty() && undecided == 1) {
      decideForAll(attempt, askCondition);
      return;
    }
    new RetryDecision(progress(), this, error, 0)
        .screen(attempt, askCondition, () -> accepted(attempt));
  }

  private void accepted(int attempt) {
    if (inFlight.isEmpty() && undecided == 1) {
      decideForAll(attempt, false);
      return;
    }
    undecided--;
    if (!inFlight.isEmpty()) {
      // Whatever ends the task now, it will not be that result.
      discardRejected();
    }
  }

  private void decideForAll(int attempt, boolean askCondition) {
    undecided = 0;
    super.decide(attempt, lastError, askCondition, Math.max(0, notBefore - spec.now()));
  }
}
