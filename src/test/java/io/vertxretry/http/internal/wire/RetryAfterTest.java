package io.vertxretry.http.internal.wire;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.MultiMap;
import io.vertxretry.support.Seeds;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RetryAfterTest {
  private static final List<DateTimeFormatter> FORMS =
      Stream.of(
              "EEE, dd MMM uuuu HH:mm:ss 'GMT'",
              "EEEE, dd-MMM-uu HH:mm:ss 'GMT'",
              "EEE MMM ppd HH:mm:ss uuuu")
          .map(form -> DateTimeFormatter.ofPattern(form, Locale.US).withZone(ZoneOffset.UTC))
          .toList();

  private static Duration read(String value, String date, Instant now) {
    MultiMap headers = MultiMap.caseInsensitiveMultiMap().add("retry-after", value);
    return RetryAfter.of(date == null ? headers : headers.add("date", date), now);
  }

  @Test
  void everyFormGivesTheTimeUntilThen() {
    Seeds.forAll(
        2000,
        random -> {
          Instant now = Instant.ofEpochSecond(random.nextLong(4_000_000_000L));
          long ahead = random.nextLong(-1_000_000, 100_000_000);
          Duration expected = ofSeconds(Math.max(0, ahead));
          String then = Seeds.pick(random, FORMS).format(now.plusSeconds(ahead));
          assertThat(read(then, null, now)).as(then).isEqualTo(expected);
          assertThat(read(then, "yesterday", now)).isEqualTo(expected);
          assertThat(
                  read(
                      then,
                      Seeds.pick(random, FORMS).format(now),
                      now.plusSeconds(random.nextLong(-99_999, 99_999))))
              .isEqualTo(expected);
          assertThat(read("0" + ahead, null, now)).isEqualTo(expected);
        });
  }

  @Test
  void aMangledValueNeverThrowsAndIsNeverNegative() {
    Instant now = Instant.parse("2026-12-20T00:00:00Z");
    Seeds.forAll(
        5000,
        random -> {
          String valid =
              random.nextInt(4) == 0
                  ? "120"
                  : Seeds.pick(random, FORMS).format(now.plusSeconds(120));
          String mangled = Seeds.mangle(random, valid).replaceAll("[\\r\\n\\x00]", "").strip();
          assertThat(read(mangled, null, now).isNegative()).isFalse();
        });
    for (String unreadable :
        List.of("", "5 s", "Tue, 31 Feb 2099 00:00:00 GMT", "Thu, 01 Jan 2099 00:00:00 EST")) {
      assertThat(read(unreadable, null, now)).as(unreadable).isZero();
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      2.0                                                          | 2000
      0.5                                                          | 500
      +5                                                           | 5000
      5, 5                                                         | 5000
      3,7                                                          | 7000
      Sun, 20 Dec 2026 00:00:09 UTC                                | 9000
      Sun, 20 Dec 2026 00:00:09 +0000                              | 9000
      Sun, 20 Dec 2026 01:00:09 +01:00                             | 9000
      sun, 20 dec 2026 00:00:09 gmt                                | 9000
      Sun, 20-Dec-2026 00:00:09 GMT                                | 9000
      2026-12-20T00:00:09Z                                         | 9000
      Sun, 20 Dec 2026 00:00:09 GMT, Sun, 20 Dec 2026 00:00:04 GMT | 9000
      """)
  void whatServersAndProxiesReallySendIsWaitedFor(String value, long millis) {
    assertThat(read(value, null, Instant.parse("2026-12-20T00:00:00Z"))).hasMillis(millis);
  }
}
