package io.vertxretry.service.internal.store.postgres;

import io.vertx.core.Future;

/**
 * Keeps {@code maxJobs} with no counter, which every job would update. A node counts the running
 * jobs, and counts again whenever it has added a small share of the limit.
 */
final class PgRoom {
  /** Each node may pass the limit by this part of it. */
  private static final int SHARE = 50;

  /**
   * A count up to this limit is quick, so a write waits for it. Beyond, the writes go on by the
   * count before.
   */
  private static final int QUICK_COUNT = 50_000;

  private final PgLink writes;
  private final PgLink background;
  private final long service;
  private final int maxJobs;
  private Future<?> counting = Future.succeededFuture();
  private long nextCount = System.nanoTime();
  private boolean hasCounted;

  /** The latest count, and the jobs that were added since it began. */
  private long counted;

  private long added;

  PgRoom(PgLink writes, PgLink background, long service, int maxJobs) {
    this.writes = writes;
    this.background = background;
    this.service = service;
    this.maxJobs = maxJobs;
  }

  /** Takes room for as many of the wanted jobs as it can, and gives that number. */
  Future<Integer> take(int wanted) {
    boolean isStale = !hasCounted || wanted > left() || added + wanted > maxJobs / SHARE;
    if (isStale && maxJobs <= QUICK_COUNT) {
      return count(writes).map(done -> use(wanted));
    }
    if (isStale && System.nanoTime() - nextCount >= 0) {
      countInBackground();
    }
    return Future.succeededFuture(use(wanted));
  }

  /**
   * Counts ahead of the writes that will not wait for it. They would take a store that was never
   * counted to be empty, and one that was full to be full still.
   */
  Future<?> refresh() {
    boolean isInDoubt = !hasCounted || left() < maxJobs / SHARE;
    return isInDoubt && maxJobs > QUICK_COUNT ? countInBackground() : Future.succeededFuture();
  }

  private Future<?> countInBackground() {
    if (counting.isComplete()) {
      long start = System.nanoTime();
      // It may be of a million rows, so it gets a small part of the time.
      counting =
          count(background).andThen(done -> nextCount = start + 5 * (System.nanoTime() - start));
    }
    return counting;
  }

  private Future<?> count(PgLink link) {
    long addedBefore = added;
    return link.query(PgStatements.COUNT_RUNNING, row -> row.number("n"), service, maxJobs)
        .map(
            counts -> {
              hasCounted = true;
              counted = counts.get(0);
              added -= addedBefore;
              return counts;
            });
  }

  /** The room by the latest count, which is negative in a store that is over its limit. */
  private long left() {
    return maxJobs - counted - added;
  }

  private int use(int wanted) {
    int granted = (int) Math.max(0, Math.min(wanted, left()));
    added += granted;
    return granted;
  }
}
