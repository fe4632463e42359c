package io.vertxretry.service.internal.pace;

import io.vertxretry.internal.input.Recent;
import java.util.Map;

/**
 * Finds the rate that a receiver takes, from which requests it throttles, as TCP's CUBIC finds a
 * link's. The rate rises fast until a request is throttled. Then it drops by a fifth, comes back
 * slowly to where that happened, and rises ever faster beyond. Times are in nanoseconds.
 */
final class Throttle {
  // Requests a second.
  private static final double FIRST_RATE = 4;
  private static final double LOWEST_RATE = 1 / 300.0;

  /**
   * What each accepted request adds until a ceiling is known. The rate so doubles three times a
   * second.
   */
  private static final double FIRST_GROWTH = 2;

  private static final double DROP = 0.2;

  // Seconds of sending with no request throttled.
  private static final double BACK_AT_CEILING = 7;
  private static final double FORGOTTEN = 16;

  /** The most that one accepted request counts for, so that a slow pace does not leap. */
  private static final double LONGEST_STEP = 0.5;

  /**
   * After so many throttled requests in a row, the ceiling says nothing of what the receiver will
   * take when it is back.
   */
  private static final int OUTAGE = 4;

  private static final int REMEMBERED_JOBS = 16;

  /** What a job waits when it is throttled a second time. It doubles with each further time. */
  private static final double FIRST_OWN_WAIT = 2 / FIRST_RATE;

  private double rate = FIRST_RATE;

  /** The rate at which a request was last throttled, or 0 if none is known. */
  private double ceiling;

  /** How often each of the latest jobs was throttled, by the hash of its id. */
  private final Map<Integer, Integer> throttledJobs = new Recent<>(REMEMBERED_JOBS);

  private long lastOwnWaitEnds;
  private double calm;
  private int throttledInARow;
  private long slowedAt;
  private long acceptedAt;

  /** A moving average of the seconds between two accepted requests. */
  private double gap = 1 / FIRST_RATE;

  Throttle(long now) {
    this.slowedAt = now;
    this.acceptedAt = now;
  }

  /** Returns the time between two requests, which is 0 once the receiver has stopped throttling. */
  long interval() {
    return calm >= FORGOTTEN ? 0 : (long) (1e9 / rate);
  }

  /**
   * Tells whether a request was started at a pace that has since been lowered. Its answer is no
   * news.
   */
  boolean isStale(long startedAt) {
    return startedAt <= slowedAt;
  }

  /** Returns when the last job that waits on its own will be back. */
  long lastOwnWaitEnds() {
    return lastOwnWaitEnds;
  }

  /**
   * Takes note of a throttled request, and returns how long its job waits on its own. Only a job's
   * first is news of the rate. After that the job alone backs off, so that a few which are always
   * throttled do not slow the others.
   */
  long throttled(String id, long startedAt, long now) {
    int times = throttledJobs.merge(id.hashCode(), 1, Integer::sum);

    if (times == 1) {
      if (!isStale(startedAt)) {
        slowDown(now);
      }
      return 0;
    }
    long wait = (long) (1e9 * Math.min(1 / LOWEST_RATE, Math.scalb(FIRST_OWN_WAIT, times - 2)));
    lastOwnWaitEnds = Math.max(lastOwnWaitEnds, now + wait);
    return wait;
  }

  private void slowDown(long now) {
    throttledInARow++;
    if (calm >= FORGOTTEN) {
      rate = FIRST_RATE;
      ceiling = 0;
    } else if (throttledInARow == 1) {
      // So soon after the last drop, it is still far too high.
      ceiling = calm < 1 ? rate * (1 - DROP) : rate;
      rate = ceiling * (1 - DROP);
    } else {
      rate = Math.max(LOWEST_RATE, rate / 2);
      ceiling = throttledInARow < OUTAGE ? rate / (1 - DROP) : 0;
    }
    calm = 0;
    slowedAt = now;
  }

  void accepted(long now) {
    double step = Math.min(LONGEST_STEP, (now - acceptedAt) / 1e9);
    acceptedAt = now;
    throttledInARow = 0;

    calm += step;
    gap += (step - gap) / 4;
    double next =
        ceiling == 0
            ? Math.min(8 * rate, rate + FIRST_GROWTH)
            : ceiling * (1 + DROP * Math.pow(calm / BACK_AT_CEILING - 1, 3));
    // A rate far above what is being sent has not been tried.
    rate = Math.max(rate, Math.min(next, 2 / gap));
  }
}
