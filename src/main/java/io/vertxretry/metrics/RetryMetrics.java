package io.vertxretry.metrics;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import io.vertxretry.Outcome;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;

/**
 * A listener that keeps Micrometer meters. Each is tagged with the {@link Retry#named name} of the
 * {@code Retry}, and none with an id, a group or an error.
 *
 * <ul>
 *   <li>{@code vertx.retry.tasks}: tasks that ended, by {@code outcome}
 *   <li>{@code vertx.retry.task.duration}: how long they took, by {@code outcome}
 *   <li>{@code vertx.retry.retries}: retries scheduled
 *   <li>{@code vertx.retry.hedges}: attempts started beside others
 *   <li>{@code vertx.retry.waiting}: tasks now between attempts
 * </ul>
 */
// The module does not pass Micrometer on: a module that requires it could not compile without it.
@SuppressWarnings("exports")
public final class RetryMetrics implements RetryListener {
  /**
   * A registry keeps only the first gauge of a name, so it has one listener. The registry itself
   * keeps that alive, through the callback for removed meters.
   */
  private static final Map<MeterRegistry, WeakReference<RetryMetrics>> LISTENERS =
      new WeakHashMap<>();

  private record Ending(Counter tasks, Timer duration) {}

  private record Meters(
      Counter retries, Counter hedges, LongAdder waiting, Map<Outcome, Ending> endings) {}

  private final MeterRegistry registry;
  private final Map<String, Meters> byName = new ConcurrentHashMap<>();

  /** By the gauge's id once filters have had their say, which may give two names one gauge. */
  private final Map<Meter.Id, LongAdder> waitingByGauge = new ConcurrentHashMap<>();

  private RetryMetrics(MeterRegistry registry) {
    this.registry = registry;
    // What is removed, as by clear(), is registered again at the next event.
    registry.config().onMeterRemoved(removed -> byName.clear());
  }

  /**
   * Returns a listener for {@link Retry#withListener}. One may serve many {@code Retry} objects.
   */
  public static RetryMetrics create(MeterRegistry registry) {
    synchronized (LISTENERS) {
      WeakReference<RetryMetrics> known =
          LISTENERS.get(requireNonNull(registry, "registry must not be null"));
      RetryMetrics listener = known == null ? null : known.get();
      if (listener == null) {
        listener = new RetryMetrics(registry);
        LISTENERS.put(registry, new WeakReference<>(listener));
      }
      return listener;
    }
  }

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    Meters meters = meters(event);
    meters.retries().increment();
    meters.waiting().increment();
  }

  @Override
  public void onHedge(RetryEvent event) {
    meters(event).hedges().increment();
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
    if (meters == null) {
      // Not computeIfAbsent: a removal takes the registry's lock and then this map's.
      meters = register(event.name());
      byName.put(event.name(), meters);
    }
    return meters;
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
    return new Meters(
        Counter.builder("vertx.retry.retries")
            .description("Retries scheduled")
            .tags(named)
            .register(registry),
        Counter.builder("vertx.retry.hedges")
            .description("Attempts started beside others")
            .tags(named)
            .register(registry),
        gauge(named),
        endings);
  }

  private LongAdder gauge(Tags tags) {
    AtomicReference<LongAdder> shown = new AtomicReference<>(new LongAdder());
    Gauge gauge =
        Gauge.builder("vertx.retry.waiting", () -> requireNonNull(shown.get()).sum())
            .description("Tasks between attempts")
            .tags(tags)
            .register(registry);
    LongAdder waiting = waitingByGauge.computeIfAbsent(gauge.getId(), id -> new LongAdder());
    shown.set(waiting);
    return waiting;
  }
}
