package io.vertxretry.service.internal.config;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Nests the keys that a properties file or the environment gives flat, such as {@code
 * policies.default.attempts}.
 */
final class FlatKeys {
  private static final Pattern ELEMENT = Pattern.compile("(.+?)(?:\\[(\\d{1,4})]|[._](\\d{1,4}))");

  /** Each group is a level. A policy's name and a host may have dots of their own. */
  private static final List<Pattern> PATHS =
      Stream.of(
              "(?i)(max[-_]?per[-_]?(?:target|address))\\.(.+)",
              "(?i)(policies)\\.(.+?)\\.(?:(budget)\\.)?([\\w-]+)",
              "(POLICIES)_([A-Z0-9]+)_(?:(BUDGET)_)?(\\w+)")
          .map(Pattern::compile)
          .toList();

  private FlatKeys() {}

  /** Returns the config without them. */
  static JsonObject others(JsonObject config) {
    JsonObject others = new JsonObject();
    Fields.keysOf(config).stream()
        .filter(key -> !isFlat(key))
        .forEach(key -> others.put(key, config.getValue(key)));
    return others;
  }

  /** Returns a copy of what is nested, with the config's flat keys put over it. */
  static JsonObject over(JsonObject nested, JsonObject config) {
    JsonObject all = new JsonObject(new LinkedHashMap<>(nested.getMap()));
    Map<String, JsonArray> lists = new HashMap<>();
    Fields.keysOf(config).stream()
        .filter(FlatKeys::isFlat)
        .sorted(Comparator.comparingInt(FlatKeys::index))
        .forEach(
            key -> {
              String whole = index(key) < 0 ? key : ELEMENT.matcher(key).replaceFirst("$1");
              put(
                  all,
                  path(whole),
                  index(key) < 0
                      ? config.getValue(key)
                      : lists
                          .computeIfAbsent(whole, first -> new JsonArray())
                          .add(config.getValue(key)),
                  key);
            });
    return all;
  }

  private static boolean isFlat(String key) {
    return index(key) >= 0 || !path(key).equals(List.of(key));
  }

  /** Returns -1 unless the key is of a list's element. The last part of an IP address is none. */
  private static int index(String key) {
    Matcher element = ELEMENT.matcher(key);
    return element.matches() && !PATHS.get(0).matcher(key).matches()
        ? Integer.parseInt(requireNonNullElse(element.group(2), element.group(3)))
        : -1;
  }

  private static List<String> path(String key) {
    for (Pattern form : PATHS) {
      Matcher levels = form.matcher(key);
      if (levels.matches()) {
        return IntStream.rangeClosed(1, levels.groupCount())
            .mapToObj(levels::group)
            .filter(Objects::nonNull)
            .map(level -> key.contains(".") ? level : level.toLowerCase(Locale.ROOT))
            .toList();
      }
    }
    return List.of(key.replaceFirst("(?i)^store\\.(user|password)$", "store$1"));
  }

  private static void put(
      JsonObject into, List<String> path, @Nullable Object value, String flatKey) {
    String key = Fields.spellingIn(into, path.get(0).replace("-", "").replace("_", ""));
    key = into.containsKey(key) ? key : path.get(0);
    if (path.size() == 1) {
      into.put(key, value);
      return;
    }
    if (!(into.getValue(key, new JsonObject()) instanceof JsonObject level)) {
      throw new IllegalArgumentException(
          Check.show(key) + " and " + Check.show(flatKey) + " must not both be given");
    }
    JsonObject copy = new JsonObject(new LinkedHashMap<>(level.getMap()));
    put(copy, path.subList(1, path.size()), value, flatKey);
    into.put(key, copy);
  }
}
