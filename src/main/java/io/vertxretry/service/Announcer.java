package io.vertxretry.service;

import io.vertx.core.eventbus.EventBus;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.RetryEvent;
import java.time.Duration;
import java.util.Locale;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Publishes what becomes of one job: its events, its final status and its dead letter. */
record Announcer(EventBus bus, ServiceConfig config, JobRequest request) {

  static String word(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
  }

  void attemptFailed(RetryEvent event, String error) {
    publishEvent("attemptFailed", event, json -> json.put("error", error));
  }

  void retryScheduled(RetryEvent event, Duration wait) {
    publishEvent("retryScheduled", event, json -> json.put("waitMs", wait.toMillis()));
  }

  void ended(
      JsonObject status,
      @Nullable JobException failure,
      @Nullable RetryEvent event,
      Outcome outcome) {
    if (event != null) {
      // To the engine, a status that is not retried is a success. To a job, it may not be.
      Outcome told = failure != null && outcome == Outcome.SUCCEEDED ? Outcome.REFUSED : outcome;
      publishEvent(
          "ended",
          event,
          json -> {
            json.put("outcome", word(told)).put("state", status.getString("state"));
            if (failure != null) {
              json.put("error", failure.getMessage());
            }
          });
    }
    if (failure != null
        && failure.code() != JobException.Code.ABORTED
        && config.deadLetterAddress() != null) {
      bus.publish(config.deadLetterAddress(), status.copy().put("job", request.json()));
    }
    if (request.notifyAddress() != null) {
      bus.publish(request.notifyAddress(), status);
    }
  }

  private void publishEvent(String type, RetryEvent event, Consumer<JsonObject> details) {
    if (config.eventsAddress() != null) {
      JsonObject json =
          JsonObject.of(
              "event",
              type,
              "id",
              request.id(),
              "attempt",
              event.attempt(),
              "elapsedMs",
              event.elapsed().toMillis());
      if (request.group() != null) {
        json.put("group", request.group());
      }
      if (request.policyName() != null) {
        json.put("policy", request.policyName());
      }
      details.accept(json);
      bus.publish(config.eventsAddress(), json);
    }
  }
}
