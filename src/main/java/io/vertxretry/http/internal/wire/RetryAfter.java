package io.vertxretry.http.internal.wire;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpHeaders;
import io.vertxretry.internal.input.Durations;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.ChronoField;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads the {@code Retry-After} header of RFC 9110, section 10.2.3, and what servers make of it.
 */
public final class RetryAfter {
  private static final Pattern SECONDS = Pattern.compile("\\+?(\\d+(\\.\\d*)?|\\.\\d+)");
  private static final BigDecimal LONGEST = BigDecimal.valueOf(Long.MAX_VALUE);
  private static final Pattern WEEKDAY =
      Pattern.compile("(?i)\\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ");
  private static final Pattern ZONE =
      Pattern.compile("(?i)(?<=:\\d\\d) ?(?:GMT|UTC?|Z)?([+-]\\d\\d:?\\d\\d)?$");
  private static final DateTimeFormatter IMF_FIXDATE =
      format(pattern("d[ ]['-']MMM[ ]['-']uuuu HH:mm:ss"));
  private static final DateTimeFormatter ASCTIME = format(pattern("MMM [ ]d HH:mm:ss uuuu"));

  private RetryAfter() {}

  /**
   * Returns the pause that a response asks for: zero if it asks for none, or cannot be read. Of
   * several values, as when a proxy adds its own, the longest counts.
   */
  public static Duration of(MultiMap headers, Instant now) {
    Duration longest = Duration.ZERO;
    for (String header : headers.getAll("Retry-After")) {
      for (String value : withoutWeekdays(header).split(",", -1)) {
        longest = Durations.max(longest, pause(value.strip(), headers, now));
      }
    }
    return longest;
  }

  private static String withoutWeekdays(String text) {
    return WEEKDAY.matcher(text.strip()).replaceAll("");
  }

  private static Duration pause(String value, MultiMap headers, Instant now) {
    if (SECONDS.matcher(value).matches()) {
      BigDecimal seconds = new BigDecimal(value).min(LONGEST);
      return Duration.ofSeconds(
          seconds.longValue(),
          seconds
              .remainder(BigDecimal.ONE)
              .movePointRight(9)
              .setScale(0, RoundingMode.UP)
              .longValue());
    }
    // Against the server's own clock where it gives one, since ours may differ.
    String header = headers.get(HttpHeaders.DATE);
    Instant sent =
        requireNonNullElse(header == null ? null : date(withoutWeekdays(header), now), now);
    Instant until = date(value, sent);
    return until == null ? Duration.ZERO : Duration.between(sent, until);
  }

  private static @Nullable Instant date(String text, Instant now) {
    Matcher zone = ZONE.matcher(text);
    boolean hasZone = zone.find();
    String local = hasZone ? text.substring(0, zone.start()) : text;
    for (DateTimeFormatter form :
        List.of(IMF_FIXDATE, rfc850(now), ASCTIME, DateTimeFormatter.ISO_LOCAL_DATE_TIME)) {
      try {
        return LocalDateTime.parse(local, form)
            .toInstant(
                hasZone && zone.group(1) != null ? ZoneOffset.of(zone.group(1)) : ZoneOffset.UTC);
      } catch (DateTimeException notThisForm) {
        // The next may fit.
      }
    }
    return null;
  }

  private static DateTimeFormatterBuilder pattern(String pattern) {
    return new DateTimeFormatterBuilder().parseCaseInsensitive().appendPattern(pattern);
  }

  /** Its two-digit year is the one that lies at most 50 years ahead. */
  private static DateTimeFormatter rfc850(Instant now) {
    return format(
        pattern("dd-MMM-")
            .appendValueReduced(ChronoField.YEAR, 2, 2, now.atOffset(ZoneOffset.UTC).getYear() - 49)
            .appendPattern(" HH:mm:ss"));
  }

  private static DateTimeFormatter format(DateTimeFormatterBuilder builder) {
    return builder.toFormatter(Locale.US).withResolverStyle(ResolverStyle.STRICT);
  }
}
