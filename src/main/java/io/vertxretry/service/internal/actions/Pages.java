package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.intake.OutboxIntake;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.Paged;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Function;

/**
 * Takes a change through every job that a query matches, a page at a time, so that it holds up no
 * other write.
 */
record Pages(DurableStore store, OutboxIntake outbox) {
  private static final int SIZE = 250;

  /**
   * Starts after the serial, and stops at the end of a page once it has taken so many nanoseconds.
   */
  Future<Paged> change(
      JobQuery query, long after, long maxNanos, Function<List<Long>, Future<Integer>> change) {
    long start = System.nanoTime();
    BooleanSupplier isLate = () -> System.nanoTime() - start > maxNanos;
    Paged[] soFar = {new Paged(0, after)};
    return outbox
        .takeIn(query, isLate)
        .compose(
            isAll ->
                !isAll
                    ? Future.succeededFuture(soFar[0])
                    : Futures.repeat(
                        () -> page(query, soFar[0], change).map(done -> soFar[0] = done),
                        done -> done.isLast() || isLate.getAsBoolean()));
  }

  private Future<Paged> page(
      JobQuery query, Paged before, Function<List<Long>, Future<Integer>> change) {
    return store
        .list(query, before.next(), SIZE)
        // An empty page too: the store confirms that what it read is durable.
        .compose(
            jobs ->
                change
                    .apply(jobs.stream().map(JobRecord::serial).toList())
                    .map(
                        count ->
                            new Paged(
                                before.count() + count,
                                jobs.size() < SIZE ? -1 : jobs.get(SIZE - 1).serial())));
  }
}
