package io.vertxretry.service.internal.store.postgres;

import io.vertx.core.Future;
import java.util.concurrent.TimeUnit;

/**
 * Keeps {@code maxJobs} with no counter, which every job would update. A node counts the running
 * jobs, takes a small share of the room that is left, and counts again when it has used that up.
 */
final class PgRoom {
  /** Each node may pass the limit by this part of it. */
  private static final int SHARE = 50;

  /** A count that takes longer than this is not repeated at once, though it found no room. */
  private static final long SLOW_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

  private final PgLink link;
  private final long service;
  private long share;
  private int countedFor;
  private long nextCount = System.nanoTime();

  PgRoom(PgLink link, long service) {
    this.link = link;
    this.service = service;
  }

  /** Takes room for as many of the wanted jobs as it can, and gives that number. */
  Future<Integer> take(int wanted, int maxJobs) {
    if (maxJobs == countedFor && (wanted <= share || System.nanoTime() - nextCount < 0)) {
      return Future.succeededFuture(use(wanted));
    }
    long start = System.nanoTime();
    return link.query(PgStatements.COUNT_RUNNING, row -> row.number("n"), service, maxJobs)
        .map(
            counts -> {
              long room = maxJobs - counts.get(0);
              long took = System.nanoTime() - start;
              countedFor = maxJobs;
              share = Math.min(room, Math.max(wanted, maxJobs / SHARE));
              nextCount =
                  room < wanted && counts.get(0) > 100_000 && took > SLOW_NANOS
                      ? start + 5 * took
                      : start;
              return use(wanted);
            });
  }

  private int use(int wanted) {
    int granted = (int) Math.min(wanted, share);
    share -= granted;
    return granted;
  }
}
