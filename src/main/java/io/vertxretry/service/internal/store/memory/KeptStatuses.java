package io.vertxretry.service.internal.store.memory;

import io.vertx.core.Context;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.TimeSlice;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.TimeUnit;

/**
 * Counts one node's jobs in shared data, and bounds those that have ended: by age, number and size.
 * Results go before statuses do. It outlives a deployment. Confined to the node's event loop.
 */
public final class KeptStatuses {
  /** The entries and keys of one status, here and in the map. */
  private static final int OVERHEAD = 512;

  /** Statuses that expire within this go together. */
  private static final long GRAIN_MILLIS = 20;

  /** What is kept of one job. */
  static final class Kept {
    final long statusBytes;
    final long expiry;
    final Runnable removeStatus;
    final Runnable removeResult;
    long resultBytes;

    Kept(
        long statusBytes,
        long resultBytes,
        long expiry,
        Runnable removeStatus,
        Runnable removeResult) {
      this.statusBytes = statusBytes;
      this.resultBytes = resultBytes;
      this.expiry = expiry;
      this.removeStatus = removeStatus;
      this.removeResult = removeResult;
    }
  }

  private final Context context;
  private final MemoryBudget memory;
  private final Clock clock;
  private final Deque<Kept> statuses = new ArrayDeque<>();
  private final Deque<Kept> results = new ArrayDeque<>();
  private long statusBytes;
  private long resultBytes;
  private boolean timerIsSet;

  final Tally tally = new Tally();

  public KeptStatuses(Context context, MemoryBudget memory, Clock clock) {
    this.context = context;
    this.memory = memory;
    this.clock = clock;
    memory.onPressure(this::dropResult);
  }

  long after(long millis) {
    return Durations.add(clock.nanoTime(), TimeUnit.MILLISECONDS.toNanos(millis));
  }

  void add(Kept kept, ServiceConfig.Retention retention) {
    memory.charge(OVERHEAD + kept.statusBytes + kept.resultBytes);
    statuses.add(kept);
    statusBytes += kept.statusBytes;
    if (kept.resultBytes > 0) {
      results.add(kept);
      resultBytes += kept.resultBytes;
    }
    while (statusBytes + resultBytes > retention.maxBytes() && !results.isEmpty()) {
      dropResult();
    }
    // Half of the memory is left for jobs, which statuses would otherwise shut out.
    while (statuses.size() > retention.maxResults()
        || statusBytes > retention.maxBytes()
        || statusBytes + (long) OVERHEAD * statuses.size() > memory.limit() / 2) {
      dropStatus();
    }
    watch();
  }

  private boolean dropResult() {
    Kept kept = results.poll();
    if (kept != null) {
      memory.uncharge(kept.resultBytes);
      resultBytes -= kept.resultBytes;
      kept.resultBytes = 0;
      kept.removeResult.run();
    }
    return kept != null;
  }

  private void dropStatus() {
    Kept kept = statuses.remove();
    if (kept.resultBytes > 0) {
      // Both queues have one order, so the oldest result is this one's.
      dropResult();
    }
    memory.uncharge(OVERHEAD + kept.statusBytes);
    statusBytes -= kept.statusBytes;
    kept.removeStatus.run();
  }

  private void watch() {
    if (!timerIsSet && !statuses.isEmpty()) {
      timerIsSet = true;
      long wait = Durations.millisUp(statuses.element().expiry - clock.nanoTime());
      Contexts.call(
          context,
          () ->
              clock.schedule(
                  wait <= 0 ? 0 : Math.max(wait, GRAIN_MILLIS),
                  () -> Contexts.run(context, this::expire)));
    }
  }

  private void expire() {
    timerIsSet = false;
    long now = clock.nanoTime();
    TimeSlice slice = new TimeSlice();
    while (!statuses.isEmpty() && statuses.element().expiry <= now && slice.allowsStep()) {
      dropStatus();
    }
    watch();
  }
}
