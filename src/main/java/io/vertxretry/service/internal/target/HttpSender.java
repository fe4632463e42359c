package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What the HTTP jobs of one deployment share.
 *
 * @param leaseValid completes when this node may act on its jobs
 * @param hook the user's {@code beforeHttpAttempt}
 */
public record HttpSender(
    ServiceConfig config,
    Connector connector,
    AttemptScheduler scheduler,
    MemoryBudget memory,
    SharedPause pause,
    Clock clock,
    Supplier<Future<?>> leaseValid,
    @Nullable Function<HookedRequest, Future<?>> hook) {}
