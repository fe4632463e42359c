package io.vertxretry.service.internal.job;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.target.Delivery;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The records of a job's attempts, from when each starts until the store has it. With no history it
 * keeps nothing.
 */
final class AttemptLog {
  private record Start(long millis, long nanos) {}

  private final Delivery delivery;
  private final boolean isKept;
  private final Map<Integer, Start> inFlight = new TreeMap<>();
  private final List<String> unsaved = new ArrayList<>();

  AttemptLog(Delivery delivery, boolean isKept) {
    this.delivery = delivery;
    this.isKept = isKept;
  }

  Future<Delivery.Result> watch(int number, Supplier<Future<Delivery.Result>> attempt) {
    if (!isKept) {
      return attempt.get();
    }
    inFlight.put(number, new Start(System.currentTimeMillis(), System.nanoTime()));
    return attempt
        .get()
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
    List.copyOf(inFlight.keySet())
        .forEach(number -> ended(number, "the job ended before this attempt did"));
  }

  List<String> unsaved() {
    return List.copyOf(unsaved);
  }

  void saved(List<String> records) {
    unsaved.removeAll(records);
  }
}
