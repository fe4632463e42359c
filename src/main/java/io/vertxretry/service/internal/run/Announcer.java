package io.vertxretry.service.internal.run;

import io.vertx.core.eventbus.EventBus;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobRecord;
import org.jspecify.annotations.Nullable;

/**
 * Publishes and logs what becomes of jobs: their events, their final statuses and their dead
 * letters.
 */
final class Announcer {
  /** What an event says of its job. */
  record Subject(String id, JobLabels labels, int attempt, long elapsedMillis) {}

  private final EventBus bus;
  private final ServiceConfig config;
  private final ServiceLog failures = new ServiceLog("jobs that failed or were cut short");

  Announcer(EventBus bus, ServiceConfig config) {
    this.bus = bus;
    this.config = config;
  }

  boolean hasEvents() {
    return config.eventsAddress() != null;
  }

  /** Publishes an event, if there is an address for them. */
  void event(String type, Subject job, JsonObject details) {
    if (hasEvents()) {
      JsonObject json =
          JsonObject.of(
              "event",
              type,
              "id",
              job.id(),
              "attempt",
              job.attempt(),
              "elapsedMs",
              job.elapsedMillis());
      if (job.labels().group() != null) {
        json.put("group", job.labels().group());
      }
      if (job.labels().policy() != null) {
        json.put("policy", job.labels().policy());
      }
      bus.publish(config.eventsAddress(), json.mergeIn(details));
    }
  }

  /**
   * Tells of an ending that the store has.
   *
   * @param whole the job, for its dead letter, or null if it cannot be read
   */
  void ended(
      Subject job,
      JsonObject status,
      Outcome outcome,
      @Nullable Refusal failure,
      @Nullable JsonObject whole) {
    if (hasEvents()) {
      JsonObject details =
          JsonObject.of("outcome", Protocol.word(outcome), "state", status.getString("state"));
      event("ended", job, failure == null ? details : details.put("error", failure.text()));
    }
    if (failure != null
        && failure.code() != Refusal.ABORTED
        && config.deadLetterAddress() != null) {
      bus.publish(config.deadLetterAddress(), status.copy().put("job", whole));
    }
    // A stored job's address was checked against the allow-list of its day.
    String notifyAddress = job.labels().notifyAddress();
    if (notifyAddress != null && config.allowed().allowsAddress(notifyAddress)) {
      bus.publish(notifyAddress, status);
    }
  }

  void aborted(DurableStore.Aborted job) {
    JobRecord status = job.status();
    ended(
        new Subject(status.id(), job.labels(), status.attempts(), job.elapsedMillis()),
        status.toJson(),
        Outcome.ABORTED,
        status.failure(),
        null);
  }

  /** Logs a failure that no caller is waiting to hear of. */
  void log(String id, Refusal failure) {
    if (failure.code() != Refusal.ABORTED) {
      failures.warn(
          () -> "Job " + Check.show(id) + " ended with " + failure.code() + ": " + failure.text());
    }
  }

  void close() {
    failures.flush();
  }
}
