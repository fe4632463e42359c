package io.vertxretry.docs;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.vertx.core.Future;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.metrics.RetryMetrics;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.support.Logs;
import io.vertxretry.testing.VirtualClock;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ProductionTest extends Examples {
  @Test
  void aBudgetHoldsRetriesBack() {
    failures = Integer.MAX_VALUE;
    // example: budget
    RetryBudget budget = RetryBudget.of(0.2, 10); // one for each backend
    Retry orders = retry.with(p -> p.withBudget(budget));
    // end
    List<Future<String>> tasks =
        Stream.generate(() -> orders.run(this::fetch)).limit(1000).toList();
    failure(finish(Future.join(tasks)));
    assertThat(calls).hasSize(1000 + 200 + 100);
  }

  @Test
  void aListenerHearsOfRetries() {
    // example: listener
    Retry logged =
        retry
            .named("orders")
            .withListener(
                new RetryListener() {
                  @Override
                  public void onRetryScheduled(RetryEvent event, Duration wait) {
                    log.add(
                        event.name() + ": attempt " + event.attempt() + " failed, next in " + wait);
                  }
                });
    // end
    result(finish(logged.run(this::fetch)));
    assertThat(log)
        .containsExactly(
            "orders: attempt 1 failed, next in PT0.5S", "orders: attempt 2 failed, next in PT1S");
  }

  @Test
  void metricsCountRetries() {
    MeterRegistry registry = new SimpleMeterRegistry();
    // example: metrics
    Retry measured = retry.named("orders").withListener(RetryMetrics.create(registry));
    // end
    result(finish(measured.run(this::fetch)));
    assertThat(registry.get("vertx.retry.retries").tag("name", "orders").counter().count())
        .isEqualTo(2);
  }

  @Test
  void aTestMovesTime() {
    // example: clock
    VirtualClock clock = VirtualClock.create(vertx);
    Retry hourly =
        Retry.create(vertx).with(p -> p.withBackoff(Backoff.fixed(ofHours(1)))).withClock(clock);

    Future<String> value = hourly.run(() -> fetch()); // fails twice

    clock.advance(ofHours(1)).await();
    assertThat(value.isComplete()).isFalse();
    clock.advance(ofHours(1)).await();
    assertThat(value.result()).isEqualTo("ok");
    // end
  }

  @Test
  void logs() {
    // example: logs
    Retry logged = retry.named("orders").withListener(RetryListener.logging());
    // end
    try (Logs logs = new Logs()) {
      result(finish(logged.run(this::fetch)));
      assertThat(logs.levels).containsExactly("INFO", "INFO");
    }
  }
}
