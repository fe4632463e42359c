package io.vertxretry;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Task} from its pick or reset to its end. Its user may be on any thread, so this object's
 * lock guards its fields; no user code runs under it. What takes time is handed to an {@link
 * Activity}, and every decision is the {@link Ledger}'s.
 */
final class ManualState implements Abortable {
  private final Context home;
  private final Scope scope;
  private final Listing listing;

  /** The waits of the retries that were granted and have not been waited for. */
  private final Deque<Future<Duration>> waits = new ArrayDeque<>(1);

  private final List<Activity<?>> steps = new ArrayList<>(1);
  private Plan plan;

  /** Null until the task is started or used. */
  private @Nullable Ledger ledger;

  /** Once there is a run, its ending is the task's. */
  private @Nullable Run<?> run;

  /** Set by an abort or a close that came before any run. */
  private @Nullable String stopReason;

  private boolean aborted;
  private boolean endTold;

  private ManualState(Plan plan, Context home) {
    this.plan = plan;
    this.home = home;
    this.scope = plan.setting().hub().scope(home);
    this.listing = scope.index().weakListing(this, plan.id());
  }

  static ManualState open(Plan plan, Context home) {
    ManualState state = new ManualState(plan, home);
    state.listing.open(plan);
    state.listing.watch(state.scope.closeSignal());
    return state;
  }

  String id() {
    return listing.id();
  }

  synchronized Plan plan() {
    return plan;
  }

  synchronized @Nullable Ledger ledger() {
    return ledger;
  }

  private synchronized Ledger use() {
    if (ledger == null) {
      ledger = new Ledger(plan, listing::id);
      ledger.countTask();
    }
    return ledger;
  }

  /** Returns the caller's context, or for a plain thread the one that the task was picked on. */
  private Context context() {
    return Vertx.currentContext() == null ? home : plan().setting().hub().callerContext();
  }

  void start(@Nullable Future<?> signal) {
    noticeAbort();
    synchronized (this) {
      if (ledger != null || stopReason != null) {
        throw new IllegalStateException(
            "start() must come first, but the task has been started, used, aborted or closed");
      }
      if (signal != null) {
        plan = plan.adding(signal);
      }
      use();
    }
    if (signal != null) {
      listing.watch(signal);
    }
  }

  synchronized void checkNotRunning(String call) {
    if (run != null && run.isLive()) {
      throw new IllegalStateException(call + " must not be called during a run");
    }
  }

  boolean shouldRetry(@Nullable Throwable error) {
    if (error != null && plan().policy().asyncCondition() != null) {
      throw new IllegalStateException("the condition is async: call shouldRetryAsync()");
    }
    return record(error) && error != null && ManualSteps.decideNow(this, use(), context(), error);
  }

  Future<Boolean> shouldRetryAsync(@Nullable Throwable error) {
    try {
      if (!record(error) || error == null) {
        return Future.succeededFuture(false);
      }
    } catch (IllegalStateException running) {
      return Future.failedFuture(running);
    }
    ManualSteps.Decision decision = new ManualSteps.Decision(this, use(), context(), error);
    return launch(decision).recover(decision::noIfCutShort);
  }

  /** Takes note of an attempt's outcome, and tells whether the task is open to a retry. */
  private boolean record(@Nullable Throwable error) {
    checkNotRunning("shouldRetry()");
    boolean open = isOpen();
    if (error != null) {
      use().record(error);
      if (open) {
        use().tell(context(), error, RetryListener::onAttemptFailed);
      }
    } else if (open) {
      use();
      tellEnd(context(), Outcome.SUCCEEDED, null);
    }
    return open;
  }

  boolean isOpen() {
    noticeAbort();
    synchronized (this) {
      return stopReason == null && run == null;
    }
  }

  synchronized void owe(Future<Duration> wait) {
    waits.add(wait);
  }

  Future<Void> timeout() {
    noticeAbort();
    Future<Duration> wait;
    synchronized (this) {
      if (stopped() != null) {
        return failAborted();
      }
      wait = waits.poll();
    }
    if (wait == null) {
      return Future.failedFuture(
          new IllegalStateException("timeout() must follow a shouldRetry() that gave true"));
    }
    return launch(new ManualSteps.Wait(this, use(), context(), wait));
  }

  private <T extends @Nullable Object> Future<T> launch(Activity<T> step) {
    String reason;
    synchronized (this) {
      steps.add(step);
      reason = stopReason;
    }
    if (reason != null) {
      step.abort(reason);
    }
    return step.start();
  }

  <T extends @Nullable Object> Future<T> run(Operation<T> operation) {
    noticeAbort();
    Run<T> started = Run.of(this, use(), context(), operation);
    synchronized (this) {
      if (stopped() != null) {
        return failAborted();
      }
      if (run != null || !steps.isEmpty()) {
        return Future.failedFuture(
            new IllegalStateException(
                "run() needs an idle task, but this one is waiting or has been run: reset() it first"));
      }
      run = started;
      waits.clear();
    }
    return started.start();
  }

  private synchronized @Nullable String stopped() {
    return run != null ? run.abortReason() : stopReason;
  }

  private <T extends @Nullable Object> Future<T> failAborted() {
    return Future.failedFuture(use().aborted(requireNonNull(stopped())));
  }

  /** Takes an abort that is still on its way from a signal or the scope. */
  private void noticeAbort() {
    String reason = scope.abortReason(plan());
    if (reason != null) {
      abort(reason);
    }
  }

  boolean aborted() {
    noticeAbort();
    synchronized (this) {
      return run != null ? run.abortReason() != null : aborted;
    }
  }

  @Override
  public boolean abort(String reason) {
    return stop(reason, true);
  }

  void close(String reason) {
    stop(reason, false);
  }

  private boolean stop(String reason, boolean evenIfIdle) {
    Run<?> running;
    List<Activity<?>> pending;
    Ledger used;
    boolean isAbort;
    synchronized (this) {
      if (stopReason != null) {
        return false;
      }
      running = run;
      pending = List.copyOf(steps);
      used = ledger;
      isAbort = evenIfIdle || !pending.isEmpty();
      if (running == null) {
        stopReason = reason;
        aborted = isAbort;
      }
    }
    if (running != null) {
      return running.abort(reason);
    }
    listing.close();
    pending.forEach(step -> step.abort(reason));
    if (used != null && !isAbort) {
      tellEnd(context(), Outcome.SUCCEEDED, null);
    } else if (used != null && claimEnd()) {
      Contexts.runApart(home, () -> used.tellEnd(home, Outcome.ABORTED, used.aborted(reason)));
    }
    return true;
  }

  void stepEnded(Activity<?> step, Outcome outcome, @Nullable Throwable failure) {
    synchronized (this) {
      steps.remove(step);
    }
    String reason = step.abortReason();
    if (reason != null) {
      abort(reason);
    }
    if (outcome != Outcome.SUCCEEDED) {
      tellEnd(step.context, outcome, failure);
    }
  }

  void runEnded(Context context, Outcome outcome, @Nullable Throwable failure) {
    listing.close();
    tellEnd(context, outcome, failure);
  }

  void tellEnd(Context context, Outcome outcome, @Nullable Throwable failure) {
    if (claimEnd()) {
      if (outcome == Outcome.SUCCEEDED) {
        use().countAttempt();
      }
      use().tellEnd(context, outcome, failure);
    }
  }

  private synchronized boolean claimEnd() {
    boolean first = !endTold;
    endTold = true;
    return first;
  }
}
