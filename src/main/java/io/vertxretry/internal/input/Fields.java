package io.vertxretry.internal.input;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The fields of a JSON object, read as people and config stores write them. Every refusal is an
 * {@link IllegalArgumentException} that names the field by its path. A known key is matched without
 * regard to case, {@code -} or {@code _}.
 */
public final class Fields {
  /** As in "1,5s", which would be read as two durations. */
  private static final Pattern DECIMAL_COMMA = Pattern.compile("\\d,\\d+ ?\\p{L}");

  private static final Pattern NUMBER =
      Pattern.compile("[+-]?(\\d{1,30}(\\.\\d{0,30})?|\\.\\d{1,30})([eE][+-]?\\d{1,3})?");

  private static final Set<String> YES = Set.of("true", "yes", "on", "1");
  private static final Set<String> NO = Set.of("false", "no", "off", "0");

  private final JsonObject json;
  private final String prefix;

  /** The known keys that the object spells in another way. */
  private Map<String, String> spellings = Map.of();

  private Fields(JsonObject json, String prefix) {
    this.json = json;
    this.prefix = prefix;
  }

  /** Opens an object whose keys must all be among {@code known}. */
  public static Fields of(JsonObject json, String... known) {
    return new Fields(json, "").allowing(known);
  }

  /** Opens the object under a key, whose own keys must all be among {@code known}. */
  public Fields fields(String key, String... known) {
    return map(key).allowing(known);
  }

  /** Opens the object under a key, whatever its own keys are. Those stay exact. */
  public Fields map(String key) {
    if (value(key) instanceof JsonObject object) {
      return new Fields(object, path(key) + ".");
    }
    throw new IllegalArgumentException(
        path(key) + " must be an object, but was " + Check.kindOf(value(key)));
  }

  private Fields allowing(String... known) {
    List<String> allowed = Arrays.asList(known);
    // Not keysOf, whose list every job would pay for.
    Set<?> given = json.fieldNames();
    for (Object each : given) {
      String key = String.valueOf(each);
      if (!allowed.contains(key)) {
        String meant =
            allowed.stream()
                .filter(name -> isSpellingOf(key, name))
                .findFirst()
                .orElseThrow(
                    () ->
                        new IllegalArgumentException(
                            "unknown key "
                                + // What follows a colon or an equals sign may be a password whose
                                // separator was mistyped.
                                Check.show(prefix + key.replaceFirst("(?s)([:=]).+", "$1..."))
                                + "; the known keys are "
                                + String.join(", ", known)));
        if (has(meant)) {
          throw new IllegalArgumentException(
              path(meant)
                  + " and "
                  + path(key)
                  + " must not both be given: they are spellings of one key");
        }
        spellings = new HashMap<>(spellings);
        spellings.put(meant, key);
      }
    }
    return this;
  }

  /** Tells whether two keys differ only in case, {@code -} and {@code _}. */
  private static boolean isSpellingOf(String key, String known) {
    return key.replace("-", "").replace("_", "").equalsIgnoreCase(known);
  }

  private String spelling(String key) {
    return spellings.getOrDefault(key, key);
  }

  /** Returns the object itself. */
  public JsonObject json() {
    return json;
  }

  /** Returns the keys that are present. */
  public List<String> keys() {
    return keysOf(json);
  }

  /** The same, of an object that is not checked. */
  public static List<String> keysOf(JsonObject json) {
    // A Map that was wrapped unchecked, as YAML readers do, may have keys of any type.
    Set<?> keys = json.fieldNames();
    List<String> names = new ArrayList<>(keys.size());
    keys.forEach(key -> names.add(String.valueOf(key)));
    return names;
  }

  /** Tells whether the key is present, even with a null value. */
  public boolean has(String key) {
    return json.containsKey(spelling(key));
  }

  /** Returns the value as it is. */
  public @Nullable Object value(String key) {
    return json.getValue(spelling(key));
  }

  /** As {@link #value}, but bytes stay bytes, where JSON would copy them into Base64. */
  public @Nullable Object unconverted(String key) {
    Object value = json.getMap().get(spelling(key));
    return value instanceof byte[] || value instanceof Buffer ? value : value(key);
  }

  /**
   * Returns the object's own spelling of a known key, or else the key. For an object that is not
   * checked.
   */
  public static String spellingIn(JsonObject json, String known) {
    Set<?> keys = json.fieldNames();
    for (Object key : keys) {
      if (isSpellingOf(String.valueOf(key), known)) {
        return String.valueOf(key);
      }
    }
    return known;
  }

  /** Returns whichever of two keys that exclude each other is present, or else the first. */
  public String either(String key, String other) {
    if (has(key) && has(other)) {
      throw new IllegalArgumentException(
          path(key) + " and " + path(other) + " must not both be given");
    }
    return has(other) ? other : key;
  }

  /** Returns the key's full name, for a message. */
  public String path(String key) {
    String name = Check.oneLine(spelling(key), 80);
    // Jobs that are valid ask for paths too, and joining would copy the name.
    return prefix.isEmpty() ? name : prefix + name;
  }

  /** Returns the error for a field that breaks a rule. */
  public IllegalArgumentException refusal(String key, String rule) {
    return has(key)
        ? Check.refusal(path(key), rule, value(key))
        : new IllegalArgumentException(path(key) + " is missing; it must " + rule);
  }

  /** Tells whether the value is the given word, in any case. */
  public boolean isWord(String key, String word) {
    return value(key) instanceof String text && trim(text).equalsIgnoreCase(word);
  }

