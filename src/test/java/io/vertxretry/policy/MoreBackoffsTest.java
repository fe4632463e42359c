package io.vertxretry.policy;

import static io.vertxretry.support.Await.failure;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.BuiltInBackoff;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import io.vertxretry.support.Seeds;
import java.math.BigInteger;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The linear, the scheduled and the decorrelated backoff. */
class MoreBackoffsTest extends Rig {
  private static Duration any(SplittableRandom random) {
    return switch (random.nextInt(5)) {
      case 0 -> Duration.ZERO;
      case 1 -> Durations.FOREVER;
      default ->
          Duration.ofSeconds(
              random.nextLong(Long.MAX_VALUE) >> random.nextInt(64), random.nextInt(1_000_000_000));
    };
  }

  private static int anyAttempt(SplittableRandom random) {
    return Math.max(1, Integer.MAX_VALUE >> random.nextInt(32));
  }

  private static BigInteger nanos(Duration duration) {
    return BigInteger.valueOf(duration.getSeconds())
        .multiply(BigInteger.valueOf(1_000_000_000))
        .add(BigInteger.valueOf(duration.getNano()));
  }

  private List<Long> waits(RetryPolicy policy, TaskOptions options) {
    Script script = script(boom);
    failure(finish(with(policy).run(script, options)));
    return IntStream.range(1, script.calls())
        .mapToObj(i -> script.times.get(i) - script.times.get(i - 1))
        .toList();
  }

  private List<Long> waits(String json) {
    return waits(RetryPolicy.fromJson(new JsonObject(json.replace('\'', '"'))), new TaskOptions());
  }

  @Test
  void noWaitIsNegativeOrOverItsCapAtAnyAttempt() {
    Seeds.forAll(
        2000,
        random -> {
          List<Duration> bounds = Stream.of(any(random), any(random)).sorted().toList();
          Duration min = bounds.get(0);
          Duration max = bounds.get(1);
          int attempt = anyAttempt(random);
          assertThat(nanos(Backoff.linear(min, max).delay(attempt, boom)))
              .isEqualTo(nanos(min).multiply(BigInteger.valueOf(attempt)).min(nanos(max)));
          assertThat(Backoff.schedule(max, min).delay(attempt, boom))
              .isEqualTo(attempt == 1 ? max : min);
          Backoff decorrelated = Backoff.decorrelated(min, max);
          assertThat(
                  List.of(
                      decorrelated.delay(attempt, boom),
                      ((BuiltInBackoff) decorrelated).delay(attempt, boom, any(random))))
              .allSatisfy(wait -> assertThat(wait).isBetween(min, max));
          assertThat(decorrelated.withJitter(Jitter.FULL).delay(attempt, boom))
              .isBetween(Duration.ZERO, max);
        });
  }

  @Test
  void tasksThatShareADecorrelatedBackoffEachFollowTheirOwnLastWait() {
    Backoff backoff = Backoff.decorrelated(ofMillis(10), ofSeconds(5));
    for (Backoff shared : List.of(backoff, backoff.withJitter(Jitter.NONE))) {
      List<Script> scripts = Stream.generate(() -> script(boom)).limit(100).toList();
      scripts.forEach(with(DEFAULTS.withAttempts(12).withBackoff(shared))::run);
      advance(100_000);
      Set<Long> seen = new HashSet<>();
      for (Script script : scripts) {
        long last = 10;
        for (int i = 1; i < 12; i++) {
          long wait = script.times.get(i) - script.times.get(i - 1);
          assertThat(wait).isBetween(10L, Math.min(5000, 3 * last));
          seen.add(wait);
          last = wait;
        }
      }
      assertThat(seen).hasSizeGreaterThan(100).anyMatch(wait -> wait > 1000);
    }
    assertThat(Stream.generate(() -> backoff.delay(2, boom).toMillis()).limit(500))
        .allMatch(wait -> wait <= 90)
        .anyMatch(wait -> wait > 30);
  }

  @Test
  void aResumedTaskAndACurrentTimeoutWorkWithEach() {
    RetryPolicy linear = DEFAULTS.withBackoff(Backoff.linear(ofMillis(100), ofMillis(250)));
    TaskOptions from40 = new TaskOptions().setCurrentTimeout(ofMillis(40));
    assertThat(waits(linear, new TaskOptions().setRetriesSpent(1))).containsExactly(200L, 250L);
    assertThat(waits(linear, from40)).containsExactly(40L, 80L, 120L);
    assertThat(
            waits(
                DEFAULTS.withBackoff(
                    Backoff.schedule(ofMillis(1), ofMillis(7)).withJitter(Jitter.NONE)),
                from40))
        .containsExactly(40L, 7L, 7L);
    assertThat(waits(DEFAULTS.withBackoff(Backoff.decorrelated(ofMillis(1), ofMillis(30))), from40))
        .containsExactly(30L, 30L, 30L);
    Backoff custom = (n, e) -> Duration.ZERO;
    assertThatThrownBy(() -> waits(DEFAULTS.withBackoff(custom.withJitter(Jitter.FULL)), from40))
        .hasMessageContaining("custom backoff");
  }

