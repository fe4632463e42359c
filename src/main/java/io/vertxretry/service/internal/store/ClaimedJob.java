package io.vertxretry.service.internal.store;

/**
 * A stored job that a node has claimed. Its JSON is as it was stored, and has yet to be checked.
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would cost a body.
public record ClaimedJob(
    JobHeader header,
    long weight,
    byte[] json,
    JobProgress progress,
    long elapsedMillis,
    long deadlineInMillis) {}
