package io.vertxretry.internal.timer;

import io.vertx.core.Context;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.ListNode;
import io.vertxretry.internal.context.TimeSlice;
import io.vertxretry.internal.input.Durations;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * The alarms of one context on one clock. They are grouped by millisecond and share a single timer,
 * set for the earliest. Confined to the context.
 */
public final class SharedTimer {
  private static final long AT_ONCE = 0;
  private static final long UNSET = Long.MAX_VALUE;

  private final Context context;
  private final Consumer<SharedTimer> onIdle;
  private final Clock clock;
  private final TreeMap<Long, Slot> slots = new TreeMap<>();

  /**
   * Alarms that were due when they were set. They ring next turn, never in the one that set them.
   */
  private final Slot nextTurn = new Slot(AT_ONCE);

  /** Alarms that are due and have not had their turn. */
  private final Slot ringing = new Slot(AT_ONCE);

  /**
   * Caches the last slot, since alarms often share one. Only this slot stays in the map when it is
   * empty.
   */
  private Slot latest = nextTurn;

  private long timerMillis = UNSET;
  private Runnable cancelTimer = () -> {};
  private boolean tidyQueued;

  /** Whether the timer was last set with no alarm left, in the hope of another. */
  private boolean lingering;

  private final class Slot extends ListNode {
    private final long millis;

    Slot(long millis) {
      this.millis = millis;
    }

    @Override
    protected void emptied() {
      assert Contexts.owns(context);
      if (this != latest) {
        slots.remove(millis, this);
      }
      // Put off, so that tasks that succeed one after another do not each set and cancel a timer.
      if (timerMillis != UNSET && !lingering && !tidyQueued && isIdle()) {
        tidyQueued = true;
        Contexts.post(context, SharedTimer.this::tidy);
      }
    }
  }

  /** {@code onIdle} hears when no alarm and no timer is left, so that this can be forgotten. */
  public SharedTimer(Context context, Clock clock, Consumer<SharedTimer> onIdle) {
    this.context = context;
    this.onIdle = onIdle;
    this.clock = clock;
  }

  public void add(Alarm alarm, long time, long now) {
    assert Contexts.owns(context);
    // First, since leaving a slot may remove it.
    alarm.unlink();
    long millis = time <= now ? AT_ONCE : Durations.millisUp(time);
    (millis == AT_ONCE ? nextTurn : slot(millis)).append(alarm);
    wakeBy(millis, now);
  }

  private Slot slot(long millis) {
    if (latest.millis != millis) {
      forgetLatest();
      latest = slots.computeIfAbsent(millis, Slot::new);
    }
    return latest;
  }

  private void forgetLatest() {
    if (latest.isEmpty()) {
      slots.remove(latest.millis, latest);
    }
    latest = nextTurn;
  }

  private void wakeBy(long millis, long now) {
    if (millis < timerMillis) {
      stopTimer();
      long delay = Math.max(0, millis - now / Durations.MILLI);
      // On the timer's own context, so that the timer keeps no request's context alive.
      cancelTimer =
          Contexts.call(
              context, () -> clock.schedule(delay, () -> Contexts.run(context, this::ring)));
      timerMillis = millis;
    }
  }

  private void stopTimer() {
    if (timerMillis != UNSET) {
      timerMillis = UNSET;
      lingering = false;
      cancelTimer.run();
    }
  }

  private void ring() {
    assert Contexts.owns(context);
    stopTimer();
    long now = clock.nanoTime();
    takeDue(now / Durations.MILLI, ringing);
    TimeSlice slice = new TimeSlice();
    while (ringing.first() instanceof Alarm alarm && slice.allowsStep()) {
      alarm.unlink();
      Contexts.runApart(alarm.context(), () -> alarm.ring(now));
    }
    if (!ringing.isEmpty() || !nextTurn.isEmpty()) {
      wakeBy(AT_ONCE, now);
    } else if (!isIdle()) {
      wakeBy(slots.firstKey(), clock.nanoTime());
    } else {
      dropIfIdle();
    }
  }

  private void takeDue(long millis, ListNode into) {
    forgetLatest();
    into.appendAll(nextTurn);
    while (!slots.isEmpty() && slots.firstKey() <= millis) {
      into.appendAll(slots.pollFirstEntry().getValue());
    }
  }

  private boolean isIdle() {
    int emptySlots = latest != nextTurn && latest.isEmpty() ? 1 : 0;
    return slots.size() == emptySlots && nextTurn.isEmpty() && ringing.isEmpty();
  }

  private void tidy() {
    tidyQueued = false;
    if (timerMillis == UNSET || clock.lingerMillis() == 0 || !isIdle()) {
      dropIfIdle();
      return;
    }
    // A timer that is due soon serves the next lone task, and goes by itself if none comes.
    long now = clock.nanoTime();
    wakeBy(now / Durations.MILLI + clock.lingerMillis(), now);
    lingering = true;
  }

  public void dropIfIdle() {
    assert Contexts.owns(context);
    if (isIdle()) {
      stopTimer();
      forgetLatest();
      onIdle.accept(this);
    }
  }

  /** Gives up every alarm, and the timer. */
  public void drainTo(ListNode list) {
    assert Contexts.owns(context);
    list.appendAll(ringing);
    takeDue(Long.MAX_VALUE, list);
    dropIfIdle();
  }
}
