package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.policy.internal.Check;
import org.jspecify.annotations.Nullable;

/**
 * The retry loop, top to bottom: attempt, look at what came of it, let the {@link Ledger} decide,
 * wait, attempt again. {@link Activity} adds the ways to be cut short.
 *
 * <p>Only {@link #id()} and what {@link Activity} names may be called off the context. User code
 * may end the task from inside any hook, so each step after one asks again whether the task is
 * live.
 */
final class Run<T extends @Nullable Object> extends Activity<T> implements Ledger.Driver {
  private final Operation<T> operation;

  /** The task that this run was started through, if any. It owns the id and the ledger. */
  private final @Nullable ManualState owner;

  /** Made only when something can abort this run. Written under this object's lock. */
  private volatile @Nullable Listing listing;

  /** Made only when there is something to keep, so a plain success needs none. */
  private @Nullable Ledger ledger;

  /** The attempt whose outcome still counts. Null between attempts. */
  private @Nullable RunAttempt<T> current;

  /** What {@code retryIfResult} turned down, for as long as it may yet become the result. */
  private @Nullable T rejected;

  private Run(
      Plan plan,
      Context context,
      Operation<T> operation,
      @Nullable ManualState owner,
      @Nullable Ledger ledger) {
    super(plan, context);
    this.operation = operation;
    this.owner = owner;
    this.ledger = ledger;
  }

  static <T extends @Nullable Object> Future<T> start(Plan plan, Operation<T> operation) {
    Run<T> run = new Run<>(plan, plan.setting().hub().callerContext(), operation, null, null);
    if (plan.isAddressable()) {
      run.listing().open(plan);
    }
    return run.start();
  }

  static <T extends @Nullable Object> Run<T> of(
      ManualState owner, Ledger ledger, Context context, Operation<T> operation) {
    return new Run<>(ledger.plan, context, operation, owner, ledger);
  }

  @Override
  void begin() {
    boolean startsNow = ledger == null && plan.keepsTime();
    if (startsNow) {
      ledger().countTask();
    }
    attempt(startsNow);
  }

  private void attempt(boolean atStartTime) {
    int number = ledger == null ? Ledger.attemptAfter(plan.retriesSpent()) : ledger.countAttempt();
    RunAttempt<T> attempt = new RunAttempt<>(this, number);
    current = attempt;
    try {
      if (atStartTime) {
        // Reading the clock is a good part of a task's cost, and the ledger has just done it.
        setAlarm(plan.attemptTimeout(), ledger().startTime);
      } else {
        setAlarm(plan.attemptTimeout());
      }
      Check.notNull(operation.apply(attempt), "the operation's future").onComplete(attempt);
    } catch (Throwable error) {
      completed(attempt, null, error);
    }
  }

  void completed(RunAttempt<T> attempt, @Nullable T result, @Nullable Throwable error) {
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

  void timeOutAt(RunAttempt<T> attempt, long time) {
    if (counts(attempt)) {
      setAlarmAt(time, plan.now());
    }
  }

  @Override
  void alarm() {
    if (current != null) {
      giveUpOn(current, new AttemptTimeoutException(current.number()), true);
    }
  }

  void cancel(RunAttempt<T> attempt, Throwable reason) {
    if (counts(attempt)) {
      giveUpOn(attempt, reason, false);
    }
  }

  private boolean counts(RunAttempt<T> attempt) {
    return attempt == current && isLive();
  }

  private void giveUpOn(RunAttempt<T> attempt, Throwable error, boolean askCondition) {
    ledger().countAttempt();
    current = null;
    attempt.abandon();
    failed(error, askCondition);
  }

  private void succeeded(@Nullable T result) {
    try {
      if (operation instanceof Hooks<T> hooks && hooks.resultFilter().test(result)) {
        rejected = result;
        ledger().countAttempt();
        ledger().decide(RejectedResult.INSTANCE, false, 0, this);
      } else if (!end(Outcome.SUCCEEDED, result, null)) {
        late(result);
      }
    } catch (Throwable broken) {
      end(Outcome.HOOK_FAILED, null, broken);
    }
  }

  private void late(@Nullable T result) {
    if (operation instanceof Hooks<T> hooks) {
      Contexts.guard(context, () -> hooks.lateResultHook().accept(result));
    }
  }

  private void failed(Throwable error, boolean askCondition) {
    if (!isLive()) {
      return;
    }
    try {
      ledger().record(error);
      ledger().tell(context, error, RetryListener::onAttemptFailed);
      Recovery<T> recovery = new Recovery<>();
      if (operation instanceof Hooks<T> hooks && isLive()) {
        recovery.consult(hooks.errorHook(), error);
      }
      if (recovery.isDone) {
        end(Outcome.SUCCEEDED, recovery.value, null);
      } else if (recovery.gaveUp) {
        refused(Outcome.REFUSED, error);
      } else {
        ledger().decide(error, askCondition, recovery.shortestWait, this);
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
      end(why, null, ledger().failure(why, error));
    }
  }

  @Override
  void ended(Outcome outcome, @Nullable Throwable failure) {
    Listing listed = listing;
    if (listed != null) {
      listed.close();
    }
    RunAttempt<T> attempt = current;
    current = null;
    if (attempt != null) {
      attempt.abandon();
    }
    if (owner != null) {
      owner.runEnded(context, outcome, failure);
    } else if (ledger != null) {
      ledger.tellEnd(context, outcome, failure);
    }
  }

  @Override
  Ledger ledger() {
    if (ledger == null) {
      ledger = new Ledger(plan, this::id);
      if (current != null) {
        ledger.countAttempt();
      }
    }
    return ledger;
  }

  /** Returns the id, making and listing one if there is none yet. Any thread may ask. */
  String id() {
    return owner != null ? owner.id() : listing().id();
  }

  private synchronized Listing listing() {
    Listing listed = listing;
    if (listed == null) {
      listed = new Listing(scope.index(), this, plan.id());
      listing = listed;
      // Either this sees the ending, or ended() sees the listing.
      if (!isLive()) {
        listed.close();
      }
    }
    return listed;
  }
}
