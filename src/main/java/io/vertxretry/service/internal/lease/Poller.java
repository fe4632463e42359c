package io.vertxretry.service.internal.lease;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.function.Supplier;

/** Repeats a step, with a pause after each, until it is stopped. */
public final class Poller {
  private final Context context;
  private final String purpose;
  private final ServiceLog failures;
  private long timer = -1;
  private boolean stopped;

  /** The purpose completes "Could not". */
  public Poller(Context context, String purpose) {
    this.context = context;
    this.purpose = purpose;
    this.failures = new ServiceLog("failures to " + purpose);
  }

  /** Takes the first step now. */
  public void start(long pauseMillis, Supplier<Future<?>> step) {
    if (!stopped) {
      Contexts.call(context, () -> Futures.attempt(() -> step.get().mapEmpty()))
          .onFailure(this::log)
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

  private void log(Throwable error) {
    if (!stopped) {
      failures.warn(
          () ->
              "Could not "
                  + purpose
                  + ": "
                  + (error instanceof Refusal refusal ? refusal.text() : error));
    }
  }
}
