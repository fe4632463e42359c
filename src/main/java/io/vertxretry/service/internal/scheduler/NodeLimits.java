package io.vertxretry.service.internal.scheduler;

import io.vertx.core.Context;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.timer.Clock;

/** What all the jobs of one address share on one node. Confined to the node's event loop. */
public record NodeLimits(
    Clock clock, MemoryBudget memory, HostSlots slots, SharedPause pause, TargetBudgets budgets) {
  public static NodeLimits on(Context context, Clock clock) {
    return new NodeLimits(
        clock,
        new MemoryBudget(context),
        new HostSlots(context),
        new SharedPause(HttpRules.DEFAULTS.maxRetryAfter()),
        new TargetBudgets());
  }
}
