package io.vertxretry.service.internal.intake;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JsonSize;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.OutboxTable;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.service.internal.target.Target;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Turns a row of the outbox into a job. It refuses none: a job that cannot run is put back, or
 * fails and says why, when it is claimed.
 */
final class OutboxRows {
  private static final Pattern LEADING_ID =
      Pattern.compile("\\s*\\{\\s*\"id\"\\s*:\\s*\"([^\"\\\\]{1,256})\"");
  private static final String NO_TARGET = TargetNames.ofAddress("(invalid job)");

  private static final int KEPT_OF_TOO_LARGE = 1_000;

  private OutboxRows() {}

  /**
   * Returns the longest row that could be a job which fits in memory. JSON's escapes may make a
   * body six times as long.
   */
  static long maxBytes(ServiceConfig config) {
    return Math.min(6L * config.maxBodyBytes() + (1 << 20), config.maxMemoryBytes() / 3);
  }

  static NewJob toJob(OutboxTable.Entry row, ServiceConfig config) {
    if (!row.whole()
        || JsonSize.heapOfText(row.text()) + row.text().length() > config.maxMemoryBytes()) {
      return tooLarge(row, config);
    }
    JsonObject json;
    try {
      json = StoredJob.decode(row.text().getBytes(UTF_8));
      if (JobRequest.weight(json, 0, config) > config.maxMemoryBytes()) {
        return tooLarge(row, config);
      }
    } catch (RuntimeException unreadable) {
      // The parser's message may quote a header.
      return rejected(
          row,
          unreadable instanceof IllegalArgumentException
              ? String.valueOf(unreadable.getMessage())
              : "the outbox row is not a JSON object, or is nested too deeply",
          config);
    }
    try {
      JobRequest job = JobRequest.read(json, config, null);
      return new NewJob(
          job.id(),
          job.labels(),
          job.target().name(),
          job.weight(),
          job.deadlineMillis(),
          StoredJob.encode(json),
          false,
          false);
    } catch (RuntimeException notForThisNode) {
      return unchecked(json, config);
    }
  }

  /** Keeps as much as can be read, since another node's config may suit the job. */
  private static NewJob unchecked(JsonObject json, ServiceConfig config) {
    Target target = orNull(() -> JobRequest.target(JobRequest.fields(json), config));
    JobLabels labels =
        new JobLabels(name(json, "group"), name(json, "policy"), name(json, "notify"), 0, true);
    return new NewJob(
        requireNonNullElse(name(json, "id"), UUID.randomUUID().toString()),
        labels,
        target == null ? NO_TARGET : target.name(),
        JobRequest.weight(json, target == null ? 0 : target.weight(), config),
        Durations.millis(config.policies().maxDeadline()),
        StoredJob.encode(json),
        false,
        false);
  }

  private static @Nullable String name(JsonObject json, String key) {
    return orNull(
        () ->
            Protocol.name(
                Fields.of(JsonObject.of(key, json.getValue(Fields.spellingIn(json, key))), key),
                key));
  }

  private static <T> @Nullable T orNull(Supplier<T> reading) {
    try {
      return reading.get();
    } catch (RuntimeException toldWhenItIsClaimed) {
      return null;
    }
  }

  private static NewJob tooLarge(OutboxTable.Entry row, ServiceConfig config) {
    String start = row.text().substring(0, Math.min(row.text().length(), KEPT_OF_TOO_LARGE));
    return rejected(
        new OutboxTable.Entry(row.serial(), start, false),
        "the outbox row is larger than maxBodyBytes and maxMemoryBytes allow",
        config);
  }

  private static NewJob rejected(OutboxTable.Entry row, String why, ServiceConfig config) {
    JsonObject json = StoredJob.rejected(why, row.text());
    Matcher id = LEADING_ID.matcher(row.text());
    return unchecked(id.lookingAt() ? json.put("id", id.group(1)) : json, config);
  }
}
