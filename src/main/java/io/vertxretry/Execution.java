package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.scope.ScopeMember;
import io.vertxretry.internal.scope.VerticleScope;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Something in flight on a context that ends exactly once: a {@link TaskRun}, or a step of a task
 * that is driven by hand. It has one alarm, and is cut short by an abort, its deadline or its
 * scope's close.
 *
 * <p>Only {@link #ending} crosses threads: whoever sets it first decides how this ends. All else is
 * confined to the context, so other threads may call only {@link #start}, {@link #abort}, {@link
 * #isLive} and {@link #abortReason}.
 */
abstract class Execution<T extends @Nullable Object> extends ScopeMember implements Abortable {
  private static final VarHandle ENDING;

  static {
    try {
      ENDING = MethodHandles.lookup().findVarHandle(Execution.class, "ending", Object.class);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  final TaskSpec spec;
  final Context context;
  final VerticleScope scope;
  private final Promise<T> promise;

  /** Null while live; then an {@link Outcome}, or the reason of an abort. */
  private volatile @Nullable Object ending;

  private long alarmTime = Durations.NEVER;
  private boolean waiting;
  private boolean waitWasTold;
  private boolean settled;

  Execution(TaskSpec spec, Context context) {
    this.spec = spec;
    this.context = context;
    this.scope = spec.setup().state().scope(context);
    // A future that is bound to a closed Vert.x would throw at whoever adds a handler.
    this.promise =
        VerticleScope.VERTX_CLOSED.equals(scope.closeReason())
            ? Promise.promise()
            : Contexts.promise(context);
  }

  /** Takes the first step, which ends this or calls {@link #setAlarm}, and so joins the scope. */
  abstract void begin();

  /** The wait that {@link #pause} or {@link #hold} began is over. */
  void waitOver() {}

  /** The alarm went off outside a wait, and before the deadline. */
  void alarm() {}

  /** Sets the alarm for what is in flight, if anything, and for the deadline. */
  void watchAttempts() {
    setAlarm(Durations.NEVER);
  }

  /** The deadline or an abort is about to end this, with the last error as its cause. */
  void beforeCutShort() {}

  /** The ending is decided, and the future is about to learn of it. */
  abstract void ended(Outcome outcome, @Nullable T result, @Nullable Throwable failure);

  abstract TaskProgress progress();

  final Future<T> start() {
    if (Contexts.isCurrent(context)) {
      enter();
    } else {
      Contexts.run(context, this::enter);
    }
    return promise.future();
  }

  private void enter() {
    if (mayProceed()) {
      begin();
    }
  }

  public final boolean isLive() {
    return ending == null;
  }

  final boolean endedAs(Outcome outcome) {
    return ending == outcome;
  }

  final @Nullable String abortReason() {
    return ending instanceof String reason ? reason : null;
  }

  /** Also notices a signal or a close whose abort is still on its way, and takes it now. */
  private boolean mayProceed() {
    String reason = spec.abortReason(scope);
    if (reason != null && ENDING.compareAndSet(this, null, reason)) {
      // Not queued: after an undeploy, Vert.x may run a worker's queue on two threads at once.
      settleAbort();
    }
    return isLive();
  }

  /** Goes on with a hook's answer, on the context, unless this has ended by then. */
  public final <V> void await(Future<V> answer, Consumer<V> next) {
    if (!isLive()) {
      return;
    }
    watchAttempts();
    answer.onComplete(
        (value, error) ->
            Contexts.run(
                context,
                () -> {
                  if (error != null) {
                    end(Outcome.HOOK_FAILED, null, error);
                  } else {
                    proceed(() -> next.accept(value));
                  }
                }));
  }

  /** Takes a step that calls user code, whose exception ends this. */
  final void proceed(Runnable step) {
    try {
      if (isLive()) {
        step.run();
      }
    } catch (Throwable broken) {
      end(Outcome.HOOK_FAILED, null, broken);
    }
  }

  /** Begins a wait. It is never over before this returns, so the stack stays flat. */
  final void pause(long wait, @Nullable Throwable error) {
    if (mayProceed()) {
      hold(wait);
      waitWasTold = true;
      Listeners.waitBegan(progress(), context, wait, error);
    }
  }

  /** Begins a wait that is no backoff, so that listeners do not hear of it. */
  final void hold(long wait) {
    setAlarm(wait);
    waiting = true;
  }

  private void stopWaiting() {
    waiting = false;
    if (waitWasTold) {
      waitWasTold = false;
      Listeners.waitEnded(progress(), context);
    }
  }

  /** Sets the alarm for a span from now, or for the deadline if that comes first. */
  final void setAlarm(long span) {
    long now = span == Durations.NEVER && !spec.hasDeadline() ? 0 : spec.now();
    setAlarmAt(Durations.add(now, span), now);
  }

  final void setAlarmAt(long time, long now) {
    assert Contexts.owns(context);
    alarmTime = spec.hasDeadline() ? Math.min(time, progress().deadline) : time;
    if (alarmTime == Durations.NEVER) {
      scope.add(this);
    } else {
      scope.timer(spec.setup().clock()).add(this, alarmTime, now);
    }
  }

  @Override
  public final Context context() {
    return context;
  }

  @Override
  public final void ring(long now) {
    assert Contexts.owns(context);
    // On a virtual thread the call is queued, and the alarm may have been moved since.
    if (now < alarmTime || !mayProceed()) {
      return;
    }
    if (progress().leavesNoTime(0)) {
      beforeCutShort();
      end(Outcome.DEADLINE, null, Failures.deadlineExceeded(progress()));
    } else if (waiting) {
      stopWaiting();
      if (isLive()) {
        waitOver();
      }
    } else {
      setAlarm(Durations.NEVER);
      alarm();
    }
  }

  /** Ends this, unless it has ended or an abort got there first. */
  final boolean end(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
    assert Contexts.owns(context);
    if (!ENDING.compareAndSet(this, null, outcome)) {
      return false;
    }
    settle(outcome, result, failure);
    return true;
  }

  @Override
  public final boolean abort(String reason) {
    if (!ENDING.compareAndSet(this, null, reason)) {
      return false;
    }
    Contexts.runApart(context, this::settleAbort);
    return true;
  }

  /**
   * A close also shuts the clients that attempts use, in no fixed order. This gives an attempt that
   * failed for that reason the ending that says so.
   */
  final boolean abortIfClosing() {
    return Contexts.isClosing(context) && abort(VerticleScope.reasonForClosing(context));
  }

  /** The scope cannot wait for another thread to deliver an earlier abort, so this does. */
  @Override
  public final void shutDown(String reason) {
    ENDING.compareAndSet(this, null, reason);
    Contexts.runApart(context, this::settleAbort);
  }

  private void settleAbort() {
    if (!settled && ending instanceof String reason) {
      beforeCutShort();
      settle(Outcome.ABORTED, null, Failures.aborted(progress(), reason));
    }
  }

  private void settle(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
    assert Contexts.owns(context);
    settled = true;
    unlink();
    if (failure != null && alarmTime != Durations.NEVER) {
      scope.dropIdleTimer(spec.setup().clock());
    }
    stopWaiting();
    ended(outcome, result, failure);
    if (Contexts.hasQueuedApart(context)) {
      // Behind the hooks that were queued, which so come first unless they await.
      Contexts.runApart(context, () -> promise.complete(result, failure));
    } else {
      promise.complete(result, failure);
    }
  }
}
