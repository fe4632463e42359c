package io.vertxretry;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.abort.AbortRegistration;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.AttemptGate;
import io.vertxretry.internal.spi.ResumableTask;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The retry loop, top to bottom: attempt, look at what came of it, let {@link RetryDecision}
 * decide, wait, attempt again. {@link Execution} adds the ways to be cut short.
 *
 * <p>Only {@link #id()} and what {@link Execution} names may be called off the context. User code
 * may end the task from inside any hook, so each step after one asks again whether the task is
 * live.
 */
final class RetryLoop<T extends @Nullable Object> extends Execution<T>
    implements RetryDecision.Driver {
  /** A task that was there before its run, and so owns the id and tells of the ending. */
  interface Owner {
    String id();

    void runEnded(Context context, Outcome outcome, @Nullable Throwable failure);
  }

  private final Operation<T> operation;

  private final @Nullable Owner owner;

  /** Made only when something can abort this run. Written under this object's lock. */
  private volatile @Nullable AbortRegistration registration;

  /** Made only when there is something to keep, so a plain success needs none. */
  private @Nullable TaskProgress progress;

  /** The attempt whose outcome still counts. Null between attempts. */
  private @Nullable LoopAttempt<T> current;

  /** What {@code retryIfResult} turned down, for as long as it may yet become the result. */
  private @Nullable T rejected;

  private RetryLoop(
      TaskSpec spec,
      Context context,
      Operation<T> operation,
      @Nullable Owner owner,
      @Nullable TaskProgress progress) {
    super(spec, context);
    this.operation = operation;
    this.owner = owner;
    this.progress = progress;
  }

  static <T extends @Nullable Object> Future<T> start(TaskSpec spec, Operation<T> operation) {
    RetryLoop<T> run =
        new RetryLoop<>(spec, spec.setup().state().callerContext(), operation, null, null);
    if (spec.isAddressable()) {
      run.registration().open(spec.id(), spec.group(), spec.signals());
    }
    return run.start();
  }

  static <T extends @Nullable Object> RetryLoop<T> of(
      Owner owner, TaskProgress progress, Context context, Operation<T> operation) {
    return new RetryLoop<>(progress.spec, context, operation, owner, progress);
  }

  @Override
  void begin() {
    boolean startsNow = progress == null && spec.keepsTime();
    Duration lastWait = null;
    if (operation instanceof Hooks<T> hooks && hooks.operation() instanceof ResumableTask task) {
      task.attach(this);
      lastWait = task.lastWait();
    }
    if (lastWait != null) {
      progress().lastWait = Durations.nanos(lastWait);
    } else if (startsNow) {
      progress().countTask();
    }
    if (Contexts.mayAwait(context) && (owner != null || spec.hasLimit() || spec.isAddressable())) {
      // An await() in the first attempt would hold the caller too, whatever cut it short.
      hold(0);
    } else {
      attempt(startsNow);
    }
  }

  private void attempt(boolean atStartTime) {
    if (operation instanceof Hooks<T> hooks
        && hooks.operation() instanceof AttemptGate gate
        && isHeldAt(gate)) {
      return;
    }
    int number =
        progress == null ? TaskProgress.attemptAfter(spec.retriesSpent()) : progress.countAttempt();
    LoopAttempt<T> attempt = new LoopAttempt<>(this, number);
    current = attempt;
    try {
      // Reading the clock is a good part of a task's cost, and the progress has just done it.
      long now = atStartTime ? progress().startTime : spec.hasLimit() ? spec.now() : 0;
      if (spec.attemptTimeout() != Durations.NEVER) {
        attempt.limit(spec.attemptTimeout(), now);
      }
      setAlarmAt(attempt.due(), now);
      Check.notNull(operation.apply(attempt), "the operation's future").onComplete(attempt);
    } catch (Throwable error) {
      completed(attempt, null, error);
    }
  }

  /** Waits for the gate if it says so, and then tries again. */
  private boolean isHeldAt(AttemptGate gate) {
    long pause = gate.pause(spec.setup().clock());
    if (progress != null && progress.leavesNoTime(pause)) {
      end(Outcome.DEADLINE, null, Failures.deadlineExceeded(progress));
      return true;
    }
    if (pause > 0) {
      hold(pause);
      return true;
    }
    Future<?> turn = gate.admit();
    if (turn != null) {
      await(turn, admitted -> attempt(false));
    }
    return turn != null;
  }

  void completed(LoopAttempt<T> attempt, @Nullable T result, @Nullable Throwable error) {
    if (!counts(attempt)) {
      if (error == null) {
        late(result);
      }
      return;
    }
    current = null;
    if (error == null) {
      succeeded(result);
    } else {
      failed(error, true);
    }
  }

  void timeoutChanged(LoopAttempt<T> attempt) {
    if (counts(attempt)) {
      setAlarmAt(attempt.due(), spec.now());
    }
  }

  @Override
  void alarm() {
    // Another thread may have just put the timeout off, and is about to say so.
    if (current != null && current.due() <= spec.now()) {
      giveUpOn(current, current.timedOut(), true);
    }
  }

  void cancel(LoopAttempt<T> attempt, Throwable reason) {
    if (counts(attempt)) {
      giveUpOn(attempt, reason, false);
    }
  }

  private boolean counts(LoopAttempt<T> attempt) {
    return attempt == current && isLive();
  }

  private void giveUpOn(LoopAttempt<T> attempt, Throwable error, boolean askCondition) {
    progress().countAttempt();
    current = null;
    attempt.abandon();
    failed(error, askCondition);
  }

  private void succeeded(@Nullable T result) {
    try {
      if (operation instanceof Hooks<T> hooks && hooks.rejects(result)) {
        rejected = result;
        progress().countAttempt();
        new RetryDecision(progress(), this, RejectedResult.INSTANCE, 0).decide(false);
      } else if (!end(Outcome.SUCCEEDED, result, null)) {
        late(result);
      }
    } catch (Throwable broken) {
      end(Outcome.HOOK_FAILED, null, broken);
    }
  }

  private void late(@Nullable T result) {
    if (operation instanceof Hooks<T> hooks && hooks.lateResultHook() != null) {
      Contexts.guard(context, () -> requireNonNull(hooks.lateResultHook()).accept(result));
    }
  }

  private void failed(Throwable error, boolean askCondition) {
    if (!isLive()) {
      return;
    }
    try {
      progress().record(error);
      Listeners.attemptFailed(progress(), context, progress().attempts(), error);
      Recovery<T> recovery = new Recovery<>();
      if (operation instanceof Hooks<T> hooks && hooks.errorHook() != null && isLive()) {
        recovery.consult(hooks.errorHook(), error);
      }
      if (recovery.isDone) {
        end(Outcome.SUCCEEDED, recovery.value, null);
      } else if (recovery.gaveUp) {
        refused(Outcome.REFUSED, error);
      } else {
        new RetryDecision(progress(), this, error, recovery.shortestWait).decide(askCondition);
      }
    } catch (Throwable broken) {
      end(Outcome.HOOK_FAILED, null, broken);
    }
  }

  @Override
  public void granted(long wait, Throwable error) {
    rejected = null;
    pause(wait, error instanceof RejectedResult ? null : error);
  }

  @Override
  void waitOver() {
    attempt(false);
  }

  @Override
  public void refused(Outcome why, Throwable error) {
    if (error instanceof RejectedResult) {
      end(why, rejected, null);
    } else if (!abortIfClosing()) {
      end(why, null, Failures.refused(progress(), why, error));
    }
  }

  @Override
  void ended(Outcome outcome, @Nullable Throwable failure) {
    AbortRegistration listed = registration;
    if (listed != null) {
      listed.close();
    }
    LoopAttempt<T> attempt = current;
    current = null;
    if (attempt != null) {
      attempt.abandon();
    }
    if (owner != null) {
      owner.runEnded(context, outcome, failure);
    } else if (progress != null) {
      Listeners.ended(progress, context, outcome, failure);
    }
  }

  @Override
  TaskProgress progress() {
    if (progress == null) {
      progress = new TaskProgress(spec, this::id);
      if (current != null) {
        progress.countAttempt();
      }
    }
    return progress;
  }

  /** Returns the time of the deadline, or NEVER. Whoever has an attempt may ask. */
  long deadline() {
    return progress == null ? Durations.NEVER : progress.deadline;
  }

  /** Returns the id, making and registration one if there is none yet. Any thread may ask. */
  String id() {
    return owner != null ? owner.id() : registration().id();
  }

  private synchronized AbortRegistration registration() {
    AbortRegistration listed = registration;
    if (listed == null) {
      listed = new AbortRegistration(scope.index(), this, spec.id());
      registration = listed;
      // Either this sees the ending, or ended() sees the registration.
      if (!isLive()) {
        listed.close();
      }
    }
    return listed;
  }
}
