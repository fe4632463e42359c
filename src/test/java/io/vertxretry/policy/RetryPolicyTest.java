package io.vertxretry.policy;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import io.vertx.core.Future;
import java.io.IOException;
import java.time.Duration;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class RetryPolicyTest {
  private static final RetryPolicy DEFAULTS = RetryPolicy.defaults();

  @Test
  void eachChangeMakesACopyThatKeepsTheRest() {
    RetryBudget budget = RetryBudget.of(0.1, 1);
    Backoff backoff = Backoff.none();
    RetryPolicy policy =
        DEFAULTS
            .withRetries(4)
            .withBackoff(backoff)
            .retryIf(e -> false)
            .withAttemptTimeout(ofSeconds(1))
            .withDeadline(ofSeconds(2))
            .withDetailedFailure()
            .withBudget(budget)
            .withAttempts(5);
    assertThat(policy.maxAttempts()).isEqualTo(5);
    assertThat(policy.backoff()).isSameAs(backoff);
    assertThat(policy.condition().test(new IOException(), 1)).isFalse();
    assertThat(policy.attemptTimeout()).isEqualTo(ofSeconds(1));
    assertThat(policy.deadline()).isEqualTo(ofSeconds(2));
    assertThat(policy.detailedFailure()).isTrue();
    assertThat(policy.budget()).isSameAs(budget);
    assertThat(DEFAULTS.maxAttempts()).isEqualTo(4);
    assertThat(DEFAULTS.detailedFailure()).isFalse();
    assertThat(DEFAULTS.deadline()).isNull();
  }

  @Test
  void retriesDoNotCountTheFirstCall() {
    assertThat(DEFAULTS.withRetries(0).maxAttempts()).isEqualTo(1);
    assertThat(DEFAULTS.withRetries(4).maxAttempts()).isEqualTo(5);
    assertThat(DEFAULTS.withRetries(Integer.MAX_VALUE).maxAttempts()).isEqualTo(Integer.MAX_VALUE);
  }

  @Test
  void theLastConditionAndTheLastBackoffWin() {
    RetryPolicy async =
        DEFAULTS
            .retryIfAsync((e, n) -> Future.succeededFuture(true))
            .withAsyncBackoff((n, e) -> Future.succeededFuture(Duration.ZERO));
    assertThat(async.withAttempts(2).asyncCondition()).isNotNull();
    assertThat(async.withAttempts(2).asyncBackoff()).isNotNull();
    assertThat(async.retryIf(e -> true).asyncCondition()).isNull();
    assertThat(async.withBackoff(Backoff.none()).asyncBackoff()).isNull();
  }

  static Stream<Arguments> badArguments() {
    return Stream.of(
        bad(() -> DEFAULTS.withAttempts(0), "attempts must be at least 1, but was 0"),
        bad(() -> DEFAULTS.withRetries(-1), "retries must be at least 0, but was -1"),
        bad(() -> DEFAULTS.withDeadline(Duration.ZERO), "deadline must be positive, but was 0 ms"),
        bad(
            () -> DEFAULTS.withAttemptTimeout(ofMillis(-1500)),
            "attemptTimeout must be positive, but was -1.5 s"),
        bad(() -> DEFAULTS.withBackoff(null), "backoff must not be null"),
        bad(() -> DEFAULTS.withAsyncBackoff(null), "backoff must not be null"),
        bad(() -> DEFAULTS.retryIf((Predicate<Throwable>) null), "condition must not be null"),
        bad(() -> DEFAULTS.retryIfAsync(null), "condition must not be null"),
        bad(() -> DEFAULTS.withBudget(null), "budget must not be null"),
        bad(() -> RetryPolicy.fromJson(null), "json must not be null"),
        bad(() -> Backoff.fixed(ofMillis(-1)), "delay must not be negative, but was -1 ms"),
        bad(() -> Backoff.none().withJitter(null), "jitter must not be null"),
        bad(
            () -> Backoff.none().delay(0, new IOException()),
            "attempt must be at least 1, but was 0"),
        bad(
            () -> Backoff.exponential(ofSeconds(1), 0.5, ofSeconds(2)),
            "factor must be at least 1, but was 0.5"),
        bad(
            () -> Backoff.exponential(ofSeconds(1), Double.NaN, ofSeconds(2)),
            "factor must be finite, but was NaN"),
        bad(
            () -> Backoff.exponential(ofSeconds(1), 2, ofMillis(20)),
            "maxDelay must be at least minDelay (1 s), but was 20 ms"),
        bad(() -> RetryBudget.of(-0.1, 1), "ratio must be at least 0, and finite, but was -0.1"),
        bad(
            () -> RetryBudget.of(Double.NaN, 1),
            "ratio must be at least 0, and finite, but was NaN"),
        bad(() -> RetryBudget.of(0.1, -1), "minPerSecond must be at least 0, but was -1"),
        bad(() -> Conditions.is(), "the number of types must be at least 1, but was 0"),
        bad(() -> Conditions.is(IOException.class, null), "types[1] must not be null"),
        bad(() -> Conditions.prop(" "), "name must not be blank, but was \" \""),
        bad(() -> Conditions.code(null), "code must not be null"));
  }

  private static Arguments bad(Runnable call, String message) {
    return arguments(message, call);
  }

  @ParameterizedTest
  @MethodSource("badArguments")
  void aBadArgumentNamesTheParameterTheRuleAndTheValue(String message, Runnable call) {
    assertThatThrownBy(call::run).hasMessage(message);
  }
}
