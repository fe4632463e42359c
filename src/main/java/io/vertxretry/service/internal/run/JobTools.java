package io.vertxretry.service.internal.run;

import io.vertx.core.Context;
import io.vertx.core.http.HttpClient;
import io.vertxretry.Retry;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.scheduler.NodeLimits;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobStore;

/** What the jobs of one deployment work with. All of it is confined to the node's event loop. */
record JobTools(
    Context context,
    ServiceConfig config,
    NodeLimits limits,
    Retry retry,
    HttpClient http,
    JobStore store,
    Lease lease,
    WriteQueue writes,
    HeldJobs held,
    Announcer announcer) {

  boolean isDurable() {
    return store instanceof DurableStore;
  }

  long now() {
    return limits.clock().nanoTime();
  }
}
