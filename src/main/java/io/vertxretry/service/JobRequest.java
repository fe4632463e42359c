package io.vertxretry.service;

import static java.util.Objects.requireNonNull;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryPolicy;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * A job as it was sent, checked against the config.
 *
 * @param policyName null if the job brought a policy of its own
 */
record JobRequest(
    JsonObject json,
    String id,
    @Nullable String group,
    @Nullable String policyName,
    RetryPolicy policy,
    @Nullable String notifyAddress,
    Target target) {
  private static final int LONGEST_NAME = 256;

  /**
   * Throws IllegalArgumentException for a malformed job, and JobException for any other refusal.
   */
  static JobRequest read(JsonObject json, ServiceConfig config) {
    Fields fields = Fields.of(json, "id", "group", "policy", "notify", "eventBus", "http");
    // Unguessable, since whoever knows an id can read the job's result.
    String id = fields.has("id") ? name(fields, "id") : UUID.randomUUID().toString();
    String group = fields.has("group") ? name(fields, "group") : null;
    String notifyAddress = fields.has("notify") ? name(fields, "notify") : null;
    String policyName = policyName(fields, config);
    RetryPolicy policy =
        policyName == null
            ? ServiceConfig.policy(fields, "policy", config.maxDeadline())
            : requireNonNull(config.policies().get(policyName));

    String kind = fields.either("eventBus", "http");
    if (!fields.has(kind)) {
      throw new IllegalArgumentException("a job must have either eventBus or http");
    }
    Target target =
        kind.equals("http") ? HttpTarget.read(fields, config) : BusTarget.read(fields, config);
    if (notifyAddress != null) {
      config.allowed().checkAddress(notifyAddress, "notify");
    }
    return new JobRequest(json, id, group, policyName, policy, notifyAddress, target);
  }

  /** Reads an id, a group or an address. */
  static String name(Fields fields, String key) {
    String name = fields.exactText(key);
    if (name.length() > LONGEST_NAME) {
      throw fields.refusal(key, "have at most " + LONGEST_NAME + " characters");
    }
    return name;
  }

  private static @Nullable String policyName(Fields fields, ServiceConfig config) {
    if (!fields.has("policy")) {
      return ServiceConfig.DEFAULT_POLICY;
    }
    if (fields.value("policy") instanceof JsonObject) {
      return null;
    }
    if (fields.value("policy") instanceof String name && config.policies().containsKey(name)) {
      return name;
    }
    throw fields.refusal(
        "policy", "be an object or one of " + String.join(", ", config.policies().keySet()));
  }
}
