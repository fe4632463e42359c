package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobLabels;

/**
 * A job to add.
 *
 * @param weight an estimate of the memory that it takes in a node, in bytes
 * @param json the whole job, which only a durable store is given
 * @param held whether the node that adds it will run it, or leaves it to be claimed
 * @param replacesEnded whether it may take the id of an ended job whose status is still kept
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would cost a body.
public record NewJob(
    String id,
    JobLabels labels,
    String target,
    long weight,
    long deadlineMillis,
    byte[] json,
    boolean held,
    boolean replacesEnded) {}
