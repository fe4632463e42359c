package io.vertxretry.policy;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Seeds;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PolicyJsonTest {
  private static RetryPolicy read(String json) {
    return RetryPolicy.fromJson(new JsonObject(json.replace('\'', '"')));
  }

  private static Duration deadline(Object value) {
    return RetryPolicy.fromJson(JsonObject.of("deadline", value)).deadline();
  }

  @Test
  void aMissingKeyKeepsItsDefault() {
    RetryPolicy policy = read("{}");
    assertThat(policy.maxAttempts()).isEqualTo(4);
    assertThat(policy.backoff()).isEqualTo(RetryPolicy.defaults().backoff());
    assertThat(policy.attemptTimeout()).isNull();
    assertThat(policy.deadline()).isNull();
    assertThat(policy.budget()).isNull();
  }

  @Test
  void everyKeyIsRead() {
    RetryPolicy policy =
        read(
            "{'retries': '5', 'minTimeout': 10, 'maxTimeout': '2m', 'factor': ' 1.5 ', 'jitter': ' FULL', 'attemptTimeout': '1.5 s', 'deadline': 'PT1M', 'budget': {'ratio': '0.2', 'minPerSecond': 10.0}}");
    assertThat(policy.maxAttempts()).isEqualTo(6);
    assertThat(policy.backoff())
        .isEqualTo(new ExponentialBackoff(ofMillis(10), 1.5, ofMinutes(2), Jitter.FULL));
    assertThat(policy.attemptTimeout()).isEqualTo(ofMillis(1500));
    assertThat(policy.deadline()).isEqualTo(ofMinutes(1));
    assertThat(policy.budget().ratio()).isEqualTo(0.2);
    assertThat(policy.budget().minPerSecond()).isEqualTo(10);
    assertThat(read("{'delay': 0, 'jitter': 'half'}").backoff())
        .isEqualTo(Backoff.none().withJitter(Jitter.HALF));
    assertThat(read("{'minDelay': 5, 'maxDelay': 5, 'factor': 1}").backoff())
        .isEqualTo(Backoff.exponential(ofMillis(5), 1, ofMillis(5)));
  }

  @Test
  void aDefaultBoundGivesWayToAGivenOne() {
    assertThat(read("{'minDelay': '5s'}").backoff())
        .isEqualTo(Backoff.exponential(ofSeconds(5), 2, ofSeconds(5)));
    assertThat(read("{'maxDelay': 100}").backoff())
        .isEqualTo(Backoff.exponential(ofMillis(100), 2, ofMillis(100)));
    assertThat(read("{'minDelay': 100}").backoff())
        .isEqualTo(Backoff.exponential(ofMillis(100), 2, ofSeconds(3)));
    assertThat(read("{'maxDelay': '9s'}").backoff())
        .isEqualTo(Backoff.exponential(ofMillis(500), 2, ofSeconds(9)));
  }

  @Test
  void unlimitedLiftsALimit() {
    assertThat(read("{'attempts': 'Unlimited'}").maxAttempts()).isEqualTo(Integer.MAX_VALUE);
    assertThat(read("{'retries': 'unlimited'}").maxAttempts()).isEqualTo(Integer.MAX_VALUE);
    assertThat(read("{'maxDelay': 'unlimited'}").backoff().delay(11, new IOException()))
        .isEqualTo(ofSeconds(512));
    assertThat(deadline("unlimited")).isNull();
  }

  @ParameterizedTest
  @CsvSource(
      quoteCharacter = '`',
      value = {
        "3, 3",
        "'3', 3",
        "3.0, 3",
        "' 3.0\u00a0', 3",
        "30e-1, 3",
        "1, 1",
        "2147483647, 2147483647"
      })
  void countsAreReadAsPeopleWriteThem(String value, int attempts) {
    assertThat(read("{'attempts': " + value + "}").maxAttempts()).isEqualTo(attempts);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {'attempts': 3, 'retries': 2} | attempts and retries must not both be given
          {'minDelay': 1, 'minTimeout': 1} | minDelay and minTimeout must not both be given
          {'delay': 1, 'maxTimeout': 1} | delay and maxTimeout must not both be given
          {'delay': 1, 'minDelay': 1} | delay and minDelay must not both be given
          {'delay': 1, 'factor': 2} | delay and factor must not both be given
          {'atempts': 3} | unknown key "atempts"; the known keys are attempts, retries, minDelay,
          {'a\\nb': 3} | unknown key "a\\u000ab"
          {'attempts': 0} | attempts must be at least 1, but was 0
          {'retries': '-1'} | retries must be at least 0, but was "-1"
          {'attempts': 2.5} | attempts must be a whole number or "unlimited", but was 2.5
          {'attempts': 3000000000} | attempts must be at most 2147483647, but was 3000000000
          {'attempts': null} | attempts must be a whole number or "unlimited", but was null
          {'attempts': true} | attempts must be a whole number or "unlimited", but was true
          {'attempts': [3]} | attempts must be a whole number or "unlimited", but was an array
          {'attempts': {}} | attempts must be a whole number or "unlimited", but was an object
          {'factor': 0.5} | factor must be at least 1, but was 0.5
          {'factor': '1,5'} | factor must be a finite number, but was "1,5"
          {'factor': '1e999'} | factor must be a finite number, but was "1e999"
          {'jitter': 'some'} | jitter must be none, full or half, but was "some"
          {'delay': '5 weeks'} | delay must be a duration such as 500, "500ms"
          {'delay': '1e99d'} | delay must be a duration
          {'minTimeout': -1} | minTimeout must not be negative, but was -1
          {'deadline': '0s'} | deadline must be positive, but was "0s"
          {'minTimeout': '2s', 'maxTimeout': '1s'} | maxTimeout must be at least minTimeout (2 s), but was "1s"
          {'budget': 5} | budget must be an object, but was a number
          {'budget': null} | budget must be an object, but was null
          {'budget': 'x'} | budget must be an object, but was of type String
          {'budget': {'ratio': 1}} | budget.minPerSecond is missing; it must be a whole number
          {'budget': {'rate': 1}} | unknown key "budget.rate"; the known keys are ratio, minPerSecond
          """)
  void badJsonIsRefusedByName(String json, String message) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> read(json))
        .withMessageStartingWith(message);
  }

  @Test
  void aLongValueIsCutShortInTheMessage() {
    assertThatThrownBy(() -> deadline("x".repeat(81)))
        .hasMessageEndingWith('"' + "x".repeat(80) + "...\"");
    assertThatThrownBy(() -> deadline("x".repeat(80)))
        .hasMessageEndingWith('"' + "x".repeat(80) + '"');
    assertThatThrownBy(() -> deadline("\u2028\u2029\u202e"))
        .hasMessageEndingWith("\"\\u2028\\u2029\\u202e\"");
  }

  @Test
  void aListMayBeAnArrayOrOneLine() {
    Fields fields =
        Fields.of(
            JsonObject.of(
                "a", " x, y ,", "b", JsonArray.of(" x", "y"), "c", JsonArray.of("x", " "), "d", 1),
            "a",
            "b",
            "c",
            "d");
    assertThat(fields.texts("a")).containsExactly("x", "y");
    assertThat(fields.texts("b")).containsExactly("x", "y");
    assertThat(fields.json().size()).isEqualTo(4);
    assertThatThrownBy(() -> fields.texts("c"))
        .hasMessageStartingWith("c[1] must be a string that is not blank");
    assertThatThrownBy(() -> fields.texts("d"))
        .hasMessageStartingWith("d must be an array of strings");
  }

  @Test
  void aDurationMeansTheSameInEverySpelling() {
    Map<String, Duration> units =
        new TreeMap<>(
            Map.of(
                "",
                ofMillis(1),
                "ms",
                ofMillis(1),
                "s",
                ofSeconds(1),
                "seconds",
                ofSeconds(1),
                "m",
                ofMinutes(1),
                "min",
                ofMinutes(1),
                "h",
                ofHours(1),
                "d",
                ofDays(1)));
    Seeds.forAll(
        2000,
        random -> {
          String unit = Seeds.pick(random, List.copyOf(units.keySet()));
          long thousandths = random.nextLong(1, 100_000_000);
          Duration expected = units.get(unit).multipliedBy(thousandths).dividedBy(1000);
          BigDecimal amount = BigDecimal.valueOf(thousandths, 3);
          String space = Seeds.pick(random, List.of("", " ", "\t", "\u00a0"));
          String text =
              space
                  + amount.toPlainString()
                  + space
                  + (random.nextBoolean() ? unit : unit.toUpperCase(Locale.ROOT))
                  + space;
          assertThat(deadline(text)).as(text).isEqualTo(expected);
          assertThat(deadline(expected.toString())).isEqualTo(expected);
          assertThat(deadline(expected.toNanos() / 1e6)).isEqualTo(expected);
        });
  }

  @Test
  void anyJsonGivesAUsablePolicyOrARefusalThatNamesAKey() {
    List<String> keys =
        List.of(
            "attempts",
            "retries",
            "minDelay",
            "maxTimeout",
            "factor",
            "jitter",
            "delay",
            "attemptTimeout",
            "deadline",
            "budget");
    List<Object> values =
        Arrays.asList(
            3,
            0,
            -1,
            2.5,
            1e300,
            Double.NaN,
            Long.MAX_VALUE,
            "3",
            "1.5 s",
            "PT0.5S",
            "full",
            "unlimited",
            "",
            true,
            null,
            JsonArray.of(1),
            JsonObject.of("ratio", 0, "minPerSecond", 0));
    Seeds.forAll(
        5000,
        random -> {
          JsonObject json = new JsonObject();
          for (int n = random.nextInt(1, 4); n > 0; n--) {
            Object value = Seeds.pick(random, values);
            json.put(
                Seeds.pick(random, keys),
                value instanceof String text && random.nextBoolean()
                    ? Seeds.mangle(random, text)
                    : value);
          }
          try {
            RetryPolicy policy = RetryPolicy.fromJson(json);
            assertThat(policy.maxAttempts()).isPositive();
            assertThat(
                    policy.backoff().delay(random.nextInt(1, 1000), new IOException()).isNegative())
                .isFalse();
          } catch (IllegalArgumentException refusal) {
            assertThat(refusal.getMessage())
                .containsAnyOf(json.fieldNames().toArray(new String[0]))
                .doesNotContain("\n", "\r");
          }
        });
  }

  @Test
  void aDurationThatACallerPutInTheObjectIsRead() {
    assertThat(RetryPolicy.fromJson(JsonObject.of("deadline", Duration.ofMillis(1500))).deadline())
        .hasMillis(1500);
  }

  @Test
  void aHedgeThatTheAttemptTimeoutForestallsIsWarnedOf() {
    try (Logs logs = new Logs()) {
      RetryPolicy.fromJson(JsonObject.of("hedgingDelay", 99, "attemptTimeout", 100));
      assertThat(logs.lines).isEmpty();
      RetryPolicy.fromJson(JsonObject.of("hedgingDelay", 100, "attemptTimeout", 100));
      assertThat(logs.lines).singleElement().asString().contains("hedgingDelay has no effect");
    }
  }
}
