package io.vertxretry.service.internal.metrics;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.TimeGauge;
import io.vertxretry.service.internal.job.JobMeters;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.store.JobCounts;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.ToLongFunction;

/**
 * The meters of one address in one registry. A registry has one meter for each name, so deployments
 * share these.
 */
public final class MicrometerMeters implements JobMeters {
  private static final String JOBS = "vertx.retry.jobs";

  private record Key(MeterRegistry registry, String address) {}

  /** Guarded by the class's lock, as {@link #users} is. */
  private static final Map<Key, MicrometerMeters> OPEN = new HashMap<>();

  private final Key key;
  private final Set<Meter> meters = ConcurrentHashMap.newKeySet();
  private final Counter succeeded;
  private final Counter failed;
  private final Map<JobState, io.micrometer.core.instrument.Timer> durations =
      new EnumMap<>(JobState.class);
  private volatile JobCounts counts = JobCounts.NONE;
  private volatile boolean isUp = true;
  private int users;

  private MicrometerMeters(Key key) {
    this.key = key;
    this.succeeded = counter(".attempts", "result", "succeeded");
    this.failed = counter(".attempts", "result", "failed");
    gauge("running", JobCounts::running);
    gauge("due", JobCounts::due);
    gauge("failed", JobCounts::failed);
    gauge("outbox", JobCounts::outbox);
    meters.add(
        Gauge.builder("vertx.retry.store.up", () -> isUp ? 1 : 0)
            .tag("address", key.address())
            .register(key.registry()));
    meters.add(
        TimeGauge.builder(JOBS + ".lag", () -> counts.oldestDueMillis(), TimeUnit.MILLISECONDS)
            .tag("address", key.address())
            .register(key.registry()));
    for (JobState state : List.of(JobState.SUCCEEDED, JobState.FAILED, JobState.ABORTED)) {
      durations.put(
          state,
          key.registry()
              .timer(JOBS + ".duration", "address", key.address(), "state", state.word()));
    }
    meters.addAll(durations.values());
  }

  public static synchronized JobMeters open(MeterRegistry registry, String address) {
    MicrometerMeters shared =
        OPEN.computeIfAbsent(new Key(registry, address), MicrometerMeters::new);
    shared.users++;
    return shared;
  }

  private void gauge(String state, ToLongFunction<JobCounts> value) {
    meters.add(
        Gauge.builder(JOBS, () -> value.applyAsLong(counts))
            .tags("address", key.address(), "state", state)
            .register(key.registry()));
  }

  private Counter counter(String name, String tag, String value) {
    Counter counter = key.registry().counter(JOBS + name, "address", key.address(), tag, value);
    meters.add(counter);
    return counter;
  }

  @Override
  public void attemptEnded(boolean hasSucceeded) {
    (hasSucceeded ? succeeded : failed).increment();
  }

  @Override
  public void jobEnded(JobState state, long elapsedMillis) {
    requireNonNull(durations.get(state)).record(elapsedMillis, TimeUnit.MILLISECONDS);
  }

  @Override
  public void refused(int code) {
    synchronized (MicrometerMeters.class) {
      if (users > 0) {
        counter(".refused", "code", Integer.toString(code)).increment();
      }
    }
  }

  @Override
  public void counted(JobCounts latest) {
    counts = latest;
  }

  @Override
  public void storeAnswers(boolean isUp) {
    this.isUp = isUp;
  }

  @Override
  public void close() {
    synchronized (MicrometerMeters.class) {
      if (--users == 0) {
        OPEN.remove(key);
        meters.forEach(key.registry()::remove);
      }
    }
  }
}
