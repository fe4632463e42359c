package io.vertxretry;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.timer.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One attempt of a {@link RetryLoop}. It carries calls from any thread to the run's context. */
final class LoopAttempt<T extends @Nullable Object> implements Attempt, Completable<T> {
  static final String GIVEN_UP = "its parent attempt was given up on";

  private final RetryLoop<T> run;
  private final int number;

  /**
   * Null until there is one, and empty once this is cancelled: a flag would make each attempt a
   * quarter larger. Written only on the run's context.
   */
  private volatile @Nullable List<Runnable> cancelActions;

  /** Null if the attempt has no timeout. */
  private volatile @Nullable TimeLimit limit;

  /** Made for the first child. Guarded by this object's lock. */
  private @Nullable Promise<String> givenUp;

  /** A timeout, and the time at which it runs out. */
  private record TimeLimit(long span, long due) {}

  LoopAttempt(RetryLoop<T> run, int number) {
    this.run = run;
    this.number = number;
  }

  @Override
  public void complete(@Nullable T result, @Nullable Throwable error) {
    // Spares the usual case a lambda.
    if (Contexts.isCurrent(run.context)) {
      run.completed(this, result, error);
    } else {
      Contexts.run(run.context, () -> run.completed(this, result, error));
    }
  }

  @Override
  public int number() {
    return number;
  }

  @Override
  public String taskId() {
    return run.id();
  }

  @Override
  public void timeout(Duration timeout) {
    long span = Durations.nanos(Check.positive(timeout, "timeout"));
    limit(span, run.spec.now());
    Contexts.run(run.context, () -> run.timeoutChanged(this));
  }

  @Override
  public @Nullable Duration remaining() {
    long end = end();
    return end == Durations.NEVER ? null : Duration.ofNanos(Math.max(0, end - run.spec.now()));
  }

  void limit(long span, long now) {
    limit = new TimeLimit(span, Durations.add(now, span));
  }

  /** Returns the time of the timeout, or NEVER. */
  long due() {
    TimeLimit set = limit;
    return set == null ? Durations.NEVER : set.due();
  }

  AttemptTimeoutException timedOut() {
    return new AttemptTimeoutException(number, Duration.ofNanos(requireNonNull(limit).span()));
  }

  /** Returns the time of the timeout or the deadline, whichever is first, or NEVER. */
  long end() {
    return Math.min(due(), run.deadline());
  }

  /** As {@link #end}, for a child that may follow another clock. */
  long endOn(Clock clock) {
    Duration left = remaining();
    return left == null || clock.equals(run.spec.setup().clock())
        ? end()
        : Durations.add(clock.nanoTime(), left.toNanos());
  }

  /** Returns what aborts this attempt's children. As a signal, it keeps none that has ended. */
  Future<String> givenUp() {
    Promise<String> signal;
    synchronized (this) {
      if (givenUp != null) {
        return givenUp.future();
      }
      signal = Promise.promise();
      givenUp = signal;
    }
    onCancel(() -> signal.complete(GIVEN_UP));
    return signal.future();
  }

  /** Also true while the abort or the alarm that will give up on this waits for the context. */
  boolean isAsGoodAsOver() {
    return cancelled() || run.abortReason() != null || end() <= run.spec.now();
  }

  @Override
  public void cancel() {
    cancel("Cancelled");
  }

  @Override
  public void cancel(String reason) {
    cancel(new AttemptCancelledException(Check.notNull(reason, "reason")));
  }

  @Override
  public void cancel(Throwable reason) {
    Check.notNull(reason, "reason");
    Contexts.run(run.context, () -> run.cancel(this, reason));
  }

  @Override
  public boolean cancelled() {
    List<Runnable> actions = cancelActions;
    return actions != null && actions.isEmpty();
  }

  @Override
  public void onCancel(Runnable action) {
    Check.notNull(action, "action");
    if (Contexts.isCurrent(run.context)) {
      addCancelAction(action);
    } else {
      Contexts.run(run.context, () -> addCancelAction(action));
    }
  }

  private void addCancelAction(Runnable action) {
    List<Runnable> actions = cancelActions;
    if (actions == null) {
      cancelActions = List.of(action);
    } else if (actions.isEmpty()) {
      Contexts.guard(run.context, action);
    } else {
      List<Runnable> more = actions.size() == 1 ? new ArrayList<>(actions) : actions;
      more.add(action);
      cancelActions = more;
    }
  }

  void abandon() {
    List<Runnable> actions = cancelActions;
    cancelActions = List.of();
    if (actions != null) {
      actions.forEach(action -> Contexts.guard(run.context, action));
    }
  }
}
