package io.vertxretry.metrics;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import io.vertxretry.Outcome;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import java.time.Duration;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/**
 * A listener that keeps Micrometer meters. Each is tagged with the {@link Retry#named name} of the
 * {@code Retry}, and none with an id, a group or an error.
 *
 * <ul>
 *   <li>{@code vertx.retry.tasks}: tasks that ended, by {@code outcome}
 *   <li>{@code vertx.retry.task.duration}: how long they took, by {@code outcome}
 *   <li>{@code vertx.retry.retries}: retries scheduled
 *   <li>{@code vertx.retry.waiting}: tasks now between attempts
 * </ul>
 */
// The module does not pass Micrometer on: a module that requires it could not compile without it.
@SuppressWarnings("exports")
public final class RetryMetrics implements RetryListener {
  /** A registry keeps only the first gauge of a name, so its listeners must share one count. */
  private static final Map<MeterRegistry, Map<String, LongAdder>> WAITING =
      Collections.synchronizedMap(new WeakHashMap<>());

  private record Ending(Counter tasks, Timer duration) {}

  private record Meters(Counter retries, LongAdder waiting, Map<Outcome, Ending> endings) {}

  private final MeterRegistry registry;
  private final Map<String, Meters> byName = new ConcurrentHashMap<>();

  private RetryMetrics(MeterRegistry registry) {
    this.registry = registry;
  }

  /**
   * Returns a listener for {@link Retry#withListener}. One may serve many {@code Retry} objects.
   */
  public static RetryMetrics create(MeterRegistry registry) {
    return new RetryMetrics(requireNonNull(registry, "registry must not be null"));
  }

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    Meters meters = meters(event);
    meters.retries().increment();
    meters.waiting().increment();
  }

  @Override
  public void onWaitEnded(RetryEvent event) {
    meters(event).waiting().decrement();
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    Ending ending = requireNonNull(meters(event).endings().get(outcome));
    ending.tasks().increment();
    ending.duration().record(event.elapsed());
  }

  private Meters meters(RetryEvent event) {
    Meters meters = byName.get(event.name());
    return meters != null ? meters : byName.computeIfAbsent(event.name(), this::register);
  }

  /** Registers every outcome at once, so that a rate over a rare one starts from zero. */
  private Meters register(String name) {
    Tags named = Tags.of("name", name);
    Map<Outcome, Ending> endings = new EnumMap<>(Outcome.class);
    for (Outcome outcome : Outcome.values()) {
      Tags tags = named.and("outcome", outcome.name().toLowerCase(Locale.ROOT));
      endings.put(
          outcome,
          new Ending(
              Counter.builder("vertx.retry.tasks")
                  .description("Tasks that ended")
                  .tags(tags)
                  .register(registry),
              Timer.builder("vertx.retry.task.duration")
                  .description("Time from a task's start to its end")
                  .tags(tags)
                  .register(registry)));
    }
    LongAdder waiting =
        WAITING
            .computeIfAbsent(registry, r -> new ConcurrentHashMap<>())
            .computeIfAbsent(name, n -> gauge(named));
    return new Meters(
        Counter.builder("vertx.retry.retries")
            .description("Retries scheduled")
            .tags(named)
            .register(registry),
        waiting,
        endings);
  }

  private LongAdder gauge(Tags tags) {
    LongAdder waiting = new LongAdder();
    Gauge.builder("vertx.retry.waiting", waiting::sum)
        .description("Tasks between attempts")
        .tags(tags)
        .register(registry);
    return waiting;
  }
}
