package io.vertxretry;

import io.vertxretry.policy.internal.Durations;
import java.util.TreeMap;

/**
 * The alarms of one {@link Scope} on one clock. They are grouped by millisecond and share a single
 * timer, set for the earliest. Confined to the scope's context.
 */
final class Agenda {
  private static final long AT_ONCE = 0;
  private static final long UNSET = Long.MAX_VALUE;

  private final Scope scope;
  private final RetryClock clock;
  private final TreeMap<Long, Slot> slots = new TreeMap<>();

  /**
   * Alarms that were due when they were set. They ring next turn, never in the one that set them.
   */
  private final Slot nextTurn = new Slot(AT_ONCE);

  /** Alarms that are due and have not had their turn. */
  private final Slot ringing = new Slot(AT_ONCE);

  /** Spares a look-up for alarms that are set in a burst. */
  private Slot latest = nextTurn;

  private long timerMillis = UNSET;
  private Runnable cancelTimer = () -> {};
  private boolean tidyQueued;

  private final class Slot extends Link {
    private final long millis;

    Slot(long millis) {
      this.millis = millis;
    }

    @Override
    void emptied() {
      slots.remove(millis, this);
      // Put off, so that tasks that succeed one after another do not each set and cancel a timer.
      if (timerMillis != UNSET && !tidyQueued && isIdle()) {
        tidyQueued = true;
        Contexts.post(scope.context(), Agenda.this::tidy);
      }
    }
  }

  Agenda(Scope scope, RetryClock clock) {
    this.scope = scope;
    this.clock = clock;
  }

  void add(Activity<?> activity, long time, long now) {
    // First, since leaving a slot may remove it.
    activity.unlink();
    long millis = time <= now ? AT_ONCE : Durations.millisUp(time);
    (millis == AT_ONCE ? nextTurn : slot(millis)).append(activity);
    wakeBy(millis, now);
  }

  private Slot slot(long millis) {
    // A slot is in the map for as long as it has alarms.
    if (latest.millis != millis || latest.isEmpty()) {
      latest = slots.computeIfAbsent(millis, Slot::new);
    }
    return latest;
  }

  private void wakeBy(long millis, long now) {
    if (millis < timerMillis) {
      stopTimer();
      long delay = Math.max(0, millis - now / Durations.MILLI);
      // On the scope's own context, so that the timer keeps no request's context alive.
      cancelTimer =
          Contexts.call(
              scope.context(),
              () -> clock.schedule(delay, () -> Contexts.run(scope.context(), this::ring)));
      timerMillis = millis;
    }
  }

  private void stopTimer() {
    if (timerMillis != UNSET) {
      timerMillis = UNSET;
      cancelTimer.run();
    }
  }

  private void ring() {
    stopTimer();
    long now = clock.nanoTime();
    takeDue(now / Durations.MILLI, ringing);
    Slice slice = new Slice();
    while (ringing.first() instanceof Activity<?> activity && slice.allowsStep()) {
      activity.unlink();
      Contexts.runApart(activity.context, () -> activity.ring(now));
    }
    if (!ringing.isEmpty() || !nextTurn.isEmpty()) {
      wakeBy(AT_ONCE, now);
    } else if (!slots.isEmpty()) {
      wakeBy(slots.firstKey(), clock.nanoTime());
    } else {
      dropIfIdle();
    }
  }

  private void takeDue(long millis, Link into) {
    into.appendAll(nextTurn);
    while (!slots.isEmpty() && slots.firstKey() <= millis) {
      into.appendAll(slots.pollFirstEntry().getValue());
    }
  }

  private boolean isIdle() {
    return slots.isEmpty() && nextTurn.isEmpty() && ringing.isEmpty();
  }

  private void tidy() {
    tidyQueued = false;
    dropIfIdle();
  }

  void dropIfIdle() {
    if (isIdle()) {
      stopTimer();
      scope.forget(clock, this);
    }
  }

  /** Gives up every alarm, and the timer. */
  void drainTo(Link list) {
    list.appendAll(ringing);
    takeDue(Long.MAX_VALUE, list);
    dropIfIdle();
  }
}
