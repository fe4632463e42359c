package io.vertxretry.service.internal.job;

import io.vertxretry.Retry;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.service.internal.target.Senders;
import io.vertxretry.service.internal.target.Target;

/** Gives each job its {@link Attempts}. */
public record AttemptsFactory(
    Retry retry,
    Senders senders,
    AttemptScheduler scheduler,
    MemoryBudget memory,
    TargetBudgets budgets) {
  Attempts create(JobRequest job, JobProgress before) {
    Target target = job.target();
    boolean mayBeOpen =
        target.isRepeatable() && (before.open() != JobProgress.Open.NONE || before.takeovers() > 0);
    return new Attempts(
        retry.with(usual -> budgets.apply(job.policy(), job.labels().policy(), target.name())),
        scheduler,
        target,
        senders.open(job, mayBeOpen),
        new JobErrors(memory, before.errors()),
        before);
  }
}
