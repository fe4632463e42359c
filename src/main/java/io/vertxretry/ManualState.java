package io.vertxretry;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertxretry.internal.abort.AbortRegistration;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.scope.VerticleScope;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Task} from its pick or reset to its end. Its user may be on any thread, so this object's
 * lock guards its fields; no user code runs under it. What takes time is handed to an {@link
 * Execution}, and every decision is {@link RetryDecision}'s.
 */
final class ManualState implements Abortable, TaskRun.Owner {
  private final Context home;
  private final VerticleScope scope;
  private final AbortRegistration registration;

  /** The waits of the retries that were granted and have not been waited for. */
  private final Deque<Future<Duration>> waits = new ArrayDeque<>(1);

  private final List<Execution<?>> steps = new ArrayList<>(1);
  private TaskSpec spec;

  /** Null until the task is started or used. */
  private @Nullable TaskProgress progress;

  /** Once there is a run, its ending is the task's. */
  private @Nullable TaskRun<?> run;

  /** Set by an abort or a close that came before any run. */
  private @Nullable String stopReason;

  private boolean aborted;
  private boolean endTold;

  private ManualState(TaskSpec spec, Context home) {
    this.spec = spec;
    this.home = home;
    this.scope = spec.setup().state().scope(home);
    this.registration = scope.index().registerWeakly(this, spec.id());
  }

  static ManualState open(TaskSpec spec, Context home) {
    ManualState state = new ManualState(spec, home);
    state.registration.open(spec.id(), spec.group(), spec.allSignals());
    state.registration.watch(state.scope.closeSignal());
    return state;
  }

  @Override
  public String id() {
    return registration.id();
  }

  synchronized TaskSpec spec() {
    return spec;
  }

  synchronized @Nullable TaskProgress progress() {
    return progress;
  }

  private synchronized TaskProgress use() {
    if (progress == null) {
      progress = new TaskProgress(spec, this);
      progress.countTask();
    }
    return progress;
  }

  /** Returns the caller's context, or for a plain thread the one that the task was picked on. */
  private Context context() {
    return Vertx.currentContext() == null ? home : spec().setup().state().callerContext();
  }

  void start(@Nullable Future<?> signal) {
    noticeAbort();
    synchronized (this) {
      if (progress != null || stopReason != null) {
        throw new IllegalStateException(
            "start() must come first, but the task has been started, used, aborted or closed");
      }
      if (signal != null) {
        spec = spec.adding(signal);
      }
      use();
    }
    if (signal != null) {
      registration.watch(signal);
    }
  }

  synchronized void checkNotRunning(String call) {
    if (run != null && run.isLive()) {
      throw new IllegalStateException(call + " must not be called during a run");
    }
  }

  boolean shouldRetry(@Nullable Throwable error) {
    if (error != null && spec().policy().asyncCondition() != null) {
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
        Listeners.attemptFailed(use(), context(), use().attempts(), error);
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

  private <T extends @Nullable Object> Future<T> launch(Execution<T> step) {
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
    TaskRun<T> started = TaskRun.of(use(), context(), operation);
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
    return Future.failedFuture(Failures.aborted(use(), requireNonNull(stopped())));
  }

  /** Takes an abort that is still on its way from a signal or the scope. */
  private void noticeAbort() {
    String reason = spec().abortReason(scope);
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
    TaskRun<?> running;
    List<Execution<?>> pending;
    TaskProgress used;
    boolean isAbort;
    synchronized (this) {
      if (stopReason != null) {
        return false;
      }
      running = run;
      pending = List.copyOf(steps);
      used = progress;
      isAbort = evenIfIdle || !pending.isEmpty();
      if (running == null) {
        stopReason = reason;
        aborted = isAbort;
      }
    }
    if (running != null) {
      return running.abort(reason);
    }
    registration.close();
    pending.forEach(step -> step.abort(reason));
    if (used != null && !isAbort) {
      tellEnd(context(), Outcome.SUCCEEDED, null);
    } else if (used != null && claimEnd()) {
      Contexts.runApart(
          home, () -> Listeners.ended(used, home, Outcome.ABORTED, Failures.aborted(used, reason)));
    }
    return true;
  }

  void stepEnded(Execution<?> step, Outcome outcome, @Nullable Throwable failure) {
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

  @Override
  public void runEnded(Context context, Outcome outcome, @Nullable Throwable failure) {
    registration.close();
    tellEnd(context, outcome, failure);
  }

  void tellEnd(Context context, Outcome outcome, @Nullable Throwable failure) {
    if (claimEnd()) {
      if (outcome == Outcome.SUCCEEDED) {
        use().countAttempt();
        use().recordSuccess();
      }
      Listeners.ended(use(), context, outcome, failure);
    }
  }

  private synchronized boolean claimEnd() {
    boolean first = !endTold;
    endTold = true;
    return first;
  }
}
