package io.vertxretry.policy;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.internal.input.Warnings;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** Reads the JSON form of a policy. */
final class PolicyJson {
  private static final String UNLIMITED = "unlimited";

  private static final String DECORRELATED = "decorrelated";

  private PolicyJson() {}

  static RetryPolicy read(JsonObject json) {
    Fields fields =
        Fields.of(
            json,
            "attempts",
            "retries",
            "minDelay",
            "minTimeout",
            "maxDelay",
            "maxTimeout",
            "factor",
            "jitter",
            "delay",
            "attemptTimeout",
            "deadline",
            "budget",
            "delays",
            "hedgingDelay");
    RetryPolicy policy = limit(fields).withBackoff(backoff(fields));
    if (isLimited(fields, "hedgingDelay")) {
      policy = policy.withHedging(fields.positiveDuration("hedgingDelay"));
    }
    if (isLimited(fields, "attemptTimeout")) {
      policy = policy.withAttemptTimeout(fields.positiveDuration("attemptTimeout"));
    }
    if (isLimited(fields, "deadline")) {
      policy = policy.withDeadline(fields.positiveDuration("deadline"));
    }
    if (policy.hedgingDelay() != null
        && policy.attemptTimeout() != null
        && policy.hedgingDelay().compareTo(policy.attemptTimeout()) >= 0) {
      Warnings.log("A retry policy: hedgingDelay has no effect, since attemptTimeout comes first");
    }
    if (fields.has("budget")) {
      Fields budget = fields.fields("budget", "ratio", "minPerSecond");
      policy =
          policy.withBudget(
              RetryBudget.of(budget.number("ratio", 0), budget.count("minPerSecond", 0)));
    }
    return policy;
  }

  private static boolean isLimited(Fields fields, String key) {
    return fields.has(key) && !fields.isWord(key, UNLIMITED);
  }

  private static RetryPolicy limit(Fields fields) {
    RetryPolicy policy = RetryPolicy.defaults();
    String key = fields.either("attempts", "retries");
    if (!fields.has(key)) {
      return fields.has("delays") ? policy.withRetries(fields.durations("delays").size()) : policy;
    }
    if (fields.isWord(key, UNLIMITED)) {
      return policy.withUnlimitedAttempts();
    }
    String expected = "a whole number or \"" + UNLIMITED + "\"";
    return key.equals("attempts")
        ? policy.withAttempts(fields.count(key, 1, expected))
        : policy.withRetries(fields.count(key, 0, expected));
  }

  private static Backoff backoff(Fields fields) {
    String minKey = fields.either("minDelay", "minTimeout");
    String maxKey = fields.either("maxDelay", "maxTimeout");
    String listKey = fields.either("delay", "delays");
    if (fields.isWord("jitter", DECORRELATED)) {
      for (String other : List.of(listKey, "factor")) {
        if (fields.has(other)) {
          throw new IllegalArgumentException(
              fields.path(other)
                  + " must not be given with decorrelated jitter, which takes only minDelay and maxDelay");
        }
      }
      ExponentialBackoff bounds = exponential(fields, minKey, maxKey);
      return Backoff.decorrelated(bounds.minDelay(), bounds.maxDelay());
    }
    if (!fields.has(listKey)) {
      return exponential(fields, minKey, maxKey).withJitter(jitter(fields));
    }
    List.of(minKey, maxKey, "factor").forEach(other -> fields.either(listKey, other));
    Backoff backoff =
        fields.has("delay")
            ? Backoff.fixed(fields.duration("delay"))
            : new ScheduledBackoff(fields.durations("delays"));
    return jitter(fields) == Jitter.NONE ? backoff : backoff.withJitter(jitter(fields));
  }

  private static ExponentialBackoff exponential(Fields fields, String minKey, String maxKey) {
    Duration min = fields.has(minKey) ? fields.duration(minKey) : null;
    Duration max = null;
    if (fields.has(maxKey)) {
      max = isLimited(fields, maxKey) ? fields.duration(maxKey) : Durations.FOREVER;
    }
    if (min != null && max != null && max.compareTo(min) < 0) {
      throw fields.refusal(maxKey, "be at least " + minKey + " (" + Durations.show(min) + ")");
    }
    Double factor = fields.has("factor") ? fields.number("factor", 1) : null;
    ExponentialBackoff backoff = RetryPolicy.DEFAULT_BACKOFF.with(min, factor, max);
    if (factor != null) {
      Warnings.ifFactorIsIdle("A retry policy", backoff.minDelay(), factor, backoff.maxDelay());
    }
    return backoff;
  }

  private static Jitter jitter(Fields fields) {
    if (!fields.has("jitter")) {
      return Jitter.NONE;
    }
    return Stream.of(Jitter.values())
        .filter(jitter -> fields.isWord("jitter", jitter.name()))
        .findFirst()
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    fields.refusal("jitter", "be none, full or half").getMessage()
                        + "; with minDelay and maxDelay it may be "
                        + DECORRELATED
                        + " too"));
  }
}
