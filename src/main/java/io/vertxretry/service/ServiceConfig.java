package io.vertxretry.service;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryPolicy;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The verticle's config, checked. */
record ServiceConfig(
    String address,
    Map<String, RetryPolicy> policies,
    AllowList allowed,
    @Nullable String deadLetterAddress,
    @Nullable String eventsAddress,
    int maxJobs,
    int maxBodyBytes,
    Duration maxDeadline,
    Retention retention) {

  static final String DEFAULT_POLICY = "default";
  static final Duration DEFAULT_MAX_DEADLINE = Duration.ofHours(1);
  private static final Duration DEFAULT_ATTEMPT_TIMEOUT = Duration.ofSeconds(30);

  /** How much a node keeps of its jobs' final statuses. */
  record Retention(Duration ttl, int maxResults, int maxBytes) {}

  static ServiceConfig read(JsonObject json) {
    Fields fields =
        Fields.of(
            json,
            "address",
            "policies",
            "allowedHosts",
            "allowedAddresses",
            "deadLetterAddress",
            "eventsAddress",
            "maxJobs",
            "maxBodyBytes",
            "maxDeadline",
            "resultTtl",
            "maxResults",
            "maxResultBytes");
    String address = fields.has("address") ? fields.text("address") : RetryVerticle.ADDRESS;
    if (AllowList.isReserved(address)) {
      throw fields.refusal("address", "not be one that Vert.x or aborts use");
    }
    String deadLetters = outlet(fields, "deadLetterAddress", address);
    String events = outlet(fields, "eventsAddress", address);
    List<String> own =
        Stream.of(address, RetryVerticle.ADDRESS, deadLetters, events)
            .filter(Objects::nonNull)
            .toList();
    Duration maxDeadline = duration(fields, "maxDeadline", DEFAULT_MAX_DEADLINE);
    return new ServiceConfig(
        address,
        policies(fields, maxDeadline),
        AllowList.read(fields, own),
        deadLetters,
        events,
        count(fields, "maxJobs", 10_000),
        size(fields, "maxBodyBytes", 10 << 20),
        maxDeadline,
        new Retention(
            duration(fields, "resultTtl", Duration.ofMinutes(5)),
            count(fields, "maxResults", 100_000),
            size(fields, "maxResultBytes", 64 << 20)));
  }

  private static int count(Fields fields, String key, int fallback) {
    return fields.has(key) ? fields.count(key, 1) : fallback;
  }

  private static int size(Fields fields, String key, int fallback) {
    return fields.has(key) ? (int) fields.size(key, Integer.MAX_VALUE) : fallback;
  }

  private static Duration duration(Fields fields, String key, Duration fallback) {
    return fields.has(key) ? fields.positiveDuration(key) : fallback;
  }

  private static @Nullable String outlet(Fields fields, String key, String address) {
    if (!fields.has(key)) {
      return null;
    }
    String outlet = fields.text(key);
    if (outlet.equals(address) || AllowList.isReserved(outlet)) {
      throw fields.refusal(key, "not be one of the module's own addresses");
    }
    return outlet;
  }

  private static Map<String, RetryPolicy> policies(Fields fields, Duration maxDeadline) {
    Map<String, RetryPolicy> policies = new TreeMap<>();
    policies.put(DEFAULT_POLICY, bounded(RetryPolicy.defaults(), maxDeadline));
    if (fields.has("policies")) {
      Fields named = fields.map("policies");
      named.keys().forEach(name -> policies.put(name, policy(named, name, maxDeadline)));
    }
    return policies;
  }

  /** Reads the policy under a key, and gives it the limits that every job must have. */
  static RetryPolicy policy(Fields fields, String key, Duration maxDeadline) {
    JsonObject json = fields.map(key).json();
    try {
      return bounded(RetryPolicy.fromJson(json), maxDeadline);
    } catch (IllegalArgumentException bad) {
      throw new IllegalArgumentException(fields.path(key) + ": " + bad.getMessage(), bad);
    }
  }

  private static RetryPolicy bounded(RetryPolicy policy, Duration maxDeadline) {
    Duration deadline = Objects.requireNonNullElse(policy.deadline(), maxDeadline);
    if (deadline.compareTo(maxDeadline) > 0) {
      throw Check.refusal(
          "deadline", "be at most maxDeadline (" + Durations.show(maxDeadline) + ")", deadline);
    }
    return policy
        .withDeadline(deadline)
        .withAttemptTimeout(
            Objects.requireNonNullElse(policy.attemptTimeout(), DEFAULT_ATTEMPT_TIMEOUT));
  }
}
