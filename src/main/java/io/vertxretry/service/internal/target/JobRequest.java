package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JsonSize;
import io.vertxretry.service.internal.protocol.Protocol;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * A job as it was sent, checked against the config.
 *
 * @param weight an estimate of the memory that the job takes while a node holds it
 */
public record JobRequest(
    JsonObject json, String id, JobLabels labels, RetryPolicy policy, Target target, long weight) {
  /** The task, its timers, two errors and a short response. */
  private static final int OVERHEAD = 2 << 10;

  /**
   * Throws IllegalArgumentException for a malformed job, and a Refusal for any other that is
   * refused.
   *
   * @param knownId the id that a stored job was given, or null for a new job
   */
  public static JobRequest read(JsonObject json, ServiceConfig config, @Nullable String knownId) {
    Fields fields = fields(json);
    // Unguessable, since whoever knows an id can read the job's result.
    String id =
        knownId != null
            ? knownId
            : fields.has("id") ? Protocol.name(fields, "id") : UUID.randomUUID().toString();
    JobLabels labels =
        new JobLabels(
            fields.has("group") ? Protocol.name(fields, "group") : null,
            config.policies().nameIn(fields),
            fields.has("notify") ? Protocol.name(fields, "notify") : null,
            0,
            false);
    RetryPolicy policy = config.policies().of(fields, labels.policy());

    Target target = target(fields, config);
    target.check(config.allowed());
    if (labels.notifyAddress() != null) {
      config.allowed().checkAddress(labels.notifyAddress(), "notify");
    }
    return new JobRequest(json, id, labels, policy, target, weight(json, target.weight(), config));
  }

  public static Fields fields(JsonObject json) {
    return Fields.of(json, "id", "group", "policy", "notify", "eventBus", "http");
  }

  /** Reads the target, allowed or not. */
  public static Target target(Fields job, ServiceConfig config) {
    String kind = job.either("eventBus", "http");
    if (!job.has(kind)) {
      throw new IllegalArgumentException("a job must have either eventBus or http");
    }
    return kind.equals("http") ? HttpTarget.read(job, config) : BusTarget.read(job, config);
  }

  public static long weight(JsonObject json, long targetWeight, ServiceConfig config) {
    JsonSize size = JsonSize.ofJob(json);
    return OVERHEAD + size.heap() + targetWeight + config.storedCopies() * size.encoded();
  }

  public long deadlineMillis() {
    return Durations.millis(requireNonNull(policy.deadline()));
  }
}
