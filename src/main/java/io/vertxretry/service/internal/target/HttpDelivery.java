package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.HostSlots;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** One job's attempts over HTTP: when each may start, and whether another may follow. */
final class HttpDelivery implements Delivery {
  private final HttpTarget target;
  private final Means means;
  private final Repeats repeats;
  private final SharedPause.Turn afterPause;

  /**
   * The attempts that hold memory or a place: those in flight, and those whose response may be the
   * result.
   */
  private final List<HttpCall> calls = new ArrayList<>(1);

  /** The next attempt's place, or its turn in the queue for one. */
  private HostSlots.@Nullable Slot slot;

  /** The attempt that failed last, which is the one that {@link #judge} is about to hear of. */
  private @Nullable HttpCall failed;

  /** Whether an attempt that is over was left without an answer. */
  private boolean leftOpen;

  HttpDelivery(HttpTarget target, Means means) {
    this.target = target;
    this.means = means;
    this.repeats = new Repeats(HttpRules.DEFAULTS, target.headers(), target.isRepeatable());
    this.afterPause = means.limits().pause().newTurn();
    this.leftOpen = means.mayBeOpen();
    if (leftOpen) {
      repeats.countAttempt();
    }
  }

  @Override
  public long pause(Clock clock) {
    return means.config().sharedPause() ? afterPause.hold(target.name(), clock.nanoTime()) : 0;
  }

  @Override
  public @Nullable Future<?> admit() {
    if (slot == null) {
      slot = means.limits().slots().take(target.name(), means.config().maxPerTarget());
    }
    return slot.turn();
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    boolean isPaused =
        means.config().sharedPause()
            && afterPause.isAhead(target.name(), means.limits().clock().nanoTime());
    if (target.isRepeatable() && !isPaused && admit() == null && spend.getAsBoolean()) {
      return true;
    }
    releaseSlot();
    return false;
  }

  @Override
  public Future<Result> attempt(Attempt attempt) {
    HttpCall call = new HttpCall(target, means, repeats, attempt, requireNonNull(slot));
    slot = null;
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
    if (call.wasTaken()) {
      // Its response broke off, but the work is done.
      recovery.done(Result.DROPPED);
      return null;
    }
    leftOpen |= call.isOpen() && !call.neverArrived(error);
    calls.removeIf(other -> other != call && other.releaseIfOver());
    String veto = error instanceof Refusal ? "it was refused" : call.judge(error, recovery);
    if (calls.size() > 1) {
      // A hedge in flight has the last word, and may be waiting for this one's memory.
      calls.remove(call);
      call.releaseIfOver();
      failed = null;
    }
    return veto;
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
    releaseSlot();
    calls.forEach(HttpCall::releaseIfOver);
    calls.clear();
    failed = null;
  }

  private void releaseSlot() {
    if (slot != null) {
      slot.release();
      slot = null;
    }
  }
}
