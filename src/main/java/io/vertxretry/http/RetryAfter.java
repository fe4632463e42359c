package io.vertxretry.http;

import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import io.vertxretry.internal.input.Durations;
import java.math.BigInteger;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.DateTimeParseException;
import java.time.format.ResolverStyle;
import java.time.temporal.ChronoField;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads the {@code Retry-After} header of RFC 9110, section 10.2.3. */
final class RetryAfter {
  private static final Pattern SECONDS = Pattern.compile("\\d+");
  private static final Pattern WEEKDAY = Pattern.compile("^[A-Za-z]{3,9},? ");
  private static final DateTimeFormatter IMF_FIXDATE =
      format(new DateTimeFormatterBuilder().appendPattern("d MMM uuuu HH:mm:ss 'GMT'"));
  private static final DateTimeFormatter ASCTIME =
      format(new DateTimeFormatterBuilder().appendPattern("MMM [ ]d HH:mm:ss uuuu"));

  private RetryAfter() {}

  /** Returns the pause that a response asks for: zero if it asks for none, or cannot be read. */
  static Duration of(MultiMap headers, Instant now) {
    String value = headers.get("Retry-After");
    if (value == null) {
      return Duration.ZERO;
    }
    if (SECONDS.matcher(value.strip()).matches()) {
      return Duration.ofSeconds(
          new BigInteger(value.strip()).min(BigInteger.valueOf(Long.MAX_VALUE)).longValue());
    }
    // Against the server's own clock where it gives one, since ours may differ.
    Instant sent = Objects.requireNonNullElse(date(headers.get(HttpHeaders.DATE), now), now);
    Instant until = date(value, sent);
    return until == null
        ? Duration.ZERO
        : Durations.max(Duration.ZERO, Duration.between(sent, until));
  }

  private static @Nullable Instant date(@Nullable String text, Instant now) {
    if (text == null) {
      return null;
    }
    String date = WEEKDAY.matcher(text.strip()).replaceFirst("");
    DateTimeFormatter form =
        date.contains("-") ? rfc850(now) : date.endsWith("GMT") ? IMF_FIXDATE : ASCTIME;
    try {
      return LocalDateTime.parse(date, form).toInstant(ZoneOffset.UTC);
    } catch (DateTimeParseException unreadable) {
      return null;
    }
  }

  /** Its two-digit year is the one that lies at most 50 years ahead. */
  private static DateTimeFormatter rfc850(Instant now) {
    return format(
        new DateTimeFormatterBuilder()
            .appendPattern("dd-MMM-")
            .appendValueReduced(ChronoField.YEAR, 2, 2, now.atOffset(ZoneOffset.UTC).getYear() - 49)
            .appendPattern(" HH:mm:ss 'GMT'"));
  }

  private static DateTimeFormatter format(DateTimeFormatterBuilder builder) {
    return builder.toFormatter(Locale.US).withResolverStyle(ResolverStyle.STRICT);
  }
}