  /** Reads text that is not blank, exactly as it stands. */
  public String exactText(String key) {
    if (value(key) instanceof String text && !trim(text).isEmpty()) {
      return text;
    }
    throw refusal(key, "be a string that is not blank");
  }

  /** Reads text that is not blank, less the spaces around it. */
  public String text(String key) {
    return trim(exactText(key));
  }

  /** Reads an array of texts, or one text that lists them with commas between. */
  public List<String> texts(String key) {
    return list(key, "be an array of strings", Fields::text);
  }

  /** Reads at least one duration: from an array, or from one text that has commas between them. */
  public List<Duration> durations(String key) {
    if (value(key) instanceof String text && DECIMAL_COMMA.matcher(text).find()) {
      throw refusal(
          key,
          "be an array, or have a space after each comma, since a comma between digits may be a decimal comma");
    }
    List<Duration> durations = list(key, "be an array of durations", Fields::duration);
    if (durations.isEmpty()) {
      throw new IllegalArgumentException(path(key) + " must not be empty");
    }
    return durations;
  }

  private <T> List<T> list(String key, String rule, BiFunction<Fields, String, T> reader) {
    Object value =
        value(key) instanceof String text
            ? new JsonArray(
                Arrays.stream(text.split(",", -1)).filter(part -> !trim(part).isEmpty()).toList())
            : value(key);
    if (!(value instanceof JsonArray array)) {
      throw refusal(key, rule);
    }
    List<T> values = new ArrayList<>();
    for (int i = 0; i < array.size(); i++) {
      String element = spelling(key) + "[" + i + "]";
      values.add(
          reader.apply(
              new Fields(new JsonObject().put(element, array.getValue(i)), prefix), element));
    }
    return values;
  }

  /** Reads a finite number of at least {@code min}. */
  public double number(String key, int min) {
    BigDecimal number = decimal(key);
    if (number == null || Double.isInfinite(number.doubleValue())) {
      throw refusal(key, "be a finite number");
    }
    if (number.doubleValue() < min) {
      throw refusal(key, "be at least " + min);
    }
    return number.doubleValue();
  }

  /** Reads a whole number of at least {@code min}. */
  public int count(String key, int min) {
    return count(key, min, "a whole number");
  }

  /**
   * As {@link #count(String, int)}, for a field that may be something else too, as {@code expected}
   * says.
   */
  public int count(String key, int min, String expected) {
    BigDecimal number = decimal(key);
    if (number == null || number.stripTrailingZeros().scale() > 0) {
      throw refusal(key, "be " + expected);
    }
    if (number.doubleValue() < min) {
      throw refusal(key, "be at least " + min);
    }
    if (number.doubleValue() > Integer.MAX_VALUE) {
      throw refusal(key, "be at most " + Integer.MAX_VALUE);
    }
    return number.intValue();
  }

  /** Reads a size in bytes, from 1 to {@code max}. */
  public long size(String key, long max) {
    BigDecimal bytes = Sizes.parse(scalar(key));
    if (bytes == null) {
      throw refusal(key, "be a whole number of bytes, or a size such as \"10 MB\" or \"64MiB\"");
    }
    if (bytes.signum() <= 0) {
      throw refusal(key, "be at least 1");
    }
    if (bytes.compareTo(BigDecimal.valueOf(max)) > 0) {
      throw refusal(key, "be at most " + max);
    }
    return bytes.longValue();
  }

  /** Tells whether the value is false, or another word for that. */
  public boolean isOff(String key) {
    return NO.contains(word(key));
  }

  private String word(String key) {
    return value(key) instanceof Boolean flag
        ? flag.toString()
        : scalar(key).toLowerCase(Locale.ROOT);
  }

  /** Reads true or false, or other words for them. A missing key means false. */
  public boolean flag(String key) {
    String word = word(key);
    if (has(key) && !YES.contains(word) && !NO.contains(word)) {
      throw refusal(key, "be true or false");
    }
    return YES.contains(word);
  }

  /** Reads a duration of zero or more. */
  public Duration duration(String key) {
    Duration duration = Durations.parse(scalar(key));
    if (duration == null) {
      throw refusal(key, "be a duration such as 500, \"500ms\", \"1.5s\", \"2m\" or \"PT0.5S\"");
    }
    if (duration.isNegative()) {
      throw refusal(key, "not be negative");
    }
    return duration;
  }

  /** Reads a duration of more than zero. */
  public Duration positiveDuration(String key) {
    Duration duration = duration(key);
    if (duration.isZero()) {
      throw refusal(key, "be positive");
    }
    return duration;
  }

  private @Nullable BigDecimal decimal(String key) {
    String text = scalar(key);
    return NUMBER.matcher(text).matches() ? new BigDecimal(text) : null;
  }

  private String scalar(String key) {
    Object value = value(key);
    return value instanceof Number || value instanceof String || value instanceof Duration
        ? trim(value.toString())
        : "";
  }

  /** Returns the text less the spaces around it. */
  public static String trim(String text) {
    int start = 0;
    int end = text.length();
    while (start < end && isPadding(text.charAt(start))) {
      start++;
    }
    while (end > start && isPadding(text.charAt(end - 1))) {
      end--;
    }
    return text.substring(start, end);
  }

  /** Unlike {@code strip()}, this takes in the no-break spaces that come with pasted text. */
  private static boolean isPadding(char c) {
    return Character.isSpaceChar(c) || (c >= '\t' && c <= '\r') || c == 0x85 || c == 0x180e;
  }
}
