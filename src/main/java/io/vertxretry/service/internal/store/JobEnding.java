package io.vertxretry.service.internal.store;

import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import org.jspecify.annotations.Nullable;

/**
 * How a job ended.
 *
 * @param failure null if it succeeded
 * @param result JSON, or null if there is none to keep
 * @param keepMillis how long its status is kept
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would cost a body.
public record JobEnding(
    JobState state,
    @Nullable Refusal failure,
    byte @Nullable [] result,
    boolean resultDropped,
    long keepMillis) {}
