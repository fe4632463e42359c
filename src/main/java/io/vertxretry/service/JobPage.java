package io.vertxretry.service;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One page of {@link RetryClient#list}.
 *
 * @param jobs the statuses, in the query's order and without their results
 * @param next what to give as {@code after} for the next page, or null if this is the last
 */
public record JobPage(List<JobStatus> jobs, @Nullable String next) {
  /** Copies the list. */
  public JobPage {
    jobs = List.copyOf(jobs);
  }

  /**
   * Returns {@code {"jobs", "next"}}, as the verticle writes it. The last page has no {@code next}.
   */
  public JsonObject toJson() {
    JsonObject json = JsonObject.of("jobs", new JsonArray());
    jobs.forEach(job -> json.getJsonArray("jobs").add(job.toJson()));
    return next == null ? json : json.put("next", next);
  }
}
