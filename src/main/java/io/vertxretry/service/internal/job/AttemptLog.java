package io.vertxretry.service.internal.job;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Attempt;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.target.Delivery;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * The records of a job's attempts, from when each starts until the store has it. With no history it
 * keeps nothing.
 */
final class AttemptLog {
  private record Start(long millis, long nanos) {}

  private final Delivery delivery;
  private final boolean isKept;
  private final SortedMap<Integer, Start> inFlight = new TreeMap<>();
  private final List<String> unsaved = new ArrayList<>();

  AttemptLog(Delivery delivery, boolean isKept) {
    this.delivery = delivery;
    this.isKept = isKept;
  }

  /** Makes an attempt, and records it. */
  Future<Delivery.Result> attempt(Attempt attempt, AttemptPermit permit) {
    if (!isKept) {
      return delivery.attempt(attempt, permit);
    }
    int number = attempt.number();
    inFlight.put(number, new Start(System.currentTimeMillis(), System.nanoTime()));
    return delivery
        .attempt(attempt, permit)
        .map(
            result -> {
              ended(number, result.failure() == null ? null : result.failure().error());
              return result;
            });
  }

  void ended(int number, @Nullable String error) {
    Start start = inFlight.remove(number);
    if (start != null) {
      JsonObject json =
          JsonObject.of(
              "number",
              number,
              "startedAt",
              Instant.ofEpochMilli(start.millis()),
              "durationMs",
              (System.nanoTime() - start.nanos()) / Durations.MILLI);
      delivery.addAnswer(number, json);
      unsaved.add((error == null ? json : json.put("error", error)).encode());
    }
  }

  /** Forgets an attempt that does not count. */
  void drop(int number) {
    inFlight.remove(number);
  }

  /** Ends those that the job's ending has cut short. */
  void endAll() {
    while (!inFlight.isEmpty()) {
      ended(inFlight.firstKey(), "the job ended before this attempt did");
    }
  }

  List<String> unsaved() {
    return unsaved.isEmpty() ? List.of() : List.copyOf(unsaved);
  }

  void saved(List<String> records) {
    unsaved.removeAll(records);
  }
}
