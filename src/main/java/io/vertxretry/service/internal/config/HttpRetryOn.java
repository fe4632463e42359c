package io.vertxretry.service.internal.config;

import io.vertx.core.json.JsonArray;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Which outcomes of an HTTP job are retried.
 *
 * @param anyFailure whether failures that are not transient are retried too
 */
public record HttpRetryOn(Set<Integer> statuses, boolean anyFailure) {
  private static final String KEY = "httpRetryOn";
  private static final String RULE =
      "be \"any\", or a list of statuses from 300 to 599 such as [408, 429, \"5xx\"]";
  private static final int NOT_MODIFIED = 304;
  private static final int GONE = 410;

  static HttpRetryOn read(Fields config, boolean isNotModifiedASuccess) {
    if (!config.has(KEY)) {
      return new HttpRetryOn(HttpRules.DEFAULTS.statuses(), false);
    }
    Set<Integer> statuses = new HashSet<>();
    IntPredicate isFailure = status -> status != NOT_MODIFIED || !isNotModifiedASuccess;
    if (config.isWord(KEY, "any")) {
      IntStream.range(300, 1000)
          .filter(isFailure.and(status -> status != GONE))
          .forEach(statuses::add);
      return new HttpRetryOn(statuses, true);
    }
    for (Object entry : entries(config, KEY)) {
      String text = text(entry);
      if (text.matches("[345]xx")) {
        int first = 100 * (text.charAt(0) - '0');
        IntStream.range(first, first + 100).filter(isFailure).forEach(statuses::add);
      } else if (text.matches("[345]\\d\\d")) {
        statuses.add(Integer.valueOf(text));
      } else {
        throw Check.refusal(config.path(KEY), RULE, entry);
      }
    }
    return new HttpRetryOn(statuses, false);
  }

  /** Reads the statuses that mean "slow down". */
  static Set<Integer> throttleOn(Fields config) {
    Set<Integer> statuses = new HashSet<>();
    for (Object entry : config.has("throttleOn") ? entries(config, "throttleOn") : List.of()) {
      String text = text(entry);
      if (!text.matches("[45]\\d\\d")) {
        throw Check.refusal(
            config.path("throttleOn"),
            "be a list of statuses from 400 to 599, such as [429]",
            entry);
      }
      statuses.add(Integer.valueOf(text));
    }
    return statuses;
  }

  /** Some config stores give every number a fraction, as in 429.0. */
  private static String text(@Nullable Object entry) {
    return Fields.trim(String.valueOf(entry))
        .toLowerCase(Locale.ROOT)
        .replaceFirst("(?<=\\d)\\.0*$", "");
  }

  private static Iterable<?> entries(Fields config, String key) {
    return config.value(key) instanceof JsonArray list
        ? list
        : Arrays.asList(String.valueOf(config.value(key)).split(",", -1));
  }
}
