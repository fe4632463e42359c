package io.vertxretry.service.internal.config;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.internal.input.Warnings;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.protocol.JsonSize;
import java.time.Duration;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The config's policies, and those that jobs bring. Each has the limits that every job must have.
 */
public final class Policies {
  private static final String DEFAULT = "default";
  private static final Duration DEFAULT_ATTEMPT_TIMEOUT = Duration.ofSeconds(30);
  private static final int REMEMBERED = 100;
  private static final int LONGEST_REMEMBERED = 1000;

  private final Duration maxDeadline;
  private final Map<String, RetryPolicy> named = new TreeMap<>();

  /** Callers send the same few again and again. Each is read, and warned of, once. */
  private final Map<String, RetryPolicy> brought = new ConcurrentHashMap<>();

  Policies(Fields config, Duration maxDeadline) {
    this.maxDeadline = maxDeadline;
    named.put(DEFAULT, bounded(RetryPolicy.defaults()));
    if (config.has("policies")) {
      Fields policies = config.map("policies");
      for (String name : policies.keys()) {
        named.put(name, read(policies, name));
        warnIfCutShort(policies, name);
      }
    }
  }

  public Duration maxDeadline() {
    return maxDeadline;
  }

  /** A list of waits is meant to be gone through, and its deadline is not in sight. */
  private void warnIfCutShort(Fields policies, String name) {
    Fields policy = policies.map(name);
    JsonObject json = policy.json();
    String delays = Fields.spellingIn(json, "delays");
    if (!json.containsKey(delays) || json.containsKey(Fields.spellingIn(json, "deadline"))) {
      return;
    }
    long total =
        policy.durations(delays).stream().mapToLong(Durations::nanos).reduce(0, Durations::add);
    if (total >= Durations.nanos(maxDeadline)) {
      Warnings.log(
          policy.path(delays)
              + " will not all be used: they come to more than maxDeadline ("
              + Durations.show(maxDeadline)
              + ")");
    }
  }

  /** Returns the name of a job's policy, or null if it has one of its own. */
  public @Nullable String nameIn(Fields job) {
    if (!job.has("policy")) {
      return DEFAULT;
    }
    if (job.value("policy") instanceof JsonObject) {
      return null;
    }
    if (job.value("policy") instanceof String name && named.containsKey(name)) {
      return name;
    }
    IllegalArgumentException unknown =
        job.refusal("policy", "be an object or one of " + String.join(", ", named.keySet()));
    throw job.value("policy") instanceof String
        ? new NotConfigured(String.valueOf(unknown.getMessage()))
        : unknown;
  }

  /** Returns a job's policy, given what {@link #nameIn} said. */
  public RetryPolicy of(Fields job, @Nullable String name) {
    if (name != null) {
      return requireNonNull(named.get(name));
    }
    JsonObject json = job.map("policy").json();
    if (JsonSize.ofJob(json).encoded() > LONGEST_REMEMBERED) {
      return read(job, "policy");
    }
    if (brought.size() > REMEMBERED) {
      brought.clear();
    }
    return brought.computeIfAbsent(json.encode(), text -> read(job, "policy"));
  }

  private RetryPolicy read(Fields fields, String key) {
    JsonObject json = fields.map(key).json();
    RetryPolicy policy;
    try {
      policy = RetryPolicy.fromJson(json);
    } catch (IllegalArgumentException bad) {
      throw new IllegalArgumentException(fields.path(key) + ": " + bad.getMessage(), bad);
    }
    Duration deadline = policy.deadline();
    if (deadline != null && deadline.compareTo(maxDeadline) > 0) {
      String rule = "be at most maxDeadline (" + Durations.show(maxDeadline) + ")";
      throw new NotConfigured(
          fields.path(key) + ": " + Check.refusal("deadline", rule, deadline).getMessage());
    }
    return bounded(policy);
  }

  private RetryPolicy bounded(RetryPolicy policy) {
    return policy
        .withDeadline(requireNonNullElse(policy.deadline(), maxDeadline))
        .withAttemptTimeout(requireNonNullElse(policy.attemptTimeout(), DEFAULT_ATTEMPT_TIMEOUT));
  }
}
