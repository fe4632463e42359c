package io.vertxretry.internal.input;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.time.format.DateTimeParseException;
import java.time.temporal.ChronoUnit;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads, shows and converts durations, without overflow. */
public final class Durations {
  /** Nanoseconds in a millisecond. */
  public static final long MILLI = 1_000_000;

  /** A time or a span, in nanoseconds, that is never reached. */
  public static final long NEVER = Long.MAX_VALUE;

  /** The longest duration there is. */
  public static final Duration FOREVER = ChronoUnit.FOREVER.getDuration();

  private static final Duration LONGEST_IN_NANOS = Duration.ofNanos(Long.MAX_VALUE);
  private static final Pattern AMOUNT_AND_UNIT =
      Pattern.compile(
          "([+-]?(?:\\d{1,30}(?:\\.\\d{1,30})?|\\.\\d{1,30})(?:e[+-]?\\d{1,2})?)\\h*([a-z]*)");

  private static final Pattern SEVERAL_UNITS =
      Pattern.compile("(?i)(?:\\d{1,9}\\h*[a-z]++\\h*){1,4}\\d{1,9}(?:\\.\\d{1,9})?\\h*[a-z]+");

  private Durations() {}

  /** Reads milliseconds, amounts with units, or ISO 8601. Returns null for anything else. */
  static @Nullable Duration parse(String text) {
    try {
      Matcher parts = AMOUNT_AND_UNIT.matcher(text.toLowerCase(Locale.ROOT));
      if (!parts.matches()) {
        return SEVERAL_UNITS.matcher(text).matches() ? sum(text) : Duration.parse(text);
      }
      ChronoUnit unit = unit(parts.group(2));
      if (unit == null) {
        return null;
      }
      BigDecimal[] secondsAndNanos =
          new BigDecimal(parts.group(1))
              .multiply(BigDecimal.valueOf(unit.getDuration().toNanos()))
              .setScale(0, RoundingMode.UP)
              .divideAndRemainder(BigDecimal.valueOf(1000 * MILLI));
      return Duration.ofSeconds(
          secondsAndNanos[0].longValueExact(), secondsAndNanos[1].longValueExact());
    } catch (DateTimeParseException | ArithmeticException unreadable) {
      return null;
    }
  }

  /**
   * Adds up such as "1m30s". Its units must fall, so that a list that has lost its commas is not
   * taken for one.
   */
  private static @Nullable Duration sum(String text) {
    Duration sum = Duration.ZERO;
    ChronoUnit before = ChronoUnit.FOREVER;
    for (String part : text.toLowerCase(Locale.ROOT).split("(?<=[a-z])\\h*(?=\\d)", -1)) {
      ChronoUnit unit = unit(part.replaceAll("[^a-z]", ""));
      Duration amount = parse(part);
      if (unit == null || amount == null || unit.compareTo(before) >= 0) {
        return null;
      }
      sum = sum.plus(amount);
      before = unit;
    }
    return sum;
  }

  private static @Nullable ChronoUnit unit(String name) {
    return switch (name) {
      case "", "ms", "milli", "millis", "millisecond", "milliseconds" -> ChronoUnit.MILLIS;
      case "s", "sec", "secs", "second", "seconds" -> ChronoUnit.SECONDS;
      case "m", "min", "mins", "minute", "minutes" -> ChronoUnit.MINUTES;
      case "h", "hr", "hrs", "hour", "hours" -> ChronoUnit.HOURS;
      case "d", "day", "days" -> ChronoUnit.DAYS;
      default -> null;
    };
  }

  /** Shows a duration as "250 ms" or "1.5 s". */
  public static String show(Duration duration) {
    BigDecimal seconds =
        BigDecimal.valueOf(duration.getSeconds()).add(BigDecimal.valueOf(duration.getNano(), 9));
    return seconds.abs().compareTo(BigDecimal.ONE) < 0
        ? seconds.movePointRight(3).stripTrailingZeros().toPlainString() + " ms"
        : seconds.stripTrailingZeros().toPlainString() + " s";
  }

  /** Converts to nanoseconds: 0 for a negative duration, and at most {@code Long.MAX_VALUE}. */
  public static long nanos(Duration duration) {
    if (duration.isNegative()) {
      return 0;
    }
    return min(duration, LONGEST_IN_NANOS).toNanos();
  }

  /** Converts nanoseconds to milliseconds, rounding up. */
  public static long millisUp(long nanos) {
    return -Math.floorDiv(-nanos, MILLI);
  }

  /** Converts to milliseconds, rounding up, within the bounds of {@link #nanos}. */
  public static long millis(Duration duration) {
    return millisUp(nanos(duration));
  }

  /** Adds two amounts that are not negative, stopping at {@code Long.MAX_VALUE}. */
  public static long add(long a, long b) {
    return a + Math.min(b, Long.MAX_VALUE - a);
  }

  /** Multiplies by a factor that is not negative, stopping at {@code cap}. */
  public static Duration scale(Duration duration, double factor, Duration cap) {
    double nanos = (duration.getSeconds() * 1e9 + duration.getNano()) * factor;
    // Zero times infinity is NaN, which the cast turns into zero.
    long rounded = (long) Math.rint(nanos);
    Duration scaled =
        rounded == Long.MAX_VALUE
            ? Duration.ofSeconds((long) (nanos / 1e9))
            : Duration.ofNanos(rounded);
    return min(scaled, cap);
  }

  /** Returns the shorter of the two. */
  public static Duration min(Duration a, Duration b) {
    return a.compareTo(b) < 0 ? a : b;
  }

  /** Returns the longer of the two. */
  public static Duration max(Duration a, Duration b) {
    return a.compareTo(b) > 0 ? a : b;
  }
}
