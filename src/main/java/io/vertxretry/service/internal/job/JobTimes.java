package io.vertxretry.service.internal.job;

import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.timer.Clock;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;

/**
 * When a job began, is next due and must end, on its node's clock. Times and spans are in
 * nanoseconds unless named otherwise.
 */
public final class JobTimes {
  /** A job is claimed this early, and waits the rest in memory, so that it starts on time. */
  static final long CLAIM_AHEAD_MILLIS = 1_000;

  private static final long SHORTEST_PUT_BACK_MILLIS = 500;

  static final long LONGEST_PUT_BACK_MILLIS = 15_000;

  private final Clock clock;
  private final long start;
  private long deadline;

  /** How overdue it may be and still be put back. */
  private final long grace;

  private long due;

  JobTimes(
      Clock clock, long elapsedMillis, long dueInMillis, long deadlineInMillis, Duration grace) {
    long now = clock.nanoTime();
    this.clock = clock;
    this.start = now - nanos(elapsedMillis);
    this.due = after(now, nanos(dueInMillis));
    this.deadline = after(now, nanos(deadlineInMillis));
    this.grace = Durations.nanos(grace);
  }

  private static long nanos(long millis) {
    return TimeUnit.MILLISECONDS.toNanos(millis);
  }

  private static long after(long time, long span) {
    return time < 0 || span < 0 ? time + span : Durations.add(time, span);
  }

  long now() {
    return clock.nanoTime();
  }

  long due() {
    return due;
  }

  long deadline() {
    return deadline;
  }

  void limitTo(long millisFromStart) {
    deadline = Math.min(deadline, after(start, nanos(millisFromStart)));
  }

  long left() {
    return deadline - now();
  }

  long dueIn() {
    return due - now();
  }

  long dueInMillis() {
    long span = dueIn();
    return span > 0 ? Durations.millisUp(span) : span / Durations.MILLI;
  }

  void setDueIn(long span) {
    due = after(now(), span);
  }

  long elapsedMillis() {
    return TimeUnit.NANOSECONDS.toMillis(now() - start);
  }

  boolean mayBePutBack() {
    return grace > 0 && -dueIn() < grace && left() > 0;
  }

  /**
   * Ever longer, so that jobs which no node can run cost little. By chance, so that the same node
   * does not always claim them.
   */
  long putBackMillis() {
    long overdue = Math.max(0, -dueInMillis());
    long wait =
        Math.max(
            SHORTEST_PUT_BACK_MILLIS,
            Math.min(
                Math.min(overdue / 20, LONGEST_PUT_BACK_MILLIS),
                grace / Durations.MILLI - overdue));
    return CLAIM_AHEAD_MILLIS + ThreadLocalRandom.current().nextLong(wait / 2, wait + 1);
  }
}
