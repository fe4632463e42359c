package io.vertxretry.service.internal.node;

import io.vertx.core.Future;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.actions.Actions;
import io.vertxretry.service.internal.actions.JobAborts;
import io.vertxretry.service.internal.actions.Stats;
import io.vertxretry.service.internal.actions.Statuses;
import io.vertxretry.service.internal.intake.Submissions;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.Timings;
import java.util.Map;

/** A deployment whose jobs live in its memory, and end with it. */
record MemoryJobs(DeploymentParts parts, HeldJobs held) implements Persistence {
  /**
   * A job that lives in memory has stopped for good, so a stalled cluster need not hold the answer
   * to its abort up.
   */
  private static final long ABORT_MILLIS = 1_400;

  MemoryJobs {
    // No notice will come to say why.
    held.onFenced(HeldJob::lose);
  }

  @Override
  public Actions actions(Stats stats) {
    return new Actions(
        new Submissions(parts, held, (memory, isPutOff) -> true),
        new Statuses(
            parts.store(), parts.sender().memory(), id -> Future.succeededFuture(), Map.of()),
        stats,
        action -> {
          throw new IllegalArgumentException(
              action + " needs a store: set store to sqlite:<file> or to a PostgreSQL URI");
        },
        new JobAborts(
            parts,
            held,
            (order, why) -> Future.succeededFuture(0),
            write -> Futures.within(ABORT_MILLIS, write).otherwiseEmpty()),
        held,
        parts.announcer().meters());
  }

  @Override
  public Future<Void> drain() {
    Refusal why = new Refusal(Refusal.UNAVAILABLE, Protocol.SHUTTING_DOWN);
    return parts
        .writes()
        .afterInserts()
        .compose(inserted -> held.drain(job -> job.abort(why), Timings.get().storeGrace()))
        .recover(stalled -> held.drain(HeldJob::endUnsaved, 1))
        .recover(stalled -> held.drain(HeldJob::lose, 1));
  }

  @Override
  public Future<Boolean> leave() {
    return Futures.within(
            Timings.get().storeGrace(),
            parts.writes().run(() -> parts.store().leave(parts.lease().owner())))
        .transform(left -> Future.succeededFuture(false));
  }
}
