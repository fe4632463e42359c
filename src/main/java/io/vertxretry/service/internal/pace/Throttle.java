package io.vertxretry.service.internal.pace;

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
  private static final double BACK_AT_CEILING_AFTER = 7;
  private static final double FORGOTTEN_AFTER = 16;

  /** The most that one accepted request counts for, so that a slow pace does not leap. */
  private static final double LONGEST_STEP = 0.5;

  /**
   * After so many throttled requests in a row, the ceiling says nothing of what the receiver will
   * take when it is back.
   */
  private static final int OUTAGE = 4;

  private double rate = FIRST_RATE;

  /** The rate at which a request was last throttled, or 0 if none is known. */
  private double ceiling;

  private double secondsUnthrottled;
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
    return secondsUnthrottled >= FORGOTTEN_AFTER ? 0 : (long) (1e9 / rate);
  }

  /**
   * Tells whether a request was started at a pace that has since been lowered. Its answer is no
   * news.
   */
  boolean isStale(long startedAt) {
    return startedAt <= slowedAt;
  }

  /** Tells whether a request has been accepted since the rate was last lowered. */
  boolean isAccepting() {
    return acceptedAt > slowedAt;
  }

  boolean isInOutage() {
    return throttledInARow >= OUTAGE;
  }

  void throttled(long now) {
    throttledInARow++;
    if (secondsUnthrottled >= FORGOTTEN_AFTER) {
      rate = FIRST_RATE;
      ceiling = 0;
    } else if (throttledInARow == 1) {
      // So soon after the last drop, it is still far too high.
      ceiling = secondsUnthrottled < 1 ? rate * (1 - DROP) : rate;
      rate = ceiling * (1 - DROP);
    } else {
      // In an outage it drops slowly, so that the receiver is soon asked again once it is back.
      rate = Math.max(LOWEST_RATE, rate * (isInOutage() ? 0.75 : 0.5));
      ceiling = isInOutage() ? 0 : rate / (1 - DROP);
    }
    secondsUnthrottled = 0;
    slowedAt = now;
  }

  void accepted(long now) {
    double step = Math.min(LONGEST_STEP, (now - acceptedAt) / 1e9);
    acceptedAt = now;
    throttledInARow = 0;
    secondsUnthrottled += step;
    gap += (step - gap) / 4;
    double next =
        ceiling == 0
            ? Math.min(8 * rate, rate + FIRST_GROWTH)
            : ceiling * (1 + DROP * Math.pow(secondsUnthrottled / BACK_AT_CEILING_AFTER - 1, 3));
    // A rate far above what is being sent has not been tried.
    rate = Math.max(rate, Math.min(next, 2 / gap));
  }
}
