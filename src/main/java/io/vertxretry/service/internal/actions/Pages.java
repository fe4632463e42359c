package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.service.internal.intake.OutboxIntake;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.function.Function;

/**
 * Takes a change through every job that a query matches, a page at a time, so that it holds up no
 * other write.
 */
record Pages(DurableStore store, OutboxIntake outbox) {
  private static final int SIZE = 250;

  /** How many jobs were changed, and the serial to go on after, or 0 if none is left. */
  record Done(int count, long next) {}

  /**
   * Starts after the serial, and stops at the end of a page once it has taken so many nanoseconds.
   */
  Future<Done> change(
      JobQuery query, long after, long maxNanos, Function<List<Long>, Future<Integer>> change) {
    Promise<Done> done = Promise.promise();
    long start = System.nanoTime();
    outbox
        .drain()
        .onComplete(
            drained ->
                page(
                    query,
                    new Done(0, after),
                    () -> System.nanoTime() - start > maxNanos,
                    change,
                    done),
            done::fail);
    return done.future();
  }

  private void page(
      JobQuery query,
      Done before,
      BooleanSupplier isLate,
      Function<List<Long>, Future<Integer>> change,
      Promise<Done> done) {
    store
        .list(query, before.next(), SIZE)
        // An empty page too: the store confirms that what it read is durable.
        .compose(
            jobs ->
                change
                    .apply(jobs.stream().map(JobRecord::serial).toList())
                    .map(
                        count ->
                            new Done(
                                before.count() + count,
                                jobs.size() < SIZE ? 0 : jobs.get(SIZE - 1).serial())))
        .onComplete(
            soFar -> {
              if (soFar.next() == 0 || isLate.getAsBoolean()) {
                done.complete(soFar);
              } else {
                page(query, soFar, isLate, change, done);
              }
            },
            done::fail);
  }
}
