package io.vertxretry;

import io.vertx.core.Vertx;

/** Real time. */
final class VertxClock implements RetryClock {
  /** One for the whole process, since a budget may be shared between Vert.x instances. */
  private static final long ORIGIN = System.nanoTime();

  private final Vertx vertx;

  VertxClock(Vertx vertx) {
    this.vertx = vertx;
  }

  @Override
  public long nanoTime() {
    return System.nanoTime() - ORIGIN;
  }

  @Override
  public Runnable schedule(long delayMillis, Runnable action) {
    if (delayMillis == 0) {
      // Gone by the next turn, and an agenda takes no harm from being woken for nothing.
      Contexts.loop(vertx.getOrCreateContext()).nextTurn(action);
      return () -> {};
    }
    long timer = vertx.setTimer(delayMillis, id -> action.run());
    return () -> vertx.cancelTimer(timer);
  }
}
