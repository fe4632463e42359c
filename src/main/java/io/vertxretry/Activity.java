package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.internal.Durations;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Something in flight on a context that ends exactly once: a {@link Run}, or a step of a task that
 * is driven by hand. It has one alarm, and is cut short by an abort, its deadline or its scope's
 * close.
 *
 * <p>Only {@link #ending} crosses threads: whoever sets it first decides how this ends. All else is
 * confined to the context, so other threads may call only {@link #start}, {@link #abort}, {@link
 * #isLive} and {@link #abortReason}.
 */
abstract class Activity<T extends @Nullable Object> extends Link implements Abortable {
  private static final VarHandle ENDING;

  static {
    try {
      ENDING = MethodHandles.lookup().findVarHandle(Activity.class, "ending", Object.class);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  final Plan plan;
  final Context context;
  final Scope scope;
  private final Promise<T> promise;

  /** Null while live; then an {@link Outcome}, or the reason of an abort. */
  private volatile @Nullable Object ending;

  private long alarmTime = Plan.NEVER;
  private boolean waiting;
  private boolean settled;

  Activity(Plan plan, Context context) {
    this.plan = plan;
    this.context = context;
    this.scope = plan.setting().hub().scope(context);
    // A future that is bound to a closed Vert.x would throw at whoever adds a handler.
    this.promise =
        Scope.VERTX_CLOSED.equals(scope.closeReason())
            ? Promise.promise()
            : Contexts.promise(context);
  }

  /** Takes the first step, which ends this or calls {@link #setAlarm}, and so joins the scope. */
  abstract void begin();

  /** The wait that {@link #pause} began is over. */
  void waitOver() {}

  /** The alarm went off outside a wait, and before the deadline. */
  void alarm() {}

  /** The ending is decided, and the future is about to learn of it. */
  abstract void ended(Outcome outcome, @Nullable Throwable failure);

  abstract Ledger ledger();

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
    String reason = scope.abortReason(plan);
    if (reason != null) {
      abort(reason);
    }
    return isLive();
  }

  /** Goes on with a hook's answer, on the context, unless this has ended by then. */
  public final <V> void await(Future<V> answer, Consumer<V> next) {
    if (!isLive()) {
      return;
    }
    setAlarm(Plan.NEVER);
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
      setAlarm(wait);
      waiting = true;
      ledger().tellWait(context, wait, error);
    }
  }

  private void stopWaiting() {
    if (waiting) {
      waiting = false;
      ledger().tell(context, null, RetryListener::onWaitEnded);
    }
  }

  /** Sets the alarm for a span from now, or for the deadline if that comes first. */
  final void setAlarm(long span) {
    setAlarm(span, span == Plan.NEVER && plan.deadline() == Plan.NEVER ? 0 : plan.now());
  }

  final void setAlarm(long span, long now) {
    setAlarmAt(Durations.add(now, span), now);
  }

  final void setAlarmAt(long time, long now) {
    alarmTime = plan.deadline() == Plan.NEVER ? time : Math.min(time, ledger().deadline);
    if (alarmTime == Plan.NEVER) {
      scope.add(this);
    } else {
      scope.agenda(plan.setting().clock()).add(this, alarmTime, now);
    }
  }

  /** Called by the agenda, which has let go of this. */
  final void ring(long now) {
    // On a virtual thread the call is queued, and the alarm may have been moved since.
    if (now < alarmTime || !mayProceed()) {
      return;
    }
    if (ledger().leavesNoTime(0)) {
      end(Outcome.DEADLINE, null, ledger().deadlineExceeded());
    } else if (waiting) {
      stopWaiting();
      if (isLive()) {
        waitOver();
      }
    } else {
      setAlarm(Plan.NEVER);
      alarm();
    }
  }

  /** Ends this, unless it has ended or an abort got there first. */
  final boolean end(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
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
    return Contexts.isClosing(context) && abort(Scope.reasonForClosing(context));
  }

  /** Aborts for the scope, which cannot wait for another thread to deliver an earlier abort. */
  final void shutDown(String reason) {
    ENDING.compareAndSet(this, null, reason);
    Contexts.runApart(context, this::settleAbort);
  }

  private void settleAbort() {
    if (!settled && ending instanceof String reason) {
      settle(Outcome.ABORTED, null, ledger().aborted(reason));
    }
  }

  private void settle(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
    settled = true;
    unlink();
    if (failure != null && alarmTime != Plan.NEVER) {
      scope.dropIdleTimer(plan.setting().clock());
    }
    stopWaiting();
    ended(outcome, failure);
    promise.complete(result, failure);
  }
}
