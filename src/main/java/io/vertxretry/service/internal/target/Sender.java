package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.eventbus.EventBus;
import io.vertxretry.Retry;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.pace.Gates;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.scheduler.CallLimit;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What one deployment's jobs share to reach their targets.
 *
 * @param leaseValid completes when this node may act on its jobs
 * @param hook the user's {@code beforeHttpAttempt}
 */
public record Sender(
    EventBus bus,
    Retry retry,
    TargetBudgets budgets,
    ServiceConfig config,
    Connector connector,
    AttemptScheduler scheduler,
    CallLimit hookCalls,
    CallLimit lookUps,
    MemoryBudget memory,
    SharedPause pause,
    Gates gates,
    Clock clock,
    Supplier<Future<?>> leaseValid,
    @Nullable Function<HookedRequest, Future<?>> hook,
    ServiceLog hookLog) {
  public Retry retryFor(JobRequest job) {
    return retry.with(
        usual -> budgets.apply(job.policy(), job.labels().policy(), job.target().name()));
  }

  /** {@code mayBeOpen} tells whether a request that an earlier node sent may still be at work. */
  public Delivery open(JobRequest job, boolean mayBeOpen) {
    return job.target() instanceof BusTarget target
        ? new BusDelivery(bus, job, target, memory, config.maxBodyBytes())
        : new HttpDelivery(this, job, (HttpTarget) job.target(), mayBeOpen);
  }
}