  @Test
  void onlyABackoffWithJitterSpreadsAPauseThatWasAskedForAndNeverBelowItOrPastTheDeadline() {
    Backoff custom = (n, e) -> ofMillis(1);
    Backoff decorrelated = Backoff.decorrelated(ofMillis(1), ofMillis(2));
    List<Backoff> plain =
        List.of(
            custom,
            custom.withJitter(Jitter.NONE),
            Backoff.fixed(ofMillis(1)),
            Backoff.linear(ofMillis(1), ofMillis(1)),
            Backoff.schedule(ofMillis(1)));
    for (Backoff backoff : plain) {
      assertThat(pauses(DEFAULTS.withBackoff(backoff))).containsExactly(5000L);
      assertThat(pauses(DEFAULTS.withBackoff(backoff.withJitter(Jitter.FULL))))
          .hasSizeGreaterThan(5)
          .allMatch(wait -> wait >= 5000 && wait <= 5500);
    }
    assertThat(pauses(DEFAULTS.withBackoff(decorrelated.withJitter(Jitter.NONE))))
        .hasSizeGreaterThan(5);
    assertThat(pauses(DEFAULTS.withBackoff(decorrelated).withDeadline(ofMillis(5001))))
        .containsExactly(5000L);
    assertThat(
            pauses(
                DEFAULTS
                    .withBackoff(decorrelated)
                    .withAsyncBackoff((n, e) -> Future.succeededFuture(Duration.ZERO))))
        .containsExactly(5000L);
  }

  private Set<Long> pauses(RetryPolicy policy) {
    List<Script> scripts = Stream.generate(() -> script(boom, "ok")).limit(20).toList();
    scripts.forEach(
        script ->
            with(policy)
                .run(script.onError((error, recovery) -> recovery.waitAtLeast(ofSeconds(5)))));
    advance(60_000);
    return scripts.stream()
        .map(script -> script.times.get(1) - script.times.get(0))
        .collect(Collectors.toSet());
  }

  @Test
  void jsonGivesAScheduleDecorrelatedJitterAndHedging() {
    assertThat(waits("{'delays': [5, '1s', '2 s']}")).containsExactly(5L, 1000L, 2000L);
    assertThat(waits("{'delays': '5, 1s', 'retries': 3}")).containsExactly(5L, 1000L, 1000L);
    assertThat(
            Stream.of(
                    "{'jitter': 'Decorrelated', 'min_delay': 5, 'hedgingDelay': '50ms'}",
                    "{'delays': [1, 2], 'jitter': 'half', 'hedgingDelay': 'unlimited'}")
                .map(
                    json ->
                        RetryPolicy.fromJson(new JsonObject(json.replace('\'', '"'))).toString()))
        .containsExactly(
            "RetryPolicy[attempts=4, backoff=DecorrelatedBackoff[minDelay=5 ms, maxDelay=3 s], hedgingDelay=50 ms]",
            "RetryPolicy[attempts=3, backoff=ScheduledBackoff[1 ms, 2 ms] with jitter HALF]");
    assertThat(Backoff.linear(ofMillis(1), ofSeconds(1)))
        .hasToString("LinearBackoff[step=1 ms, maxDelay=1 s]");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      {'delays': []}                             | delays must not be empty
      {'delays': 5}                              | delays must be an array of durations
      {'delays': [1, -1]}                        | delays[1] must not be negative
      {'delays': [1], 'delay': 1}                | delay and delays must not both be given
      {'delays': [1], 'maxDelay': 1}             | delays and maxDelay must not both be given
      {'jitter': 'decorrelated', 'factor': 2}    | factor must not be given with decorrelated
      {'jitter': 'decorrelated', 'delays': [1]}  | delays must not be given with decorrelated
      {'hedgingDelay': 0}                        | hedgingDelay must be positive
      """)
  void badJsonIsRefusedByName(String json, String message) {
    assertThatThrownBy(() -> waits(json)).hasMessageStartingWith(message);
  }

  @Test
  void badArgumentsAreRefusedByName() {
    assertThatThrownBy(() -> Backoff.linear(ofMillis(-1), ofMillis(1)))
        .hasMessageStartingWith("step must not be negative");
    assertThatThrownBy(() -> Backoff.linear(ofMillis(2), ofMillis(1)))
        .hasMessageStartingWith("maxDelay must be at least step (2 ms)");
    assertThatThrownBy(() -> Backoff.decorrelated(ofMillis(2), ofMillis(1)))
        .hasMessageStartingWith("maxDelay must be at least minDelay");
    assertThatThrownBy(Backoff::schedule)
        .hasMessageStartingWith("the number of waits must be at least 1");
    assertThatThrownBy(() -> Backoff.schedule(ofMillis(1), null))
        .hasMessage("waits[1] must not be null");
    assertThatThrownBy(() -> DEFAULTS.withHedging(Duration.ZERO))
        .hasMessageStartingWith("delay must be positive");
  }

  @Test
  void aDecorrelatedBackoffThatCannotGrowIsWarnedOf() {
    try (Logs logs = new Logs()) {
      Backoff.decorrelated(Duration.ZERO, Duration.ZERO);
      Backoff.decorrelated(Duration.ofMillis(1), Duration.ofSeconds(1));
      assertThat(logs.lines).isEmpty();
      Backoff.decorrelated(Duration.ZERO, Duration.ofSeconds(1));
      assertThat(logs.lines).singleElement().asString().contains("never waits");
    }
  }
}
