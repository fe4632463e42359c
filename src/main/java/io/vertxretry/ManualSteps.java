package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The two halves of a retry, deciding and waiting, as a task that is driven by hand takes them. */
final class ManualSteps {
  private ManualSteps() {}

  /** Decides on the calling thread. */
  static boolean decideNow(ManualState task, Ledger ledger, Context context, Throwable error) {
    Verdict verdict = new Verdict(task, ledger, context);
    try {
      ledger.decide(error, true, 0, verdict);
    } catch (Throwable broken) {
      task.tellEnd(context, Outcome.HOOK_FAILED, broken);
      throw broken;
    }
    return verdict.granted;
  }

  private static Future<Duration> known(long wait) {
    return Future.succeededFuture(Duration.ofNanos(wait));
  }

  private static final class Verdict implements Ledger.Driver {
    private final ManualState task;
    private final Ledger ledger;
    private final Context context;
    private @Nullable Future<Duration> unknownWait;
    private boolean granted;

    Verdict(ManualState task, Ledger ledger, Context context) {
      this.task = task;
      this.ledger = ledger;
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
      task.tellEnd(context, why, ledger.failure(why, error));
    }
  }

  private abstract static class Step<T extends @Nullable Object> extends Activity<T> {
    final ManualState task;
    private final Ledger ledger;

    Step(ManualState task, Ledger ledger, Context context) {
      super(ledger.plan, context);
      this.task = task;
      this.ledger = ledger;
    }

    @Override
    final Ledger ledger() {
      return ledger;
    }

    @Override
    final void ended(Outcome outcome, @Nullable Throwable failure) {
      task.stepEnded(this, outcome, failure);
    }
  }

  /** Decides on the context, where an async hook can be awaited. */
  static final class Decision extends Step<Boolean> implements Ledger.Driver {
    private final Throwable error;

    Decision(ManualState task, Ledger ledger, Context context, Throwable error) {
      super(task, ledger, context);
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
      proceed(() -> ledger().decide(error, true, 0, this));
    }

    @Override
    public void granted(long wait, Throwable error) {
      task.owe(known(wait));
      end(Outcome.SUCCEEDED, true, null);
    }

    @Override
    public void refused(Outcome why, Throwable error) {
      task.tellEnd(context, why, ledger().failure(why, error));
      end(why, false, null);
    }
  }

  static final class Wait extends Step<Void> {
    private final Future<Duration> delay;

    Wait(ManualState task, Ledger ledger, Context context, Future<Duration> delay) {
      super(task, ledger, context);
      this.delay = delay;
    }

    @Override
    void begin() {
      await(delay, known -> waitFor(Ledger.waitFor(known, 0)));
    }

    private void waitFor(long wait) {
      if (ledger().leavesNoTime(wait)) {
        end(Outcome.DEADLINE, null, ledger().deadlineExceeded());
      } else {
        List<Throwable> errors = ledger().history();
        pause(wait, errors.get(errors.size() - 1));
      }
    }

    @Override
    void waitOver() {
      end(Outcome.SUCCEEDED, null, null);
    }
  }
}
