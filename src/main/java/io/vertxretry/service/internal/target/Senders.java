package io.vertxretry.service.internal.target;

import io.vertx.core.Vertx;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.scheduler.MemoryBudget;

/** Opens the deliveries of one deployment's jobs. */
public final class Senders {
  private final Vertx vertx;
  private final ServiceConfig config;
  private final MemoryBudget memory;
  private final HttpSender http;

  public Senders(Vertx vertx, ServiceConfig config, MemoryBudget memory, HttpSender http) {
    this.vertx = vertx;
    this.config = config;
    this.memory = memory;
    this.http = http;
  }

  /** {@code mayBeOpen} tells whether a request that an earlier node sent may still be at work. */
  public Delivery open(JobRequest job, boolean mayBeOpen) {
    return job.target() instanceof BusTarget target
        ? new BusDelivery(vertx.eventBus(), job, target, memory, config.maxBodyBytes())
        : new HttpDelivery(http, job, (HttpTarget) job.target(), mayBeOpen);
  }
}
