package io.vertxretry.benchmark;

import java.time.Duration;

/**
 * What every contender is asked to do.
 *
 * @param limits whether there is an attempt timeout and a deadline
 */
record Terms(Duration pause, boolean limits) {
  static final int ATTEMPTS = 3;
  static final Duration ATTEMPT_TIMEOUT = Duration.ofSeconds(10);
  static final Duration DEADLINE = Duration.ofSeconds(60);
}
