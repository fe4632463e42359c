package io.vertxretry.service.internal.intake;

import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.service.internal.config.NotConfigured;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.job.JobOutcome;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.JobRequest;

/**
 * Checks a stored job as a new one is checked, against this node's config, and then runs it, puts
 * it back or fails it.
 */
record ClaimedJobs(ServiceConfig config, MemoryScheduler scheduler, HeldJobs held) {
  private static final int MAX_TAKEOVERS = 10;

  void resume(ClaimedJob stored) {
    HeldJob job =
        held.addClaimed(stored, scheduler.admitClaimed(stored.header().target(), stored.weight()));
    JobProgress progress = stored.progress();
    JsonObject json = null;
    JobRequest request;
    try {
      json =
          TargetNames.isHost(stored.header().target())
              ? StoredJob.decodeToSend(stored.json())
              : StoredJob.decode(stored.json());
      StoredJob.checkNotRejected(json);
      request = JobRequest.read(json, config, stored.header().id());
    } catch (Refusal | NotConfigured notHere) {
      // No node has accepted a row of the outbox, so its size is no sign of a deploy under way.
      boolean isOversizedRow =
          stored.header().labels().hasProvisionalDeadline()
              && notHere instanceof Refusal refusal
              && refusal.code() == Refusal.TOO_LARGE;
      if (job.mayPutBack() && !isOversizedRow) {
        job.putBack(progress, String.valueOf(notHere.getMessage()));
      } else {
        job.refuse(json, progress, whyNot(notHere));
      }
      return;
    } catch (RuntimeException malformed) {
      job.refuse(json, progress, whyNot(malformed));
      return;
    }
    if (progress.open() != JobProgress.Open.NONE && !request.target().isRepeatable()) {
      job.refuse(
          json, JobProgress.of(progress.attempts() + 1, progress.errors()), JobOutcome.unknown());
    } else if (progress.takeovers() >= MAX_TAKEOVERS) {
      job.refuse(
          json,
          progress,
          JobOutcome.refused(
              Refusal.GAVE_UP,
              "gave up (it was taken from a dead node "
                  + MAX_TAKEOVERS
                  + " times with no attempt ending)"));
    } else if (stored.deadlineInMillis() <= 0) {
      job.refuse(json, progress, job.missedDeadline(progress));
    } else if (progress.attempts() >= request.policy().maxAttempts()) {
      job.refuse(json, progress, JobOutcome.gaveUp(Outcome.EXHAUSTED, null, progress, null));
    } else {
      job.start(request, progress);
    }
  }

  /** A parser's message may quote a header. */
  private static JobOutcome whyNot(RuntimeException refused) {
    if (refused instanceof Refusal refusal) {
      return JobOutcome.refused(refusal.code(), refusal.text());
    }
    return JobOutcome.refused(
        Refusal.MALFORMED,
        refused instanceof IllegalArgumentException
            ? String.valueOf(refused.getMessage())
            : "the stored job cannot be read");
  }
}
