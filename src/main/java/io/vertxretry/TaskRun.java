package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.abort.AbortRegistration;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.RetryLater;
import io.vertxretry.internal.spi.Supervisor;
import java.time.Duration;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A task that the library drives: it makes an attempt, and puts what came of it to the operation's
 * hooks. When attempts start is up to its loop, {@link RetryLoop} or {@link HedgingLoop}. {@link
 * Execution} adds the ways to be cut short.
 *
 * <p>Only {@link #id()} and what {@link Execution} names may be called off the context. User code
 * may end the task from inside any hook, so each step after one asks again whether the task is
 * live.
 */
abstract sealed class TaskRun<T extends @Nullable Object> extends Execution<T>
    implements RetryDecision.Driver, TaskProgress.Holder permits RetryLoop, HedgingLoop {
  /** A task that was there before its run, and so owns the id and tells of the ending. */
  interface Owner extends TaskProgress.Holder {
    void runEnded(Context context, Outcome outcome, @Nullable Throwable failure);
  }

  private final Operation<T> operation;

  /** Made only when something can abort this run. Written under this object's lock. */
  private volatile @Nullable AbortRegistration registration;

  /** Made only when there is something to keep, so a plain success needs none. */
  private @Nullable TaskProgress progress;

  /** Made only when there is a result that the caller may not see. */
  private @Nullable UnusedResults<T> unused;

  TaskRun(TaskSpec spec, Context context, Operation<T> operation, @Nullable TaskProgress progress) {
    super(spec, context);
    this.operation = operation;
    this.progress = progress;
  }

  static <T extends @Nullable Object> Future<T> start(TaskSpec spec, Operation<T> operation) {
    TaskRun<T> run = create(spec, spec.setup().state().callerContext(), operation, null);
    if (spec.isAddressable()) {
      run.registration().open(spec.id(), spec.group(), spec.allSignals());
    }
    return run.start();
  }

  /** Makes the run of an {@link Owner}, from that one's progress. */
  static <T extends @Nullable Object> TaskRun<T> of(
      TaskProgress progress, Context context, Operation<T> operation) {
    return create(progress.spec, context, operation, progress);
  }

  private static <T extends @Nullable Object> TaskRun<T> create(
      TaskSpec spec, Context context, Operation<T> operation, @Nullable TaskProgress progress) {
    Duration hedging = spec.policy().hedgingDelay();
    return hedging == null
        ? new RetryLoop<>(spec, context, operation, progress)
        : new HedgingLoop<>(spec, context, operation, progress, hedging);
  }

  // What a loop decides.

  /** The attempt is about to be called. */
  abstract void track(LoopAttempt<T> attempt, long now);

  abstract boolean isInFlight(LoopAttempt<T> attempt);

  /** Returns the attempts whose outcomes have yet to come, oldest first. */
  abstract List<LoopAttempt<T>> inFlight();

  /** The attempt is over. */
  abstract void untrack(LoopAttempt<T> attempt);

  /** Gives up on all that is in flight. */
  abstract void abandonAll();

  /** The attempt has failed or its result was turned down, and no hook has ended the task. */
  abstract void decide(int attempt, Throwable error, boolean askCondition, long shortestWait);

  // One attempt.

  @Override
  final void begin() {
    boolean startsNow = progress == null && spec.keepsTime();
    supervisor().attach(this);
    Supervisor.Spent spent = supervisor().spent();
    if (spent != null) {
      progress = new TaskProgress(spec, this, spent.retries(), Durations.nanos(spent.timeLeft()));
      progress.lastWait = Durations.nanos(spent.lastWait());
    }
    if (startsNow && (spent == null || spent.retries() == 0)) {
      progress().countTask();
    }
    if (Contexts.mayAwait(context)
        && (owner() != null || spec.hasLimit() || spec.isAddressable())) {
      // An await() in the first attempt would hold the caller too, whatever cut it short.
      hold(0);
    } else {
      attempt(startsNow);
    }
  }

  private void attempt(boolean atStartTime) {
    long pause = supervisor().pause(spec.setup().clock());
    if ((pause > 0 || spec.parent() != null || !atStartTime)
        && progress != null
        && progress.leavesNoTime(pause)) {
      finish(Outcome.DEADLINE, null, Failures.deadlineExceeded(progress));
      return;
    }
    if (pause > 0) {
      hold(pause);
      return;
    }
    // Reading the clock is a good part of a task's cost, and the progress has just done it.
    long now = atStartTime ? progress().startTime : spec.hasLimit() ? spec.now() : 0;
    LoopAttempt<T> attempt;
    try {
      attempt = open(now);
    } catch (Throwable brokenClock) {
      end(Outcome.HOOK_FAILED, null, brokenClock);
      return;
    }
    call(attempt);
  }

  final LoopAttempt<T> open(long now) {
    int number =
        progress == null ? TaskProgress.attemptAfter(spec.retriesSpent()) : progress.countAttempt();
    LoopAttempt<T> attempt = new LoopAttempt<>(this, number);
    if (spec.attemptTimeout() != Durations.NEVER) {
      attempt.limit(spec.attemptTimeout(), now);
    }
    track(attempt, now);
    return attempt;
  }

  final void call(LoopAttempt<T> attempt) {
    assert Contexts.owns(context);
    try {
      Future<T> outcome = Check.notNull(operation.apply(attempt), "the operation's future");
      if (!hooks().discardHooks().isEmpty()) {
        unused().expect(attempt, outcome);
      }
      outcome.onComplete(attempt);
    } catch (Throwable error) {
      completed(attempt, null, error);
    }
    discardLater();
  }

  final void completed(LoopAttempt<T> attempt, @Nullable T result, @Nullable Throwable error) {
    assert Contexts.owns(context);
    if (unused != null) {
      unused.arrived(attempt);
    }
    if (!counts(attempt)) {
      attempt.abortChildren(LoopAttempt.GIVEN_UP);
      if (error == null) {
        late(result);
      }
      return;
    }
    if (error instanceof DeadlineExceededException && attempt.end() <= spec.now()) {
      // A child has noticed this attempt's own limit first. The alarm is due, and will say which.
      return;
    }
    if (error != null && attempt.ranOutInChild(error)) {
      giveUpOn(attempt, attempt.timedOut(error), true);
      return;
    }
    untrack(attempt);
    if (error == null) {
      succeeded(attempt, result);
    } else {
      failed(attempt, error, true);
    }
  }

  final void timeOut(LoopAttempt<T> attempt) {
    giveUpOn(attempt, attempt.timedOut(attempt.lastErrorOfDescendants()), true);
  }

  final void timeoutChanged(LoopAttempt<T> attempt) {
    assert Contexts.owns(context);
    if (counts(attempt)) {
      watchAttempts();
    }
  }

  final void cancel(LoopAttempt<T> attempt, Throwable reason) {
    assert Contexts.owns(context);
    if (counts(attempt)) {
      giveUpOn(attempt, reason, false);
    }
  }

  private void giveUpOn(LoopAttempt<T> attempt, Throwable error, boolean askCondition) {
    progress().countAttempt();
    untrack(attempt);
    attempt.abandon();
    failed(attempt, error, askCondition);
  }

  private void succeeded(LoopAttempt<T> attempt, @Nullable T result) {
    Duration shortestWait;
    try {
      shortestWait = hooks().waitAfter(result);
    } catch (Throwable broken) {
      attempt.abortChildren(LoopAttempt.FAILED);
      discard(result);
      end(Outcome.HOOK_FAILED, null, broken);
      return;
    }
    if (shortestWait != null) {
      turnDown(attempt, result, Durations.nanos(shortestWait));
    } else if (!finish(Outcome.SUCCEEDED, result, null)) {
      attempt.abortChildren(LoopAttempt.GIVEN_UP);
      late(result);
    }
  }

  private void turnDown(LoopAttempt<T> attempt, @Nullable T result, long shortestWait) {
    attempt.abortChildren(LoopAttempt.FAILED);
    // It may yet become the task's result if its attempt began last, or ended last.
    if (isLive()
        && (attempt.number() == progress().countAttempt()
            || (inFlight().isEmpty() && !hasFallback()))) {
      unused().keep(result);
    } else {
      discard(result);
    }
    proceed(
        () ->
            decide(
                attempt.number(),
                RejectedResult.INSTANCE,
                false,
                notBefore(attempt, shortestWait)));
  }

  /** A pause that a server asked of a task holds for its parent's next attempt too. */
  private long notBefore(LoopAttempt<T> attempt, long asked) {
    long wait = Math.max(asked, attempt.waitAskedOfChildren());
    if (wait > 0 && spec.parent() != null) {
      spec.parent().childWasAskedToWait(wait);
    }
    return wait;
  }

  private void failed(LoopAttempt<T> attempt, Throwable error, boolean askCondition) {
    attempt.abortChildren(LoopAttempt.FAILED);
    if (!isLive()) {
      return;
    }
    try {
      progress().record(error);
      Listeners.attemptFailed(progress(), context, attempt.number(), error);
      Recovery<T> recovery = new Recovery<>();
      BiConsumer<Throwable, Recovery<T>> onError = hooks().errorHook();
      if (onError != null && isLive()) {
        recovery.consult(onError, error);
      }
      if (recovery.isDone) {
        endWith(Outcome.SUCCEEDED, recovery.value);
        return;
      }
      long shortestWait = notBefore(attempt, recovery.shortestWait);
      if (recovery.gaveUp || (inFlight().isEmpty() && supervisor().forbidsMoreAttempts())) {
        refused(Outcome.REFUSED, error);
      } else {
        decide(attempt.number(), error, askCondition, shortestWait);
      }
    } catch (Throwable broken) {
      end(Outcome.HOOK_FAILED, null, broken);
    }
  }

  // What the decision leads to.

  @Override
  public final void granted(long wait, Throwable error) {
    dropFallback();
    if (supervisor().takeWait(Duration.ofNanos(wait))) {
      end(Outcome.EXHAUSTED, null, new RetryLater(Duration.ofNanos(wait)));
    } else {
      pause(wait, error instanceof RejectedResult ? null : error);
    }
  }

  @Override
  final void waitOver() {
    attempt(false);
  }

  @Override
  public void refused(Outcome why, Throwable error) {
    if (error instanceof RejectedResult) {
      if (isLive() && hasFallback()) {
        endWith(why, unused().takeKept());
      }
    } else if (!abortIfClosing()) {
      finish(why, null, Failures.refused(progress(), why, error));
    }
  }

  /** As {@link #end}, once the supervisor has done its last work. */
  private boolean finish(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
    Future<?> work = isLive() ? supervisor().finish(failure) : null;
    if (work == null || work.isComplete()) {
      return end(outcome, result, failure);
    }
    abandonAll();
    await(work.otherwiseEmpty(), done -> end(outcome, result, failure));
    return true;
  }

  private void endWith(Outcome outcome, @Nullable T result) {
    if (!end(outcome, result, null)) {
      discard(result);
    }
  }

  /** An attempt in flight has no error of its own, so its descendants' stands for it. */
  @Override
  final void beforeCutShort() {
    for (LoopAttempt<T> attempt : inFlight()) {
      Throwable error = attempt.lastErrorOfDescendants();
      if (error != null) {
        progress().record(error);
      }
    }
  }

  @Override
  final void ended(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
    AbortRegistration listed = registration;
    if (listed != null) {
      listed.close();
    }
    if (unused != null) {
      unused.stopKeeping();
    }
    if (failure == null && !hooks().discardHooks().isEmpty()) {
      unused().keep(result);
    }
    abandonAll();
    discardLater();
    if (outcome == Outcome.DEADLINE && failure != null) {
      passUpIfInherited(failure);
    }
    if (failure == null && progress != null) {
      progress.recordSuccess();
    }
    Owner owner = owner();
    if (owner != null) {
      owner.runEnded(context, outcome, failure);
    } else if (progress != null) {
      Listeners.ended(progress, context, outcome, failure);
    }
  }

  /**
   * Tells the ancestor whose attempt timeout set this task's deadline, if one did, that the error
   * comes of that.
   */
  final void passUpIfInherited(Throwable missedDeadline) {
    if (spec.parent() != null
        && Durations.add(progress().startTime, spec.deadline()) > deadline()) {
      spec.parent().descendantMissedDeadline(missedDeadline);
    }
  }

  // The results that the caller will not see.

  private void late(@Nullable T result) {
    hooks()
        .lateResultHooks()
        .forEach(hook -> Contexts.guardApart(context, () -> hook.accept(result)));
    unused().add(result);
    // In a wait, the next attempt may yet return the same future.
    if (!inFlight().isEmpty() || !isLive()) {
      discardLater();
    }
  }

  private void discard(@Nullable T result) {
    unused().add(result);
    discardLater();
  }

  private void discardLater() {
    if (unused != null) {
      unused.discardLater();
    }
  }

  /** Tells whether a result that was turned down is kept, in case the retries run out. */
  final boolean hasFallback() {
    return unused != null && unused.isKeeping();
  }

  final void dropFallback() {
    if (unused != null) {
      unused.discardKeptNow();
    }
  }

  private UnusedResults<T> unused() {
    if (unused == null) {
      unused = new UnusedResults<>(hooks().discardHooks(), context, this::inFlight);
    }
    return unused;
  }

  final boolean counts(LoopAttempt<T> attempt) {
    return isInFlight(attempt) && isLive();
  }

  private Hooks<T> hooks() {
    return Hooks.on(operation);
  }

  final Supervisor supervisor() {
    return hooks().supervisor();
  }

  @Override
  TaskProgress progress() {
    if (progress == null) {
      progress = new TaskProgress(spec, this);
      if (!inFlight().isEmpty()) {
        progress.countAttempt();
      }
    }
    return progress;
  }

  /** Returns the time of the deadline, or NEVER. Whoever has an attempt may ask. */
  long deadline() {
    return progress == null ? Durations.NEVER : progress.deadline;
  }

  /** Returns the id, making and registering one if there is none yet. Any thread may ask. */
  @Override
  public final String id() {
    Owner owner = owner();
    return owner != null ? owner.id() : registration().id();
  }

  private @Nullable Owner owner() {
    return progress == null || progress.holder instanceof TaskRun ? null : (Owner) progress.holder;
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
