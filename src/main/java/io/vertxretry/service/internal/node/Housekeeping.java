package io.vertxretry.service.internal.node;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertxretry.service.internal.actions.StoredAborts;
import io.vertxretry.service.internal.config.StoreLocation;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.store.DurableStore;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** What a deployment does for its durable store after each renewal of its lease. */
final class Housekeeping {
  /**
   * After an outage every lease has lapsed. The other nodes get this many renewals' time to renew
   * theirs, also from a node that starts just then.
   */
  private static final int RENEWALS_OF_GRACE = 4;

  /**
   * A write that timed out may commit later, so unknown jobs are looked for again after this many
   * renewals.
   */
  private static final int RENEWALS_TO_RECHECK = 15;

  private static final int PAGE = 500;

  /** Only so many, since the next round waits for them. */
  private static final int PAGES = 20;

  private final DurableStore store;
  private final Lease lease;
  private final WriteQueue writes;
  private final HeldJobs held;
  private final StoredAborts aborts;
  private Future<?> tidying = Future.succeededFuture();
  private Future<?> catchingUp = Future.succeededFuture();
  private final Deque<Long> unchecked = new ArrayDeque<>();
  private int grace;
  private int failuresSeen;
  private int recheckIn;

  Housekeeping(DeploymentParts parts, DurableStore store, HeldJobs held, StoredAborts aborts) {
    this.lease = parts.lease();
    this.writes = parts.writes();
    this.store = store;
    this.held = held;
    this.aborts = aborts;
    // No other process can have a lease on a file.
    this.grace = parts.config().store().kind() == StoreLocation.Kind.SQLITE ? 0 : RENEWALS_OF_GRACE;
  }

  void renewalFailed() {
    grace = RENEWALS_OF_GRACE;
  }

  void renewed(boolean hasNotices) {
    grace = Math.max(0, grace - 1);
    if (catchingUp.isComplete()) {
      Future<?> applied =
          hasNotices || !held.fenced().isEmpty()
              ? aborts.applyAbortNotices()
              : Future.succeededFuture();
      catchingUp = Future.join(applied, releaseUnknown(), wakeDue(nextToCheck()));
    }
    if (tidying.isComplete()) {
      tidying =
          store
              .maintain()
              .transform(
                  done -> inPages(grace > 0 ? 0 : PAGES, () -> store.reap(lease.owner(), PAGE)))
              .transform(done -> inPages(PAGES, () -> store.prune(PAGE)));
    }
  }

  private static Future<Void> inPages(int pages, Supplier<Future<Integer>> page) {
    return pages == 0
        ? Future.succeededFuture()
        : page.get()
            .compose(count -> count < PAGE ? Future.succeededFuture() : inPages(pages - 1, page));
  }

  /**
   * A write that seemed to fail may have made this node the owner of jobs that it does not know.
   */
  private Future<?> releaseUnknown() {
    boolean hasFailed = failuresSeen != writes.failures();
    recheckIn = hasFailed ? RENEWALS_TO_RECHECK : Math.max(-1, recheckIn - 1);
    failuresSeen = writes.failures();
    if (!hasFailed && recheckIn != 0) {
      return Future.succeededFuture();
    }
    return writes
        .run(() -> store.ownedBy(lease.owner()).map(this::unknown))
        .compose(
            serials -> {
              List<Future<Void>> pages = new ArrayList<>();
              for (int from = 0; from < serials.size(); from += PAGE) {
                List<Long> page = serials.subList(from, Math.min(serials.size(), from + PAGE));
                pages.add(writes.run(() -> store.release(lease.owner(), unknown(page))));
              }
              return Future.join(pages);
            });
  }

  private List<Long> unknown(List<Long> serials) {
    return serials.stream().filter(serial -> held.withSerial(serial) == null).toList();
  }

  /**
   * A page at each renewal, so that an idle node's cost does not grow with the jobs that wait in
   * memory.
   */
  private List<HeldJob> nextToCheck() {
    if (unchecked.isEmpty()) {
      held.all().forEach(job -> unchecked.add(job.serial()));
    }
    return Stream.generate(unchecked::remove)
        .limit(Math.min(unchecked.size(), 4 * PAGE))
        .map(held::withSerial)
        .filter(Objects::nonNull)
        .toList();
  }

  void wakeAllThatAreDue() {
    wakeDue(held.all());
  }

  /** Ends the waits in memory that {@code retryNow}, on any node, has ended in the store. */
  private Future<?> wakeDue(List<HeldJob> jobs) {
    Map<Long, Runnable> wakers = new HashMap<>();
    for (HeldJob job : jobs) {
      Runnable waker = job.waker();
      if (waker != null) {
        wakers.put(job.serial(), waker);
      }
    }
    return wakers.isEmpty()
        ? Future.succeededFuture()
        : store
            .dueAmong(List.copyOf(wakers.keySet()))
            .onSuccess(due -> due.forEach(serial -> requireNonNull(wakers.get(serial)).run()));
  }
}
