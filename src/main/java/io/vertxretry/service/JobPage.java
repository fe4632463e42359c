package io.vertxretry.service;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One page of {@link RetryClient#list}.
 *
 * @param jobs the statuses, oldest first and without their results
 * @param next what to give as {@code after} for the next page, or null if this is the last
 */
public record JobPage(List<JobStatus> jobs, @Nullable String next) {
  /** Copies the list. */
  public JobPage {
    jobs = List.copyOf(jobs);
  }
}
