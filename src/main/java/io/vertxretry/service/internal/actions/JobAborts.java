package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.target.Errors;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.UnaryOperator;

/**
 * Carries an abort order to the jobs that a deployment has in memory, and to those in its store.
 *
 * @param stored aborts those that no node has in memory, or that another has
 * @param inTime bounds the wait for a write
 */
public record JobAborts(
    DeploymentParts parts,
    HeldJobs held,
    BiFunction<AbortOrder, Refusal, Future<Integer>> stored,
    UnaryOperator<Future<?>> inTime) {

  /** Gives the number of jobs that it ended, once that is final. */
  public Future<Integer> abort(AbortOrder order) {
    Refusal why =
        new Refusal(
            Refusal.ABORTED, "aborted: " + Check.oneLine(order.reason(), Errors.MAX_LENGTH));
    // Those in memory first, since they may leave for the store meanwhile.
    return settled(parts.writes().afterInserts())
        .transform(inserted -> abortHeld(held.named(order), why))
        .compose(count -> stored.apply(order, why).map(more -> count + more));
  }

  private Future<Integer> abortHeld(List<HeldJob> jobs, Refusal why) {
    List<Future<Boolean>> endings = new ArrayList<>();
    return Futures.forEach(parts.context(), jobs, job -> endings.add(job.abort(why)))
        .compose(stopped -> settled(Future.all(endings)))
        .map(
            done ->
                (int)
                    endings.stream()
                        .filter(ending -> !ending.isComplete() || ending.result())
                        .count());
  }

  private Future<?> settled(Future<?> write) {
    return write.isComplete() ? write : inTime.apply(write);
  }
}
