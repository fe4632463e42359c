package io.vertxretry.service.internal.actions;

import io.vertxretry.service.internal.intake.Submissions;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.job.JobMeters;
import java.util.function.Function;

/**
 * What one deployment does for each action.
 *
 * @param admin takes the action's name, to refuse it by if there is no store to operate on
 */
public record Actions(
    Submissions submissions,
    Statuses statuses,
    Stats stats,
    Function<String, AdminActions> admin,
    JobAborts aborts,
    HeldJobs held,
    JobMeters meters) {}
