package io.vertxretry.service;

import io.micrometer.core.instrument.MeterRegistry;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.job.JobMeters;
import io.vertxretry.service.internal.metrics.MicrometerMeters;

/**
 * The Micrometer meters of a {@link RetryVerticle}. Each has the tag {@code address}, and is
 * removed when the last verticle that uses it is undeployed.
 *
 * <ul>
 *   <li>{@code vertx.retry.jobs}: a gauge, by {@code state}: running, due, failed or outbox
 *   <li>{@code vertx.retry.store.up}: a gauge that is 1 while the store answers, and otherwise 0
 *   <li>{@code vertx.retry.jobs.lag}: a gauge of how overdue the oldest due job is
 *   <li>{@code vertx.retry.jobs.attempts}: a counter, by {@code result}: succeeded or failed
 *   <li>{@code vertx.retry.jobs.duration}: a timer from acceptance to the ending, by {@code state}
 *   <li>{@code vertx.retry.jobs.refused}: a counter of the jobs that were not accepted, by {@code
 *       code}
 * </ul>
 */
public final class JobMetrics {
  private final MeterRegistry registry;

  private JobMetrics(MeterRegistry registry) {
    this.registry = registry;
  }

  /** Returns metrics for {@link RetryVerticleOptions#setMetrics}. Verticles may share them. */
  @SuppressWarnings("exports") // Micrometer is optional.
  public static JobMetrics create(MeterRegistry registry) {
    return new JobMetrics(Check.notNull(registry, "registry"));
  }

  JobMeters open(String address) {
    return MicrometerMeters.open(registry, address);
  }
}
