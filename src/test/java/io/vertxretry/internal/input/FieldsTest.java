package io.vertxretry.internal.input;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.json.JsonObject;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Logs;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class FieldsTest {
  private static Fields with(Object value) {
    return Fields.of(JsonObject.of("key", value), "key");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"maxDelay", "max_delay", "max-delay", "MAX_DELAY", "MaxDelay", "maxdelay"})
  void aKeyIsMatchedInAnyOrdinarySpelling(String key) {
    Fields fields = Fields.of(JsonObject.of(key, "2s"), "minDelay", "maxDelay");
    assertThat(fields.duration("maxDelay")).hasSeconds(2);
    assertThat(fields.has("minDelay")).isFalse();
    assertThat(fields.refusal("maxDelay", "be short"))
        .hasMessageStartingWith(key + " must be short");
  }

  @ParameterizedTest
  @CsvSource({"maxDelay, max_delay", "max_delay, maxDelay", "max-delay, MAX_DELAY"})
  void twoSpellingsOfOneKeyAreAnError(String first, String second) {
    assertThatThrownBy(() -> Fields.of(JsonObject.of(first, 1, second, 2), "maxDelay"))
        .hasMessageContainingAll(first, second, "spellings of one key");
  }

  @Test
  void namesThatUsersChooseStayExact() {
    Fields names = with(JsonObject.of("X-Id", "a", "x_id", "b")).map("key");
    assertThat(names.keys()).containsExactly("X-Id", "x_id");
    assertThat(names.has("xid")).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "10 MB, 10000000",
    "64MiB, 67108864",
    "1.5kb, 1500",
    "2 GiB, 2147483648",
    "1, 1",
    "512 bytes, 512",
    "1e3, 1000",
    "7.0, 7",
    "4GiB, 4294967296"
  })
  void aSizeMayHaveAUnit(String text, long bytes) {
    assertThat(with(text).size("key", 1L << 32)).isEqualTo(bytes);
  }

  @ParameterizedTest
  @CsvSource({
    "10M, such as",
    "1.5, such as",
    "big, such as",
    "0, at least 1",
    "-1 MB, at least 1",
    "5 GiB, at most 4294967296"
  })
  void aBadSizeIsRefusedWithItsCause(String text, String cause) {
    assertThatThrownBy(() -> with(text).size("key", 1L << 32)).hasMessageContaining(cause);
  }

  @Test
  void aFlagIsABooleanOrItsWord() {
    assertThat(
            Stream.of(true, " True", "\u00a0true\t\r", false, "FALSE")
                .map(value -> with(value).flag("key")))
        .containsExactly(true, true, true, false, false);
    assertThat(Stream.of("yes", "ON", 1, "no", "off", "0").map(value -> with(value).flag("key")))
        .containsExactly(true, true, true, false, false, false);
    assertThat(with(1).flag("other")).isFalse();
    assertThatThrownBy(() -> with("maybe").flag("key")).hasMessageContaining("true or false");
  }

  @Test
  void aFactorThatCanHaveNoEffectGetsOneWarning() {
    try (Logs logs = new Logs()) {
      RetryPolicy.fromJson(JsonObject.of("minDelay", "5s"));
      RetryPolicy.fromJson(JsonObject.of("minDelay", "5s", "factor", 1));
      RetryPolicy.fromJson(JsonObject.of("minDelay", 0, "factor", 1));
      RetryPolicy.fromJson(JsonObject.of("minDelay", "5s", "factor", 2, "maxDelay", "1m"));
      assertThat(logs.lines).isEmpty();
      RetryPolicy flat = RetryPolicy.fromJson(JsonObject.of("minDelay", "5s", "factor", 2));
      assertThat(flat.backoff().delay(3, new IOException())).hasSeconds(5);
      assertThat(logs.lines).singleElement().asString().contains("maxDelay");
      RetryPolicy.fromJson(JsonObject.of("minDelay", 0, "factor", 2));
      assertThat(logs.lines).hasSize(2).last().asString().contains("the first wait is 0");
    }
  }

  @Test
  void aKeyIsFoundByItsOwnSpellingInAnObjectThatIsNotChecked() {
    JsonObject json = JsonObject.of("other", 1, "config-file", 2);
    assertThat(Fields.spellingIn(json, "configFile")).isEqualTo("config-file");
    assertThat(Fields.spellingIn(json, "store")).isEqualTo("store");
  }

  @Test
  void aDurationMayHaveSeveralUnitsThatFall() {
    assertThat(
            Stream.of("1m30s", "1H 2m 3.5s", "1d 1 ms")
                .map(text -> with(text).duration("key").toMillis()))
        .containsExactly(90_000L, 3_723_500L, 86_400_001L);
    for (String text : List.of("30s1m", "1m1m", "1m30", "1m 30x", "-1m30s")) {
      assertThatThrownBy(() -> with(text).duration("key"))
          .hasMessageContaining("must be a duration");
    }
  }
}
