package io.vertxretry.service.internal.actions;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.target.Errors;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Carries an abort order to the jobs that a deployment has in memory, and to those in its store.
 *
 * @param stored null if the store is not durable
 */
public record JobAborts(
    Context context, WriteQueue writes, HeldJobs held, @Nullable StoredAborts stored) {
  /** A durable store's own limit on a write, and a little more. */
  private static final long TIMEOUT_MILLIS = 12_000;

  /**
   * A job that lives in memory has stopped for good, so a stalled cluster need not hold the answer
   * up.
   */
  private static final long MEMORY_TIMEOUT_MILLIS = 1_400;

  /** Gives the number of jobs that it ended, once that is final. */
  public Future<Integer> abort(AbortOrder order) {
    Refusal why =
        new Refusal(
            Refusal.ABORTED, "aborted: " + Check.oneLine(order.reason(), Errors.MAX_LENGTH));
    // Those in memory first, since they may leave for the store meanwhile.
    return settled(writes.afterInserts())
        .transform(inserted -> abortHeld(held.named(order), why))
        .compose(
            count ->
                stored == null
                    ? Future.succeededFuture(count)
                    : stored.abort(order, why).map(more -> count + more));
  }

  private Future<Integer> abortHeld(List<HeldJob> jobs, Refusal why) {
    List<Future<Boolean>> endings = new ArrayList<>();
    return Futures.forEach(context, jobs, job -> endings.add(job.abort(why)))
        .compose(stopped -> settled(Future.all(endings)))
        .map(
            done ->
                (int)
                    endings.stream()
                        .filter(ending -> !ending.isComplete() || ending.result())
                        .count());
  }

  private Future<?> settled(Future<?> write) {
    return stored != null || write.isComplete()
        ? inTime(write)
        : Futures.within(MEMORY_TIMEOUT_MILLIS, write).otherwiseEmpty();
  }

  static <T extends @Nullable Object> Future<T> inTime(Future<T> write) {
    return write.isComplete()
        ? write
        : Futures.within(TIMEOUT_MILLIS, write)
            .recover(
                error ->
                    Future.failedFuture(
                        error instanceof Refusal
                            ? error
                            : new Refusal(
                                Refusal.UNAVAILABLE, "the store has not taken the abort in time")));
  }
}
