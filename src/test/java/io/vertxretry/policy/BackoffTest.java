package io.vertxretry.policy;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Seeds;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BackoffTest {
  private final Throwable cause = new IOException();

  private List<Long> waits(Backoff backoff, int count) {
    return IntStream.rangeClosed(1, count)
        .mapToObj(k -> backoff.delay(k, cause).toMillis())
        .toList();
  }

  @Test
  void builtInBackoffsFollowTheirFormulas() {
    assertThat(waits(RetryPolicy.defaults().backoff(), 5))
        .containsExactly(500L, 1000L, 2000L, 3000L, 3000L);
    assertThat(waits(Backoff.none(), 2)).containsExactly(0L, 0L);
    assertThat(waits(Backoff.fixed(ofMillis(7)), 3)).containsExactly(7L, 7L, 7L);
    assertThat(waits(Backoff.exponential(ofMillis(100), 1.5, ofSeconds(1)), 3))
        .containsExactly(100L, 150L, 225L);
  }

  @Test
  void growthSaturates() {
    Duration forever = ChronoUnit.FOREVER.getDuration();
    assertThat(Backoff.exponential(Duration.ZERO, 10, forever).delay(Integer.MAX_VALUE, cause))
        .isZero();
    assertThat(Backoff.exponential(ofDays(1), 2, forever).delay(21, cause))
        .isEqualTo(ofDays(1 << 20));
    assertThat(
            Backoff.exponential(ofNanos(1), Double.MAX_VALUE, forever)
                .delay(Integer.MAX_VALUE, cause)
                .toSeconds())
        .isEqualTo(Long.MAX_VALUE);
  }

  @ParameterizedTest
  @CsvSource({"FULL, 0", "HALF, 15000"})
  void jitteredWaitsStayUnderTheCapAndSpreadOutAtIt(Jitter jitter, long floor) {
    Backoff backoff = Backoff.exponential(ofSeconds(2), 2, ofSeconds(30)).withJitter(jitter);
    List<Long> waits = waits(backoff, 2000);
    assertThat(waits).allMatch(wait -> wait >= 0 && wait <= 30_000);
    assertThat(backoff.delay(Integer.MAX_VALUE, cause)).isBetween(ofMillis(floor), ofSeconds(30));
    List<Long> atCap = waits.subList(4, 2000);
    assertThat(Collections.min(atCap)).isBetween(floor, floor + 1500);
    assertThat(Collections.max(atCap)).isGreaterThan(28_500);
    assertThat(new HashSet<>(atCap)).hasSizeGreaterThan(1500);
  }

  @Test
  void aCustomBackoffTakesJitterToo() {
    Backoff custom = (attempt, error) -> ofSeconds(attempt);
    assertThat(custom.withJitter(Jitter.NONE).delay(3, cause)).isEqualTo(ofSeconds(3));
    assertThat(custom.withJitter(Jitter.HALF).delay(4, cause))
        .isBetween(ofSeconds(2), ofSeconds(4))
        .isNotEqualTo(ofSeconds(4));
    Backoff negative = (attempt, error) -> ofMillis(-5);
    assertThat(negative.withJitter(Jitter.FULL).delay(1, cause)).isLessThanOrEqualTo(Duration.ZERO);
  }

  @Test
  void waitsMatchExactArithmeticAndNeverShrink() {
    Seeds.forAll(
        2000,
        random -> {
          long min = random.nextLong(1L << random.nextInt(1, 50));
          long max = min + random.nextLong(1L << random.nextInt(1, 62));
          double factor = random.nextBoolean() ? random.nextInt(1, 5) : 1 + random.nextDouble(3);
          int k = random.nextInt(1, 80);
          Backoff backoff = Backoff.exponential(ofNanos(min), factor, ofNanos(max));
          double exact =
              new BigDecimal(factor)
                  .pow(k - 1)
                  .multiply(BigDecimal.valueOf(min))
                  .min(BigDecimal.valueOf(max))
                  .doubleValue();
          Duration wait = backoff.delay(k, cause);
          assertThat(Math.abs(wait.toNanos() - exact)).isLessThanOrEqualTo(1 + exact * 1e-12);
          assertThat(backoff.delay(random.nextInt(k, Integer.MAX_VALUE), cause))
              .isBetween(wait, ofNanos(max));
          assertThat(backoff.withJitter(Jitter.FULL).delay(k, cause))
              .isBetween(Duration.ZERO, wait);
          assertThat(backoff.withJitter(Jitter.HALF).delay(k, cause))
              .isBetween(wait.dividedBy(2).minusNanos(1024), wait);
        });
  }
}
