package io.vertxretry.testing;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertxretry.Retry;
import io.vertxretry.RetryClock;
import io.vertxretry.RetryListener;
import io.vertxretry.internal.context.Contexts;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * A clock that a test moves by hand. Give it to {@link Retry#withClock}, and waits, timeouts,
 * deadlines and the budget's window all follow it. Waits of zero need no moving. Any thread may use
 * it.
 */
public final class VirtualClock implements RetryClock {
  private record Timer(long time, long order, Context context, Runnable action) {}

  private final Vertx vertx;

  // Guarded by this object's lock.
  private final TreeSet<Timer> timers =
      new TreeSet<>(Comparator.comparingLong(Timer::time).thenComparingLong(Timer::order));
  private final Deque<Advance> advances = new ArrayDeque<>();
  private long timersSet;
  private long horizon;
  private int busy;

  private volatile long now;

  private record Advance(long target, Context caller, CompletableFuture<Void> done) {}

  private VirtualClock(Vertx vertx) {
    this.vertx = vertx;
  }

  /** Returns a clock that stands at zero. */
  public static VirtualClock create(Vertx vertx) {
    return new VirtualClock(requireNonNull(vertx, "vertx must not be null"));
  }

  /**
   * Moves time on, stopping at each timer on the way to let its tasks act, so one call can cover a
   * whole schedule. It first lets tasks that the caller has started take their first step.
   *
   * <p>It does not wait for an attempt's I/O or event-bus reply. For such attempts, call it from
   * {@link RetryListener#onRetryScheduled}, with the wait given there.
   *
   * @return a future that completes, on the caller's context, when the time has been reached
   * @throws IllegalArgumentException if the duration is negative
   */
  public Future<Void> advance(Duration duration) {
    if (requireNonNull(duration, "duration must not be null").isNegative()) {
      throw new IllegalArgumentException("duration must not be negative, but was " + duration);
    }
    Advance advance;
    synchronized (this) {
      horizon = after(horizon, TimeUnit.NANOSECONDS.convert(duration));
      advance = new Advance(horizon, vertx.getOrCreateContext(), new CompletableFuture<>());
      advances.add(advance);
      busy++;
    }
    work(advance.caller(), () -> {});
    // Bound to the context, so that a handler's failed assertion reaches its exception handler.
    return Future.fromCompletionStage(advance.done(), advance.caller());
  }

  /** Returns how far the clock has been moved. */
  public Duration elapsed() {
    return Duration.ofNanos(now);
  }

  /** Returns the number of timers that are set. The tasks of one context share a timer. */
  public synchronized int pendingTimers() {
    return timers.size();
  }

  @Override
  public long nanoTime() {
    return now;
  }

  @Override
  public Runnable schedule(long delayMillis, Runnable action) {
    requireNonNull(action, "action must not be null");
    Timer timer;
    synchronized (this) {
      long time = after(now, TimeUnit.MILLISECONDS.toNanos(Math.max(0, delayMillis)));
      timer = new Timer(time, timersSet++, vertx.getOrCreateContext(), action);
      timers.add(timer);
    }
    step();
    return () -> cancel(timer);
  }

  private static long after(long time, long span) {
    return time + Math.min(span, Long.MAX_VALUE - time);
  }

  private synchronized void cancel(Timer timer) {
    timers.remove(timer);
  }

  /** Fires the next timer or finishes the next advance, unless a context is still at work. */
  private synchronized void step() {
    while (busy == 0) {
      Advance advance = advances.peek();
      if (!timers.isEmpty()
          && timers.first().time() <= (advance == null ? now : advance.target())) {
        Timer timer = timers.first();
        timers.remove(timer);
        now = timer.time();
        busy++;
        work(timer.context(), timer.action());
      } else if (advance != null) {
        advances.remove();
        now = advance.target();
        advance.caller().runOnContext(v -> advance.done().complete(null));
      } else {
        return;
      }
    }
  }

  /** Runs the action, and counts the context as busy until what the action queued there has run. */
  private void work(Context context, Runnable action) {
    context.runOnContext(
        v -> {
          try {
            action.run();
          } finally {
            Contexts.afterQueued(context, this::workDone);
          }
        });
  }

  private synchronized void workDone() {
    busy--;
    step();
  }
}
