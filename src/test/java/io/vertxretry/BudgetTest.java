package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BudgetTest extends Rig {
  private final AtomicInteger calls = new AtomicInteger();
  private final AtomicInteger refused = new AtomicInteger();

  private Retry budgeted() {
    return with(DEFAULTS.withAttempts(5).withBudget(RetryBudget.of(0.2, 10)))
        .withListener(
            new RetryListener() {
              @Override
              public void onEnd(RetryEvent event, Outcome outcome) {
                refused.addAndGet(outcome == Outcome.OVER_BUDGET ? 1 : 0);
              }
            });
  }

  /** Starts the tasks at a steady rate, lets them end, and returns the calls for each task. */
  private double load(Retry retry, int tasks, int perSecond, double failureRate) {
    SplittableRandom random = new SplittableRandom(1);
    calls.set(0);
    refused.set(0);
    for (int started = 1; started <= tasks; started++) {
      retry.run(
          () ->
              calls.incrementAndGet() > 0 && random.nextDouble() < failureRate
                  ? Future.failedFuture(boom)
                  : Future.succeededFuture());
      if (started % (perSecond / 10) == 0) {
        advance(100);
      }
    }
    advance(7000);
    return (double) calls.get() / tasks;
  }

  @ParameterizedTest
  @ValueSource(ints = {1_000, 100_000})
  void anOutageCostsTheBackendAFifthMoreNotFiveTimes(int perSecond) {
    double perTask = load(budgeted(), 10_000, perSecond, 1);
    System.out.println(
        "Outage at " + perSecond + " tasks a second: " + perTask + " calls per task");
    assertThat(perTask).isBetween(1.15, 1.25);
    assertThat(load(with(DEFAULTS.withAttempts(5)), 10_000, perSecond, 1)).isEqualTo(5);
  }

  @Test
  void ordinaryFailuresAreNeverRefusedBeforeAnOutageOrAfterIt() {
    Retry budgeted = budgeted();
    assertThat(load(budgeted, 6000, 100, 0.05)).isGreaterThan(1.04);
    assertThat(refused).hasValue(0);
    assertThat(load(budgeted, 2000, 100, 1)).isLessThan(1.5);
    assertThat(refused).hasValueGreaterThan(1900);
    assertThat(load(budgeted, 6000, 100, 0.05)).isGreaterThan(1.04);
    assertThat(refused).hasValue(0);
  }

  @Test
  void aRefusedRetryEndsTheTaskAsIfItWereExhausted() {
    RetryPolicy broke = DEFAULTS.withBudget(RetryBudget.of(0, 0));
    assertThat(result(with(broke).run(script("first attempts are free")))).isNotNull();
    assertThat(failure(with(broke).run(script(boom)))).isSameAs(boom);
    failure(with(broke.withDetailedFailure()).run(script(boom)), TaskFailedException.class);
    assertThat(with(broke).pick().shouldRetry(boom)).isFalse();
  }

  @Test
  void aTaskDrivenByHandEarnsItsShareOnce() {
    Task task = with(DEFAULTS.withBudget(RetryBudget.of(1, 0))).pick();
    assertThat(task.shouldRetry(boom)).isTrue();
    Script script = script(boom);
    failure(finish(task.run(script)));
    assertThat(script.calls()).isEqualTo(1);
  }
}
