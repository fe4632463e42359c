package io.vertxretry;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.IdleTimeout;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.internal.timer.Clock;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One attempt of a {@link TaskRun}. It carries calls from any thread to the run's context. */
final class LoopAttempt<T extends @Nullable Object>
    implements Attempt, IdleTimeout, Completable<T> {
  static final String FAILED = "its parent attempt failed";
  static final String GIVEN_UP = "its parent attempt was given up on";

  private static final VarHandle CHILDREN;

  static {
    try {
      CHILDREN =
          MethodHandles.lookup().findVarHandle(LoopAttempt.class, "children", Children.class);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  private final TaskRun<T> run;
  private final int number;

  /**
   * Null until there is one, and empty once this is cancelled: a flag would make each attempt a
   * quarter larger. Written only on the run's context.
   */
  private volatile @Nullable List<Runnable> cancelActions;

  /** Null if the attempt has no timeout. */
  private volatile @Nullable TimeLimit limit;

  /** Made for the first child. */
  private volatile @Nullable Children children;

  /** A timeout, and the time at which it runs out. */
  private record TimeLimit(long span, long due) {}

  LoopAttempt(TaskRun<T> run, int number) {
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

  @Override
  public void restartTimeout(boolean suspended) {
    assert Contexts.owns(run.context);
    TimeLimit set = limit;
    if (set != null) {
      limit =
          new TimeLimit(
              set.span(), suspended ? Durations.NEVER : Durations.add(run.spec.now(), set.span()));
      run.timeoutChanged(this);
    }
  }

  void limit(long span, long now) {
    limit = new TimeLimit(span, Durations.add(now, span));
  }

  /** Returns the time of the timeout, or NEVER. */
  long due() {
    TimeLimit set = limit;
    return set == null ? Durations.NEVER : set.due();
  }

  AttemptTimeoutException timedOut(@Nullable Throwable cause) {
    return new AttemptTimeoutException(
        number, Duration.ofNanos(requireNonNull(limit).span()), cause);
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

  private Children children() {
    if (children == null) {
      CHILDREN.compareAndSet(this, null, new Children());
    }
    return requireNonNull(children);
  }

  /**
   * Returns what aborts this attempt's descendants. Each ancestor has its own, since a child of an
   * attempt that succeeded lives on.
   */
  List<Future<?>> signals() {
    List<Future<?>> signals = new ArrayList<>(1);
    for (LoopAttempt<?> each = this; each != null; each = each.run.spec.parent()) {
      signals.add(each.children().abort.future());
    }
    return signals;
  }

  /** Returns why this attempt's descendants must not go on, or null. */
  @Nullable String descendantsAbortReason() {
    for (LoopAttempt<?> each = this; each != null; each = each.run.spec.parent()) {
      Children known = each.children;
      if (known != null && known.abort.future().isComplete()) {
        return known.abort.future().result();
      }
    }
    return null;
  }

  void abortChildren(String reason) {
    if (!CHILDREN.compareAndSet(
        this, null, reason.equals(FAILED) ? Children.FAILED : Children.GIVEN_UP)) {
      children().abort.tryComplete(reason);
    }
  }

  void childWasAskedToWait(long wait) {
    if (!children().abort.future().isComplete()) {
      children().notBefore.accumulateAndGet(Durations.add(run.spec.now(), wait), Math::max);
    }
  }

  long waitAskedOfChildren() {
    Children known = children;
    long time = known == null ? 0 : known.notBefore.get();
    return time == 0 ? 0 : Math.max(0, time - run.spec.now());
  }

  /** Tells this attempt and its ancestors of a descendant's error. */
  void descendantFailed(Throwable error) {
    for (LoopAttempt<?> each = this; each != null; each = each.run.spec.parent()) {
      if (!each.children().abort.future().isComplete()) {
        each.children().lastError.set(error);
      }
    }
  }

  void descendantRecoveredFrom(Throwable error) {
    for (LoopAttempt<?> each = this; each != null; each = each.run.spec.parent()) {
      each.children().lastError.compareAndSet(error, null);
    }
  }

  /** Returns the likely reason why this attempt has not ended, or null. */
  @Nullable Throwable lastErrorOfDescendants() {
    Children known = children;
    return known == null ? null : known.lastError.get();
  }

  void descendantMissedDeadline(Throwable ending) {
    if (due() >= run.deadline()) {
      run.passUpIfInherited(ending);
    } else if (!children().abort.future().isComplete()) {
      children().outOfTime.add(ending);
    }
  }

  /** Tells whether the error only says that this attempt's timeout left a child no time. */
  boolean ranOutInChild(Throwable error) {
    Children known = children;
    return known != null && known.outOfTime.contains(error);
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
    assert Contexts.owns(run.context);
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
    assert Contexts.owns(run.context);
    List<Runnable> actions = cancelActions;
    cancelActions = List.of();
    abortChildren(GIVEN_UP);
    for (Runnable action : actions == null ? List.<Runnable>of() : actions) {
      if (action instanceof Supervisor.Cleanup) {
        Contexts.guard(run.context, action);
      } else {
        Contexts.guardApart(run.context, action);
      }
    }
  }
}
