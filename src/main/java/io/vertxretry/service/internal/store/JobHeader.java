package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobLabels;

/**
 * What never changes about an accepted job.
 *
 * @param target as it is stored
 * @param startedAt milliseconds since the epoch
 */
public record JobHeader(long serial, String id, JobLabels labels, String target, long startedAt) {}
