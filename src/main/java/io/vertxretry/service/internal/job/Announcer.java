package io.vertxretry.service.internal.job;

import static java.util.Objects.requireNonNull;

import io.vertx.core.eventbus.EventBus;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.EncodedBody;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobRecord;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Publishes, counts and logs what becomes of jobs: their events, their final statuses and their
 * dead letters.
 */
public final class Announcer {
  /** What an event says of its job. */
  record Subject(JobHeader job, int attempt, long elapsedMillis) {}

  private final EventBus bus;
  private final ServiceConfig config;
  private final JobMeters meters;
  private final ServiceLog failures = new ServiceLog("jobs that failed or were cut short");
  private final ServiceLog putBack = new ServiceLog("jobs that were put back");

  private final ServiceLog deferred = new ServiceLog("jobs that were deferred");

  public Announcer(EventBus bus, ServiceConfig config, JobMeters meters) {
    this.bus = bus;
    this.config = config;
    this.meters = meters;
  }

  private void event(String type, Subject about, Supplier<JsonObject> details) {
    if (config.eventsAddress() != null) {
      JobLabels labels = about.job().labels();
      JsonObject json =
          JsonObject.of(
              "event",
              type,
              "id",
              about.job().id(),
              "attempt",
              about.attempt(),
              "elapsedMs",
              about.elapsedMillis());
      if (labels.group() != null) {
        json.put("group", labels.group());
      }
      if (labels.policy() != null) {
        json.put("policy", labels.policy());
      }
      bus.publish(config.eventsAddress(), json.mergeIn(details.get()));
    }
  }

  void attemptFailed(Subject about, String error) {
    meters.attemptEnded(false);
    event("attemptFailed", about, () -> JsonObject.of("error", error));
  }

  void retryScheduled(Subject about, Duration wait) {
    event("retryScheduled", about, () -> JsonObject.of("waitMs", wait.toMillis()));
  }

  void putBack(JobHeader job, String why) {
    putBack.warn(
        () ->
            "Job "
                + Check.show(job.id())
                + " cannot run on this node, and was put back in the store: "
                + why);
  }

  void deferred(JobHeader job, Duration wait) {
    deferred.warn(
        () ->
            "Job "
                + Check.show(job.id())
                + " was deferred for "
                + Durations.show(wait)
                + ", with no attempt spent");
  }

  /**
   * Tells of an ending that the store has.
   *
   * @param whole the job, for its dead letter, or null if it cannot be read
   */
  void ended(Subject about, JsonObject status, JobOutcome how, @Nullable JsonObject whole) {
    Refusal failure = how.failure();
    meters.jobEnded(how.state(), about.elapsedMillis());
    event(
        "ended",
        about,
        () -> {
          JsonObject details =
              JsonObject.of("outcome", Protocol.word(how.outcome()), "state", how.state().word());
          return failure == null ? details : details.put("error", failure.text());
        });
    if (failure != null
        && failure.code() != Refusal.ABORTED
        && config.deadLetterAddress() != null) {
      bus.publish(
          config.deadLetterAddress(),
          status.copy().put("job", whole == null ? null : EncodedBody.plainCopy(whole)));
    }
    // A stored job's address was checked against the allow-list of its day.
    String notifyAddress = about.job().labels().notifyAddress();
    if (notifyAddress != null && config.allowed().allowsAddress(notifyAddress)) {
      bus.publish(notifyAddress, status);
    }
  }

  /** Tells of a job that was aborted in the store, and that no node has in memory. */
  public void aborted(DurableStore.Aborted job) {
    JobRecord status = job.status();
    ended(
        new Subject(status.header(), status.attempts(), job.elapsedMillis()),
        status.toJson(),
        JobOutcome.aborted(requireNonNull(status.failure())),
        null);
  }

  /** Logs a failure that no caller is waiting to hear of. */
  void log(JobHeader job, Refusal failure) {
    if (failure.code() != Refusal.ABORTED) {
      failures.warn(
          () ->
              "Job "
                  + Check.show(job.id())
                  + " ended with "
                  + failure.code()
                  + ": "
                  + failure.text());
    }
  }

  /**
   * Logs an ending that the store may never get. Each has its line, since nothing else may record
   * it.
   */
  void unrecorded(JobHeader job, JobOutcome how) {
    ServiceLog.warning(
        "Job "
            + Check.show(job.id())
            + " "
            + how.state().word()
            + (how.failure() == null ? "" : " (" + how.failure().text() + ")")
            + ", but this node lost the job before the store confirmed that");
  }

  public void close() {
    failures.flush();
    putBack.flush();
    deferred.flush();
    meters.close();
  }

  public JobMeters meters() {
    return meters;
  }
}
