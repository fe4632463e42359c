package io.vertxretry.service.internal.store;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.service.internal.protocol.WaitReason;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A job's status, as a store has it.
 *
 * @param nextAttemptAt milliseconds since the epoch, or 0 unless the job is waiting
 * @param resultBytes the length of the result's JSON, which is 0 if there is none
 * @param result that JSON, if it is no longer than {@link #SHORT_RESULT} and was asked for
 */
@SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would cost a body.
public record JobRecord(
    JobHeader header,
    JobState state,
    int attempts,
    List<String> errors,
    long nextAttemptAt,
    WaitReason reason,
    @Nullable Refusal failure,
    long resultBytes,
    byte @Nullable [] result,
    boolean resultDropped) {
  public static final int SHORT_RESULT = 512;

  /** The jobs of a batch start together, and an instant takes 600 bytes to format. */
  private static volatile Map.Entry<Long, String> lastTime =
      Map.entry(0L, Instant.EPOCH.toString());

  public long serial() {
    return header.serial();
  }

  public String id() {
    return header.id();
  }

  /** Returns the status of the protocol, but for its result. */
  public JsonObject toJson() {
    JsonObject json =
        new JsonObject()
            .put("state", state.word())
            .put("id", id())
            .put("attempts", attempts)
            .put("errors", new JsonArray(new ArrayList<>(errors)));
    if (header.labels().group() != null) {
      json.put("group", header.labels().group());
    }
    // A node of 1.1 leaves these two out of shared data.
    if (header.startedAt() != 0) {
      json.put("target", TargetNames.shown(header.target()))
          .put("startedAt", time(header.startedAt()));
    }
    if (nextAttemptAt != 0) {
      json.put("nextAttemptAt", time(nextAttemptAt));
    }
    if (failure != null) {
      json.put("code", failure.code()).put("message", failure.text());
    }
    return resultDropped ? json.put("resultDropped", true) : json;
  }

  private static String time(long millis) {
    Map.Entry<Long, String> last = lastTime;
    if (last.getKey() != millis) {
      last = Map.entry(millis, Instant.ofEpochMilli(millis).toString());
      lastTime = last;
    }
    return last.getValue();
  }

  /** Returns the status that a write leaves, but for its result. */
  public static JobRecord of(JobHeader header, JobProgress progress, @Nullable JobEnding ending) {
    if (ending != null) {
      return new JobRecord(
          header,
          ending.state(),
          progress.attempts(),
          progress.errors(),
          0,
          WaitReason.RETRY,
          ending.failure(),
          0,
          null,
          ending.resultDropped());
    }
    int attempts = progress.attempts() + (progress.open() == JobProgress.Open.NEXT ? 1 : 0);
    long next =
        progress.dueInMillis() > 0 ? System.currentTimeMillis() + progress.dueInMillis() : 0;
    return new JobRecord(
        header,
        JobState.RUNNING,
        attempts,
        progress.errors(),
        next,
        progress.reason(),
        null,
        0,
        null,
        false);
  }
}
