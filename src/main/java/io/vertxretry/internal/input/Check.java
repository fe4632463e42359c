package io.vertxretry.internal.input;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.time.Duration;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Refuses bad input in one voice: the name, the rule and the value. */
public final class Check {
  private static final int LONGEST_SHOWN = 80;

  private Check() {}

  /** Returns the value unless it is null. */
  public static <T> T notNull(@Nullable T value, String name) {
    if (value == null) {
      throw new NullPointerException(name + " must not be null");
    }
    return value;
  }

  /** Returns the text unless it is null or blank. */
  public static String notBlank(@Nullable String value, String name) {
    String text = notNull(value, name);
    if (text.isBlank()) {
      throw refusal(name, "not be blank", text);
    }
    return text;
  }

  /** Returns the value unless it is less than {@code min}. */
  public static int atLeast(int min, int value, String name) {
    if (value < min) {
      throw refusal(name, "be at least " + min, value);
    }
    return value;
  }

  /** Returns the duration unless it is null or negative. */
  public static Duration notNegative(Duration value, String name) {
    if (notNull(value, name).isNegative()) {
      throw refusal(name, "not be negative", value);
    }
    return value;
  }

  /** Returns the duration unless it is null, negative or zero. */
  public static Duration positive(Duration value, String name) {
    if (notNull(value, name).isNegative() || value.isZero()) {
      throw refusal(name, "be positive", value);
    }
    return value;
  }

  /** Returns the duration unless it is null, negative or shorter than the other. */
  public static Duration notShorter(Duration value, String name, Duration other, String otherName) {
    if (notNegative(value, name).compareTo(other) < 0) {
      throw refusal(name, "be at least " + otherName + " (" + Durations.show(other) + ")", value);
    }
    return value;
  }

  /** Returns an error that reads "{name} must {rule}, but was {value}". */
  public static IllegalArgumentException refusal(String name, String rule, @Nullable Object value) {
    return new IllegalArgumentException(name + " must " + rule + ", but was " + show(value));
  }

  /** Shows a value briefly. Containers are only named: they may be huge, or hold secrets. */
  public static String show(@Nullable Object value) {
    if (value instanceof CharSequence text) {
      return '"' + oneLine(text.toString(), LONGEST_SHOWN) + '"';
    }
    if (value instanceof Duration duration) {
      return Durations.show(duration);
    }
    if (value == null || value instanceof Number || value instanceof Boolean) {
      return oneLine(String.valueOf(value), LONGEST_SHOWN);
    }
    return kindOf(value);
  }

  /** Names the kind of a value without showing it. */
  public static String kindOf(@Nullable Object value) {
    if (value == null) {
      return "null";
    }
    if (value instanceof JsonObject) {
      return "an object";
    }
    if (value instanceof JsonArray) {
      return "an array";
    }
    return value instanceof Number ? "a number" : "of type " + value.getClass().getSimpleName();
  }

  /** Cuts text short and escapes its control characters, so that it cannot forge a log line. */
  public static String oneLine(String text, int maxLength) {
    String line = text.length() > maxLength ? text.substring(0, maxLength) + "..." : text;
    for (int i = 0; i < line.length(); i++) {
      if (isUnprintable(line.charAt(i))) {
        return line.chars()
            .mapToObj(
                c ->
                    isUnprintable((char) c)
                        ? String.format("\\u%04x", c)
                        : String.valueOf((char) c))
            .collect(Collectors.joining());
      }
    }
    return line;
  }

  private static boolean isUnprintable(char c) {
    int type = Character.getType(c);
    return type == Character.CONTROL
        || type == Character.FORMAT
        || type == Character.LINE_SEPARATOR
        || type == Character.PARAGRAPH_SEPARATOR;
  }
}
