package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One job's attempts over HTTP: when each may start, and whether another may follow. */
final class HttpDelivery implements Delivery {
  private final HttpTarget target;
  private final JobRequest job;
  private final String name;
  private final Sender sender;
  private final Repeats repeats;
  private final SharedPause.Turn afterPause;

  /**
   * The attempts that hold memory or a permit: those in flight, and those whose response may be the
   * result.
   */
  private final List<HttpCall> calls = new ArrayList<>(1);

  /** The attempt that failed last, which is the one that {@link #judge} is about to hear of. */
  private @Nullable HttpCall failed;

  /** Whether an attempt that is over was left without an answer. */
  private boolean leftOpen;

  HttpDelivery(Sender sender, JobRequest job, HttpTarget target, boolean mayBeOpen) {
    this.sender = sender;
    this.job = job;
    this.name = target.name();
    this.target = target;
    this.repeats =
        new Repeats(sender.config().httpRules(), target.headers(), target.isRepeatable());
    this.afterPause = sender.pause().newTurn();
    this.leftOpen = mayBeOpen;
    if (leftOpen) {
      repeats.countAttempt();
    }
  }

  @Override
  public long pause() {
    return afterPause.hold(name, sender.clock().nanoTime());
  }

  @Override
  public boolean mayHedge() {
    return target.isRepeatable() && !afterPause.isAhead(name, sender.clock().nanoTime());
  }

  @Override
  public @Nullable PutOff putOff(Throwable error) {
    return requireNonNull(failed).putOff(error);
  }

  @Override
  public void addAnswer(int attempt, JsonObject record) {
    calls.stream().filter(call -> call.number() == attempt).forEach(call -> call.addAnswer(record));
  }

  @Override
  public String describe(Throwable error) {
    return failed == null ? Errors.describe(error, target::secrets) : failed.describe(error);
  }

  @Override
  public Future<Result> attempt(Attempt attempt, AttemptPermit permit) {
    HttpCall call = new HttpCall(sender, job, target, repeats, attempt, permit);
    failed = null;
    calls.add(call);
    repeats.countAttempt();
    attempt.onCancel(
        () -> {
          call.cancel();
          failed = call;
        });
    return call.send().andThen(outcome -> failed = attempt.cancelled() ? failed : call);
  }

  @Override
  public @Nullable String judge(Throwable error, Recovery<Result> recovery) {
    HttpCall call = requireNonNull(failed);
    if (call.failedInHook(error)) {
      sender
          .hookLog()
          .warn(() -> "Job " + Check.show(job.id()) + " was not sent: " + call.describe(error));
    }
    if (call.wasTaken()) {
      // Its response broke off, but the work is done.
      recovery.done(Result.DROPPED);
      return null;
    }
    leftOpen |= call.isOpen() && !call.neverArrived(error);
    calls.removeIf(other -> other != call && other.releaseIfOver());
    String veto = call.judge(error, recovery);
    if (calls.size() > 1) {
      // A hedge in flight has the last word, and may be waiting for this one's memory.
      calls.remove(call);
      call.releaseIfOver();
      failed = null;
    }
    return veto;
  }

  @Override
  public @Nullable String whyNoMoreAttempts() {
    return repeats.whyNoMoreAttempts();
  }

  @Override
  public @Nullable Result lastResult() {
    return calls.stream().anyMatch(HttpCall::wasTaken)
        ? Result.DROPPED
        : failed == null ? null : failed.unwanted();
  }

  @Override
  public boolean isOpen() {
    return leftOpen || calls.stream().anyMatch(call -> !call.wasJudged() && call.isOpen());
  }

  @Override
  public void release() {
    calls.forEach(HttpCall::releaseIfOver);
    calls.clear();
    failed = null;
  }
}
