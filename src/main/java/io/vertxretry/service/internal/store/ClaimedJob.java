package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobLabels;

/** A stored job that a node now holds. Its JSON is as it was stored, and has yet to be checked. */
@SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would cost a body.
public record ClaimedJob(
    long serial,
    String id,
    JobLabels labels,
    String target,
    long weight,
    byte[] json,
    JobProgress progress,
    long elapsedMillis,
    long deadlineInMillis) {}
