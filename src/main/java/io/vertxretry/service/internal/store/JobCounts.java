package io.vertxretry.service.internal.store;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.List;

/**
 * How many jobs there are.
 *
 * @param due those that are past their time and have not started
 * @param outbox the rows there, which are not jobs yet
 * @param targets the {@link #TARGETS} that have the most
 */
public record JobCounts(
    long running,
    long failed,
    long due,
    long oldestDueMillis,
    long outbox,
    List<OfTarget> targets) {
  public static final int TARGETS = 20;
  public static final JobCounts NONE = new JobCounts(0, 0, 0, 0, 0, List.of());

  /** One target's jobs. */
  public record OfTarget(String target, long running, long failed) {}

  /** Adds due jobs, the oldest of which is so long overdue. */
  public JobCounts plusDue(long more, long overdueMillis) {
    return new JobCounts(
        running, failed, due + more, Math.max(oldestDueMillis, overdueMillis), outbox, targets);
  }

  public JobCounts withOutbox(long rows) {
    return new JobCounts(running, failed, due, oldestDueMillis, rows, targets);
  }

  public JsonObject toJson() {
    JsonArray busiest = new JsonArray();
    for (OfTarget each : targets) {
      busiest.add(
          JsonObject.of(
              "target",
              TargetNames.shown(each.target()),
              "running",
              each.running(),
              "failed",
              each.failed()));
    }
    return JsonObject.of(
        "running",
        running,
        "due",
        due,
        "failed",
        failed,
        "oldestDueMs",
        oldestDueMillis,
        "outbox",
        outbox,
        "targets",
        busiest);
  }
}
