package io.vertxretry.policy;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RetryBudgetTest {
  private static int spendAll(RetryBudget budget, long millis) {
    int granted = 0;
    while (granted < 1_000_000 && budget.tryRetry(ofMillis(millis).toNanos())) {
      granted++;
    }
    return granted;
  }

  private static void start(RetryBudget budget, int tasks, long millis) {
    for (int i = 0; i < tasks; i++) {
      budget.recordTask(ofMillis(millis).toNanos());
    }
  }

  @Test
  void itAllowsTheRatioPlusTheMinimum() {
    RetryBudget budget = RetryBudget.of(0.29, 2);
    start(budget, 100, 0);
    assertThat(spendAll(budget, 0)).isEqualTo(29 + 20);
    RetryBudget ratioOnly = RetryBudget.of(0.29, 0);
    start(ratioOnly, 100, 0);
    assertThat(spendAll(ratioOnly, 0)).isEqualTo(29);
    assertThat(spendAll(RetryBudget.of(0, 0), 0)).isZero();
  }

  @Test
  void tasksAndRetriesLeaveTheWindowAfterTenSeconds() {
    RetryBudget budget = RetryBudget.of(1, 0);
    start(budget, 5, 3_000);
    start(budget, 2, 4_000);
    assertThat(spendAll(budget, 12_999)).isEqualTo(7);
    start(budget, 10, 14_000);
    assertThat(spendAll(budget, 14_000)).isEqualTo(3);
    start(budget, 1, 23_000);
    assertThat(spendAll(budget, 23_000)).isEqualTo(8);
    start(budget, 4, 30_000);
    assertThat(spendAll(budget, 41_000)).isZero();
  }

  @Test
  void aSecondThatNothingOverwroteExpiresAllTheSame() {
    RetryBudget budget = RetryBudget.of(1, 0);
    start(budget, 5, 1_000);
    assertThat(spendAll(budget, 12_000)).isZero();
  }

  @Test
  void threadsNeitherLoseTasksNorOverspend() {
    RetryBudget budget = RetryBudget.of(0.5, 0);
    IntStream.range(0, 8).parallel().forEach(thread -> start(budget, 10_000, 0));
    assertThat(IntStream.range(0, 8).parallel().map(thread -> spendAll(budget, 0)).sum())
        .isEqualTo(40_000);
  }
}
