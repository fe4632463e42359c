package io.vertxretry.service.internal.job;

import io.vertx.core.Context;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.target.Sender;

/** The parts of a deployment that its jobs, and all that handles them, share. */
public record DeploymentParts(
    Context context,
    ServiceConfig config,
    JobStore store,
    Lease lease,
    WriteQueue writes,
    MemoryScheduler memoryScheduler,
    Sender sender,
    Announcer announcer) {}
