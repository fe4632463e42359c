package io.vertxretry.internal.timer;

import io.vertx.core.Vertx;
import io.vertxretry.internal.context.Contexts;

/** Real time. */
public final class VertxClock implements Clock {
  /** One for the whole process, since a budget may be shared between Vert.x instances. */
  private static final long ORIGIN = System.nanoTime();

  private final Vertx vertx;

  public VertxClock(Vertx vertx) {
    this.vertx = vertx;
  }

  @Override
  public long nanoTime() {
    return System.nanoTime() - ORIGIN;
  }

  @Override
  public Runnable schedule(long delayMillis, Runnable action) {
    if (delayMillis == 0) {
      // Gone by the next turn, and a shared timer takes no harm from being woken for nothing.
      Contexts.loop(vertx.getOrCreateContext()).nextTurn(action);
      return () -> {};
    }
    long timer = vertx.setTimer(delayMillis, id -> action.run());
    return () -> vertx.cancelTimer(timer);
  }

  /** Setting and cancelling a Vert.x timer costs more than all the rest of a task. */
  @Override
  public long lingerMillis() {
    return 500;
  }
}
