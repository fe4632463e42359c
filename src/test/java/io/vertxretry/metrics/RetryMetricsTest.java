package io.vertxretry.metrics;

import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RetryMetricsTest extends Rig {
  @Test
  void aScrapeMatchesTheKnownCounts() {
    PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    Retry orders = retry.named("orders").withListener(RetryMetrics.create(registry));
    Retry twin = retry.named("orders").withListener(RetryMetrics.create(registry));
    for (int i = 0; i < 5; i++) {
      orders.run(script("ok"));
    }
    orders.run(script(boom, boom, "ok"));
    twin.run(script(boom));
    orders.run(script(boom), new TaskOptions().setId("secret-id").setGroup("secret-group"));
    advance(100);
    assertThat(registry.scrape()).contains("vertx_retry_waiting{name=\"orders\"} 3.0");

    assertThat(abortOnBus("secret-id")).isEqualTo(1);
    advance(60_000);
    assertThat(registry.scrape())
        .contains(
            "vertx_retry_tasks_total{name=\"orders\",outcome=\"succeeded\"} 6.0",
            "vertx_retry_tasks_total{name=\"orders\",outcome=\"exhausted\"} 1.0",
            "vertx_retry_tasks_total{name=\"orders\",outcome=\"aborted\"} 1.0",
            "vertx_retry_tasks_total{name=\"orders\",outcome=\"over_budget\"} 0.0",
            "vertx_retry_retries_total{name=\"orders\"} 6.0",
            "vertx_retry_task_duration_seconds_count{name=\"orders\",outcome=\"succeeded\"} 6",
            "vertx_retry_task_duration_seconds_sum{name=\"orders\",outcome=\"succeeded\"} 1.5",
            "vertx_retry_task_duration_seconds_sum{name=\"orders\",outcome=\"exhausted\"} 3.5",
            "vertx_retry_waiting{name=\"orders\"} 0.0")
        .doesNotContain("secret", "boom");
  }

  @Test
  void theGaugeIsRightWhenAFilterMergesNamesAndAfterTheRegistryIsCleared() {
    MeterRegistry registry = new SimpleMeterRegistry();
    registry.config().meterFilter(MeterFilter.ignoreTags("name"));
    Retry measured = retry.withListener(RetryMetrics.create(registry));
    measured.named("a").run(script(boom, "ok"));
    measured.named("b").run(script(boom, "ok"));
    advance(100);
    assertThat(registry.get("vertx.retry.waiting").gauge().value()).isEqualTo(2);

    registry.clear();
    measured.named("a").run(script(boom, "ok"));
    advance(100);
    assertThat(registry.get("vertx.retry.waiting").gauge().value()).isEqualTo(3);
    assertThat(registry.get("vertx.retry.retries").counter().count()).isOne();
    advance(1000);
    assertThat(registry.get("vertx.retry.waiting").gauge().value()).isZero();
  }

  @Test
  void hedgesAreCountedApartFromRetries() {
    MeterRegistry registry = new SimpleMeterRegistry();
    result(
        finish(
            with(DEFAULTS.withHedging(ofMillis(5)))
                .withListener(RetryMetrics.create(registry))
                .run(script(Script.HANG, Script.HANG, "ok"))));
    assertThat(
            Stream.of("hedges", "retries")
                .map(name -> registry.get("vertx.retry." + name).counter().count()))
        .containsExactly(2.0, 0.0);
  }
}
