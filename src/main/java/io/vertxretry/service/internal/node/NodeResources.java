package io.vertxretry.service.internal.node;

import io.vertx.core.Context;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.job.TargetBudgets;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.scheduler.Scheduler;
import io.vertxretry.service.internal.store.memory.KeptStatuses;
import io.vertxretry.service.internal.target.Connections;
import java.util.concurrent.Executor;

/** What the deployments of one address share, so that its limits hold however many they are. */
record NodeResources(
    MemoryBudget memory,
    Scheduler scheduler,
    Connections connections,
    TargetBudgets budgets,
    KeptStatuses kept) {
  static NodeResources on(Context context) {
    Executor later = action -> Contexts.post(context, action);
    MemoryBudget memory = new MemoryBudget(later);
    return new NodeResources(
        memory,
        new Scheduler(memory, later),
        new Connections(),
        new TargetBudgets(),
        new KeptStatuses(context, memory, VertxState.of(context.owner()).clock()));
  }

  void configure(ServiceConfig config) {
    scheduler.configure(config.maxMemoryBytes(), config.maxConnections(), config.limits()::of);
    connections.setLimit(config.maxConnections());
  }
}
