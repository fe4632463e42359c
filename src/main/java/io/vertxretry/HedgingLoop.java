package io.vertxretry;

import io.vertx.core.Context;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The loop of a policy that hedges: start an attempt, wait for an outcome or for the delay, and
 * accept the outcome or go on. Only when nothing is left in flight does it back off, as {@link
 * RetryLoop} does.
 */
final class HedgingLoop<T extends @Nullable Object> extends TaskRun<T> {
  private final long delay;

  /** Oldest first. */
  private final List<LoopAttempt<T>> inFlight = new ArrayList<>(2);

  /** One delay after the latest attempt began, or NEVER once a hedge has been refused. */
  private long hedgeTime = Durations.NEVER;

  /** What {@link Recovery#waitAtLeast} asked for holds for a hedge too. */
  private long notBefore;

  /** The attempts that are over, and that the hooks or the condition have yet to answer for. */
  private int undecided;

  /** The error of the attempt that began last, which the backoff is told with that one's number. */
  private Throwable latestError = RejectedResult.INSTANCE;

  /** The error of the attempt that ended last, which the task fails with. */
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

  // Start.

  @Override
  void track(LoopAttempt<T> attempt, long now) {
    inFlight.add(attempt);
    hedgeTime = Durations.add(now, delay);
    watchAttempts();
  }

  // Wait for an outcome or the delay.

  @Override
  void watchAttempts() {
    long time = nextHedge();
    for (LoopAttempt<T> attempt : inFlight) {
      time = Math.min(time, attempt.due());
    }
    setAlarmAt(time, spec.now());
  }

  private long nextHedge() {
    return inFlight.isEmpty() ? Durations.NEVER : Math.max(hedgeTime, notBefore);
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
      notBefore = Math.max(notBefore, Durations.add(now, attempt.waitAskedOfChildren()));
    }
    if (nextHedge() <= now) {
      hedgeTime = Durations.NEVER;
      if (!supervisor().forbidsMoreAttempts()
          && supervisor().admitHedge(() -> RetryDecision.grantHedge(progress()))) {
        hedge();
        return;
      }
    }
    watchAttempts();
  }

  private void hedge() {
    dropFallback();
    LoopAttempt<T> attempt = open(spec.now());
    Listeners.hedged(progress(), context);
    if (counts(attempt)) {
      call(attempt);
    }
  }

  // Accept, which TaskRun does, or go on.

  @Override
  void untrack(LoopAttempt<T> attempt) {
    inFlight.remove(attempt);
    undecided++;
    watchAttempts();
  }

  @Override
  void decide(int attempt, Throwable error, boolean askCondition, long shortestWait) {
    boolean isLatest = attempt == progress().attempts();
    latestError = isLatest ? error : latestError;
    lastError = error instanceof RejectedResult ? lastError : error;
    notBefore = Math.max(notBefore, Durations.add(spec.now(), shortestWait));
    if (isLatest && isLastToDecide()) {
      backOff(askCondition);
    } else {
      new RetryDecision(progress(), this, error, 0).screen(attempt, askCondition, this::goOn);
    }
  }

  private void goOn() {
    if (isLastToDecide()) {
      backOff(false);
    } else {
      undecided--;
    }
  }

  private boolean isLastToDecide() {
    return inFlight.isEmpty() && undecided == 1;
  }

  private void backOff(boolean askCondition) {
    undecided = 0;
    new RetryDecision(progress(), this, latestError, Math.max(0, notBefore - spec.now()))
        .decide(progress().attempts(), askCondition);
  }

  /** When the retries run out, a result that was turned down is better than an error. */
  @Override
  public void refused(Outcome why, Throwable error) {
    super.refused(
        why, why == Outcome.REFUSED ? error : hasFallback() ? RejectedResult.INSTANCE : lastError);
  }

  @Override
  void abandonAll() {
    List<LoopAttempt<T>> losers = List.copyOf(inFlight);
    inFlight.clear();
    losers.forEach(LoopAttempt::abandon);
  }

  @Override
  boolean isInFlight(LoopAttempt<T> attempt) {
    return inFlight.contains(attempt);
  }

  @Override
  List<LoopAttempt<T>> inFlight() {
    return inFlight;
  }
}
