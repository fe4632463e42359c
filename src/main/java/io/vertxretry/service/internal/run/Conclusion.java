package io.vertxretry.service.internal.run;

import io.vertxretry.Outcome;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.JsonBytes;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.Delivery;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How a job ended, before that is stored.
 *
 * @param failure null if it succeeded
 * @param answer what its target came back with, if anything
 */
record Conclusion(Outcome outcome, @Nullable Refusal failure, Delivery.@Nullable Result answer) {

  static Conclusion aborted(Refusal why) {
    return new Conclusion(Outcome.ABORTED, why, null);
  }

  static Conclusion refused(int code, String message) {
    return new Conclusion(Outcome.REFUSED, new Refusal(code, message), null);
  }

  static Conclusion unknownOutcome() {
    return refused(
        Refusal.GAVE_UP,
        "gave up (the request is not safe to repeat): the outcome is unknown, since its node stopped while it may have been in flight");
  }

  /** Says why there was no retry, unless the count of attempts says it. */
  static Refusal gaveUp(Outcome outcome, @Nullable String veto, JobProgress progress) {
    String why =
        outcome == Outcome.OVER_BUDGET
            ? "the retry budget is spent"
            : outcome == Outcome.REFUSED ? veto : null;
    List<String> errors = progress.errors();
    String detail =
        " after "
            + progress.attempts()
            + (progress.attempts() == 1 ? " attempt" : " attempts")
            + (why == null ? "" : " (" + why + ")")
            + (errors.isEmpty() ? "" : ": " + errors.get(errors.size() - 1));
    return outcome == Outcome.DEADLINE
        ? new Refusal(Refusal.DEADLINE, "could not meet its deadline" + detail)
        : new Refusal(Refusal.GAVE_UP, "gave up" + detail);
  }

  JobEnding toEnding(ServiceConfig config) {
    JobState state =
        failure == null
            ? JobState.SUCCEEDED
            : outcome == Outcome.ABORTED ? JobState.ABORTED : JobState.FAILED;
    ServiceConfig.Retention retention = config.retention();
    byte[] json = answer == null || answer.dropped() ? null : JsonBytes.encode(answer.value());
    byte[] kept = json == null || json.length > retention.maxBytes() ? null : json;
    Duration keep =
        state == JobState.FAILED && config.store().isDurable()
            ? retention.deadLetterTtl()
            : retention.ttl();
    return new JobEnding(
        state,
        failure,
        kept,
        answer != null && kept == null,
        Durations.millisUp(Durations.nanos(keep)));
  }
}
