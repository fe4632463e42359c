package io.vertxretry.service.internal.run;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.target.Errors;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Carries an abort order to the jobs that a deployment holds and to those in its store. */
final class JobAborts implements AbortOrder.Listener {
  private static final int AT_ONCE = 200;

  /** A durable store's own limit on a write, and a little more. */
  private static final long PATIENCE_MILLIS = 12_000;

  /**
   * A job that lives in memory has stopped for good, so a stalled cluster need not hold the answer
   * up.
   */
  private static final long MEMORY_PATIENCE_MILLIS = 1_400;

  private final JobTools tools;

  /** The notices that have been acted on, and that the store has yet to forget. */
  private Set<Long> done = Set.of();

  JobAborts(JobTools tools) {
    this.tools = tools;
  }

  @Override
  public Future<Integer> abort(AbortOrder order) {
    Refusal why =
        new Refusal(
            Refusal.ABORTED, "aborted: " + Check.oneLine(order.reason(), Errors.MAX_LENGTH));
    // The held jobs first, since they may leave for the store meanwhile.
    return Futures.submit(
        tools.context(),
        () ->
            bounded(tools.writes().afterInserts())
                .transform(stored -> abortHeld(tools.held().named(order), why))
                .compose(
                    count ->
                        tools.store() instanceof DurableStore store
                            ? abortStored(store, order, why, count)
                            : Future.succeededFuture(count)));
  }

  private <T extends @Nullable Object> Future<T> bounded(Future<T> write) {
    return write.isComplete()
        ? write
        : Futures.within(tools.isDurable() ? PATIENCE_MILLIS : MEMORY_PATIENCE_MILLIS, write)
            .recover(
                error ->
                    Future.failedFuture(
                        error instanceof Refusal
                            ? error
                            : new Refusal(
                                Refusal.UNAVAILABLE, "the store has not taken the abort in time")));
  }

  private Future<Integer> abortHeld(List<HeldJob> jobs, Refusal why) {
    List<Future<Boolean>> endings = new ArrayList<>();
    return Futures.forEach(tools.context(), jobs, job -> endings.add(job.abort(why)))
        .compose(stopped -> bounded(Future.all(endings)))
        .transform(
            stored ->
                stored.failed() && tools.isDurable()
                    ? Future.failedFuture(stored.cause())
                    : Future.succeededFuture(
                        (int)
                            endings.stream()
                                .filter(ending -> !ending.isComplete() || ending.result())
                                .count()));
  }

  /** A page at a time, so that a large group holds up no other write. */
  private Future<Integer> abortStored(
      DurableStore store, AbortOrder order, Refusal why, int before) {
    Promise<Integer> total = Contexts.promise(tools.context());
    abortPage(store, order, why, before, total);
    // A job that we claimed meanwhile, or that another node aborted first, has left us a notice.
    return total.future().compose(count -> bounded(heedNotices()).otherwiseEmpty().map(count));
  }

  private void abortPage(
      DurableStore store, AbortOrder order, Refusal why, int before, Promise<Integer> total) {
    long keep = Durations.millisUp(Durations.nanos(tools.config().retention().ttl()));
    Future<List<DurableStore.Aborted>> page =
        tools
            .writes()
            .run(() -> store.abort(order.isById(), order.value(), why.text(), keep, AT_ONCE));
    page.onSuccess(
        jobs -> jobs.stream().filter(job -> !job.held()).forEach(tools.announcer()::aborted));
    bounded(page)
        .onFailure(total::fail)
        .onSuccess(
            jobs -> {
              if (jobs.size() < AT_ONCE) {
                total.complete(before + jobs.size());
              } else {
                abortPage(store, order, why, before + jobs.size(), total);
              }
            });
  }

  /**
   * Ends the held jobs that were aborted in the store, and lets go of those that were lost
   * otherwise.
   */
  Future<Void> heedNotices() {
    if (!(tools.store() instanceof DurableStore store)) {
      return Future.succeededFuture();
    }
    return tools
        .writes()
        .run(
            () -> {
              List<HeldJob> fenced = List.copyOf(tools.held().fenced);
              return store
                  .notices(tools.lease().owner(), done, AT_ONCE)
                  .map(
                      notices -> {
                        done =
                            notices.stream()
                                .map(DurableStore.Notice::serial)
                                .collect(Collectors.toSet());
                        notices.forEach(this::heed);
                        if (notices.isEmpty()) {
                          fenced.forEach(HeldJob::lose);
                        }
                        return notices.isEmpty();
                      });
            })
        .compose(isLast -> isLast ? Future.succeededFuture() : heedNotices());
  }

  private void heed(DurableStore.Notice notice) {
    HeldJob job = tools.held().withSerial(notice.serial());
    if (job != null) {
      job.abortedElsewhere(notice.message());
    } else if (notice.job() != null) {
      tools.announcer().aborted(notice.job());
    }
  }
}
