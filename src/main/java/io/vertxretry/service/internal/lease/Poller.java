package io.vertxretry.service.internal.lease;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import java.util.function.Supplier;

/** Repeats a step, with a pause after each, until it is stopped. */
public final class Poller {
  private final Context context;
  private long timer = -1;
  private boolean stopped;

  public Poller(Context context) {
    this.context = context;
  }

  /** Takes the first step now. */
  public void start(long pauseMillis, Supplier<Future<?>> step) {
    if (!stopped) {
      Contexts.call(context, () -> Futures.attempt(() -> step.get().mapEmpty()))
          .onComplete(done -> startAfterPause(pauseMillis, step));
    }
  }

  public void startAfterPause(long pauseMillis, Supplier<Future<?>> step) {
    if (!stopped) {
      timer =
          Contexts.call(
              context, () -> context.owner().setTimer(pauseMillis, id -> start(pauseMillis, step)));
    }
  }

  public boolean isStopped() {
    return stopped;
  }

  public void stop() {
    stopped = true;
    context.owner().cancelTimer(timer);
  }
}
