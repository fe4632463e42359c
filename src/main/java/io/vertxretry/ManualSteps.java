package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The two halves of a retry, deciding and waiting, as a task that is driven by hand takes them. */
final class ManualSteps {
  private ManualSteps() {}

  /** Decides on the calling thread. */
  static boolean decideNow(
      ManualState task, TaskProgress progress, Context context, Throwable error) {
    Verdict verdict = new Verdict(task, progress, context);
    try {
      new RetryDecision(progress, verdict, error, 0).decide(progress.attempts(), true);
    } catch (Throwable broken) {
      task.tellEnd(context, Outcome.HOOK_FAILED, broken);
      throw broken;
    }
    return verdict.granted;
  }

  private static Future<Duration> known(long wait) {
    return Future.succeededFuture(Duration.ofNanos(wait));
  }

  private static final class Verdict implements RetryDecision.Driver {
    private final ManualState task;
    private final TaskProgress progress;
    private final Context context;
    private @Nullable Future<Duration> unknownWait;
    private boolean granted;

    Verdict(ManualState task, TaskProgress progress, Context context) {
      this.task = task;
      this.progress = progress;
      this.context = context;
    }

    @Override
    public boolean isLive() {
      return task.isOpen();
    }

    @Override
    public <V> void await(Future<V> answer, Consumer<V> next) {
      throw new IllegalStateException("the condition is async: call shouldRetryAsync()");
    }

    /** The answer is needed now, so the wait is left for {@link Wait} to learn and to judge. */
    @Override
    public void awaitBackoff(Future<Duration> wait, Consumer<Duration> next) {
      unknownWait = wait;
      next.accept(Duration.ZERO);
    }

    @Override
    public void granted(long wait, Throwable error) {
      task.owe(unknownWait != null ? unknownWait : known(wait));
      granted = true;
    }

    @Override
    public void refused(Outcome why, Throwable error) {
      task.tellEnd(context, why, Failures.refused(progress, why, error));
    }
  }

  private abstract static class Step<T extends @Nullable Object> extends Execution<T> {
    final ManualState task;
    private final TaskProgress progress;

    Step(ManualState task, TaskProgress progress, Context context) {
      super(progress.spec, context);
      this.task = task;
      this.progress = progress;
    }

    @Override
    final TaskProgress progress() {
      return progress;
    }

    @Override
    final void ended(Outcome outcome, @Nullable T result, @Nullable Throwable failure) {
      task.stepEnded(this, outcome, failure);
    }
  }

  /** Decides on the context, where an async hook can be awaited. */
  static final class Decision extends Step<Boolean> implements RetryDecision.Driver {
    private final Throwable error;

    Decision(ManualState task, TaskProgress progress, Context context, Throwable error) {
      super(task, progress, context);
      this.error = error;
    }

    /** An abort or the deadline is a no. Only a hook's failure is the caller's to see. */
    Future<Boolean> noIfCutShort(Throwable failure) {
      return endedAs(Outcome.HOOK_FAILED)
          ? Future.failedFuture(failure)
          : Future.succeededFuture(false);
    }

    @Override
    void begin() {
      if (Contexts.mayAwait(context)) {
        // An await() in a hook would hold the caller too, whatever ended this meanwhile.
        hold(0);
      } else {
        waitOver();
      }
    }

    @Override
    void waitOver() {
      proceed(
          () -> new RetryDecision(progress(), this, error, 0).decide(progress().attempts(), true));
    }

    @Override
    public void granted(long wait, Throwable error) {
      task.owe(known(wait));
      end(Outcome.SUCCEEDED, true, null);
    }

    @Override
    public void refused(Outcome why, Throwable error) {
      task.tellEnd(context, why, Failures.refused(progress(), why, error));
      end(why, false, null);
    }
  }

  static final class Wait extends Step<Void> {
    private final Future<Duration> delay;

    Wait(ManualState task, TaskProgress progress, Context context, Future<Duration> delay) {
      super(task, progress, context);
      this.delay = delay;
    }

    @Override
    void begin() {
      await(delay, known -> waitFor(RetryDecision.waitFor(known)));
    }

    private void waitFor(long wait) {
      if (progress().leavesNoTime(wait)) {
        end(Outcome.DEADLINE, null, Failures.deadlineExceeded(progress()));
      } else {
        List<Throwable> errors = progress().history();
        pause(wait, errors.get(errors.size() - 1));
      }
    }

    @Override
    void waitOver() {
      end(Outcome.SUCCEEDED, null, null);
    }
  }
}
