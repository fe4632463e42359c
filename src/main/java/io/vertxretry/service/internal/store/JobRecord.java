package io.vertxretry.service.internal.store;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A job's status, as a store has it.
 *
 * @param resultBytes the length of the result's JSON, which is 0 if there is none
 * @param result that JSON, if it is no longer than {@link #SHORT_RESULT} and was asked for
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would cost a body.
public record JobRecord(
    long serial,
    String id,
    JobState state,
    int attempts,
    List<String> errors,
    @Nullable Refusal failure,
    long resultBytes,
    byte @Nullable [] result,
    boolean resultDropped) {
  public static final int SHORT_RESULT = 512;

  /** Returns the status of the protocol, but for its result. */
  public JsonObject toJson() {
    JsonObject json =
        new JsonObject()
            .put("state", state.word())
            .put("id", id)
            .put("attempts", attempts)
            .put("errors", new JsonArray(new ArrayList<>(errors)));
    if (failure != null) {
      json.put("code", failure.code()).put("message", failure.text());
    }
    return resultDropped ? json.put("resultDropped", true) : json;
  }

  /** Returns the status that a write leaves, but for its result. */
  public static JobRecord of(
      long serial, String id, JobProgress progress, @Nullable JobEnding ending) {
    return ending == null
        ? new JobRecord(
            serial,
            id,
            JobState.RUNNING,
            progress.attempts() + (progress.open() == JobProgress.Open.NEXT ? 1 : 0),
            progress.errors(),
            null,
            0,
            null,
            false)
        : new JobRecord(
            serial,
            id,
            ending.state(),
            progress.attempts(),
            progress.errors(),
            ending.failure(),
            0,
            null,
            ending.resultDropped());
  }
}
