package io.vertxretry.internal.spi;

import java.time.Duration;

/** What a task fails with when its {@link Supervisor} takes over the wait before a retry. */
public final class RetryLater extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final Duration delay;

  public RetryLater(Duration delay) {
    super(null, null, false, false);
    this.delay = delay;
  }

  public Duration delay() {
    return delay;
  }
}
