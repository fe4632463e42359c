package io.vertxretry.service.internal.job;

import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.JsonBytes;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.target.Delivery;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a job ended, before that is stored.
 *
 * @param failure null if it succeeded
 * @param answer what its target came back with, if anything
 */
public record JobOutcome(
    Outcome outcome, @Nullable Refusal failure, Delivery.@Nullable Result answer) {
  static JobOutcome aborted(Refusal why) {
    return new JobOutcome(Outcome.ABORTED, why, null);
  }

  public static JobOutcome refused(int code, String message) {
    return new JobOutcome(Outcome.REFUSED, new Refusal(code, message), null);
  }

  public static JobOutcome unknown() {
    return refused(
        Refusal.GAVE_UP,
        "gave up (the request is not safe to repeat): the outcome is unknown, since its node stopped while it may have been in flight");
  }

  /** Says why there was no retry, unless the count of attempts says it. */
  public static JobOutcome gaveUp(
      Outcome outcome,
      @Nullable String whyNoRetry,
      JobProgress progress,
      Delivery.@Nullable Result answer) {
    String why =
        outcome == Outcome.OVER_BUDGET
            ? "the retry budget is spent"
            : outcome == Outcome.REFUSED
                ? whyNoRetry
                : outcome == Outcome.DEADLINE ? progress.reason().explanation() : null;
    List<String> errors = progress.errors();
    String detail =
        " after "
            + progress.attempts()
            + (progress.attempts() == 1 ? " attempt" : " attempts")
            + (why == null ? "" : " (" + why + ")")
            + (errors.isEmpty() ? "" : ": " + errors.get(errors.size() - 1));
    return new JobOutcome(
        outcome,
        outcome == Outcome.DEADLINE
            ? new Refusal(Refusal.DEADLINE, "could not meet its deadline" + detail)
            : new Refusal(Refusal.GAVE_UP, "gave up" + detail),
        answer);
  }

  JobState state() {
    return failure == null
        ? JobState.SUCCEEDED
        : outcome == Outcome.ABORTED ? JobState.ABORTED : JobState.FAILED;
  }

  JobEnding toEnding(ServiceConfig.Retention retention) {
    byte[] json = answer == null || answer.dropped() ? null : JsonBytes.encode(answer.value());
    byte[] kept = json == null || json.length > retention.maxBytes() ? null : json;
    return new JobEnding(
        state(), failure, kept, answer != null && kept == null, retention.keepMillis(state()));
  }

  /**
   * Returns the status for those who are told now. They get even a result that is too large to
   * keep.
   */
  JsonObject status(JobHeader job, JobProgress progress) {
    JsonObject status =
        JobRecord.of(
                job,
                progress,
                new JobEnding(state(), failure, null, answer != null && answer.dropped(), 0))
            .toJson();
    return answer == null || answer.dropped() ? status : status.put("result", answer.value());
  }
}
