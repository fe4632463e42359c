package io.vertxretry.service.internal.pace;

import io.vertx.core.Context;
import io.vertxretry.internal.context.TimeSlice;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.timer.Alarm;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.Paged;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Lets the jobs of one scope through, evenly spaced. The next second or two of them wait in its
 * line, in memory. The rest are left in the store, each with the time at which its turn should
 * come, and the gate wakes them early when its line runs short. Times are in nanoseconds. Confined
 * to the node's event loop.
 */
public final class Gate extends Alarm {
  /** The interval of a pause. */
  static final long CLOSED = Durations.NEVER;

  private static final long SECOND = 1_000_000_000;
  private static final long LONGEST_WAIT_IN_LINE = 5 * SECOND / 2;

  /** So much of a timer's lateness is made up for, or no rate could pass one for each tick. */
  private static final long CATCH_UP = 3 * Durations.MILLI;

  private static final int MOST_TO_WAKE = 500;

  private final Gates gates;
  private final JobQuery scope;

  /** Null if an operator sets the pace. */
  final @Nullable Throttle throttle;

  private final Set<Runnable> line = new LinkedHashSet<>();
  private final StorePass inStore = new StorePass();
  private long interval;
  private long lastPassed = -Durations.NEVER / 2;
  private long heldUntil;
  private long lastTurn;

  private long nextWake;
  private long nextLook = Durations.NEVER;

  Gate(Gates gates, JobQuery scope, @Nullable Throttle throttle) {
    this.gates = gates;
    this.scope = scope;
    this.throttle = throttle;
    this.interval = throttle == null ? 0 : throttle.interval();
  }

  public WaitReason reason() {
    return throttle != null
        ? WaitReason.THROTTLED
        : interval == CLOSED ? WaitReason.PAUSED : WaitReason.LIMITED;
  }

  long opensAt() {
    return interval == CLOSED ? Durations.NEVER : Math.max(heldUntil, lastPassed + interval);
  }

  boolean isOpen() {
    return interval == 0;
  }

  void pass(long now) {
    lastPassed = Math.min(now, Math.max(opensAt(), now - CATCH_UP));
  }

  /** Lets the next job have the turn of the one that passed last. */
  void giveTurnBack() {
    lastPassed = Math.min(lastPassed, gates.now() - interval);
  }

  /** Returns how long a job would wait if it joined the line now. */
  public long waitInLine() {
    return Durations.add(
        Math.max(0, opensAt() - gates.now()), (long) ((double) line.size() * interval));
  }

  public boolean isLineShort() {
    return waitInLine() <= LONGEST_WAIT_IN_LINE;
  }

  /** Gives a job that will wait in the store its turn, and returns the time until then. */
  public long takeTurn() {
    long now = gates.now();
    lastTurn = Math.max(Durations.add(lastTurn, interval), Durations.add(now, waitInLine()));
    return lastTurn - now;
  }

  /** Calls the job when it should ask again. */
  public void join(Runnable job) {
    line.add(job);
    arm();
  }

  public void leave(Runnable job) {
    line.remove(job);
  }

  /** Takes note that the store has put-off jobs from this serial on. */
  public void stored(long serial) {
    inStore.stored(serial);
    arm();
  }

  void rescanStore() {
    stored(1);
  }

  /**
   * Schedules a scan of the store, unless another job comes first. A node that is throttled harder
   * may have left jobs there, with late turns.
   */
  void lookWhenIdle() {
    nextLook = isOpen() ? Durations.NEVER : gates.now() + SECOND + interval;
  }

  /**
   * Changes the pace. If it is slower, the line forms anew, so that those who now have long to wait
   * leave it.
   */
  void setPace(long nextInterval, long holdUntil) {
    boolean isSlower = nextInterval > interval || holdUntil > heldUntil;
    if (interval == CLOSED
        || holdUntil - gates.now() > Math.max(nextInterval, LONGEST_WAIT_IN_LINE)) {
      lastTurn = 0;
    }
    interval = nextInterval;
    heldUntil = holdUntil;
    if (isSlower) {
      callAll();
    }
    arm();
  }

  /** Changes the pace, and lets no job pass for so long, or for as long as it was held before. */
  void hold(long nextInterval, long span) {
    setPace(
        nextInterval,
        span == 0 ? heldUntil : Math.max(heldUntil, Durations.add(gates.now(), span)));
  }

  private void callAll() {
    List<Runnable> called = List.copyOf(line);
    line.clear();
    called.forEach(Runnable::run);
  }

  boolean isIdleSince(long time) {
    return line.isEmpty() && !inStore.hasMore() && opensAt() < time;
  }

  /** Lets go of its line and its timer. The jobs in the store keep their turns. */
  void discard() {
    nextLook = Durations.NEVER;
    nextWake = Durations.NEVER;
    callAll();
    unlink();
  }

  @Override
  public Context context() {
    return gates.context;
  }

  @Override
  public void ring(long now) {
    for (TimeSlice slice = new TimeSlice();
        !line.isEmpty() && opensAt() <= now && slice.allowsStep(); ) {
      Runnable first = line.iterator().next();
      line.remove(first);
      first.run();
    }
    if (nextLook <= now) {
      nextLook = Durations.NEVER;
      rescanStore();
    }
    if (wakesAt() <= now) {
      wake();
    }
    arm();
  }

  private void arm() {
    long at = Math.min(Math.min(nextLook, wakesAt()), line.isEmpty() ? Durations.NEVER : opensAt());
    unlink();
    if (at != Durations.NEVER && !gates.isClosed) {
      long now = gates.now();
      gates.timer.add(this, Math.max(at, now), now);
    }
  }

  private int jobsPerSecond() {
    return (int) Math.min(MOST_TO_WAKE, 1 + SECOND / (1 + interval));
  }

  private long wakesAt() {
    return !inStore.hasMore() || interval == CLOSED || 2 * line.size() >= jobsPerSecond()
        ? Durations.NEVER
        : Math.max(nextWake, opensAt() - SECOND);
  }

  private void wake() {
    nextWake = Durations.NEVER;
    gates
        .waker
        .wake(scope, reason(), inStore.beginPage(), jobsPerSecond())
        .onSuccess(this::woke)
        .onFailure(unreachable -> nextWake = gates.now() + SECOND)
        .onComplete(done -> arm());
  }

  private void woke(Paged woken) {
    // They need time to be claimed, and until then the line looks as short as before.
    nextWake = gates.now() + (long) Math.min(SECOND, (double) woken.count() * interval) / 2;
    inStore.endPage(woken);
    if (woken.isLast()) {
      lastTurn = 0;
    }
  }
}
