package io.vertxretry.service.internal.actions;

import io.vertxretry.service.internal.intake.Submissions;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.job.JobMeters;
import org.jspecify.annotations.Nullable;

/**
 * What one deployment does for each action.
 *
 * @param admin null if its store is not durable
 */
public record Actions(
    Submissions submissions,
    Statuses statuses,
    Stats stats,
    @Nullable AdminActions admin,
    HeldJobs held,
    JobMeters meters) {
  AdminActions admin(String action) {
    if (admin == null) {
      throw new IllegalArgumentException(
          action + " needs a store: set store to sqlite:<file> or to a PostgreSQL URI");
    }
    return admin;
  }
}
