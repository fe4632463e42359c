package io.vertxretry.service.internal.node;

import io.vertx.core.Context;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.scheduler.CallLimit;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.scheduler.Targets;
import io.vertxretry.service.internal.store.memory.KeptStatuses;
import io.vertxretry.service.internal.target.Connections;
import io.vertxretry.service.internal.target.TargetBudgets;
import java.util.concurrent.Executor;

/** What the deployments of one address share, so that its limits hold however many they are. */
record NodeResources(
    MemoryBudget memory,
    Targets targets,
    AttemptScheduler attemptScheduler,
    MemoryScheduler memoryScheduler,
    CallLimit hookCalls,
    CallLimit lookUps,
    Connections connections,
    TargetBudgets budgets,
    KeptStatuses kept) {
  /**
   * All replies come through one UDP socket, whose usual buffer drops some beyond 128 names at
   * once.
   */
  private static final int MAX_LOOK_UPS = 64;

  static NodeResources on(Context context) {
    Executor later = action -> Contexts.post(context, action);
    MemoryBudget memory = new MemoryBudget(later);
    Targets targets = new Targets(System::nanoTime);
    return new NodeResources(
        memory,
        targets,
        new AttemptScheduler(targets, later),
        new MemoryScheduler(targets, memory),
        new CallLimit(later),
        new CallLimit(later),
        new Connections(),
        new TargetBudgets(),
        new KeptStatuses(context, memory, VertxState.of(context.owner()).clock()));
  }

  void configure(ServiceConfig config) {
    attemptScheduler.setMaxConnections(config.maxConnections());
    memoryScheduler.setMaxBytes(config.maxMemoryBytes());
    targets.setLimits(config.limits()::of);
    hookCalls.setLimit(config.maxHookCalls());
    lookUps.setLimit(MAX_LOOK_UPS);
    targets.setRampsUp(!config.throttleOn().isEmpty());
    connections.setLimit(config.maxConnections());
  }
}
