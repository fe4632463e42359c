package io.vertxretry.service.internal.actions;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.config.Url;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.Limit;
import java.time.DateTimeException;
import java.time.OffsetDateTime;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the queries of the admin actions. */
final class Queries {

  private static final int LONGEST_TARGET = 300;

  private Queries() {}

  static Fields ofList(JsonObject body) {
    return Fields.of(
        body, "id", "group", "target", "state", "since", "until", "order", "limit", "after");
  }

  /** Reads a query that changes jobs, which must not match all of them by mistake. */
  static JobQuery ofChange(JsonObject body) {
    Fields fields = Fields.of(body, "id", "group", "target", "state", "since", "until", "all");
    boolean isForAll = fields.flag("all");
    if (!isForAll && Stream.of("id", "group", "target").noneMatch(fields::has)) {
      throw new IllegalArgumentException(
          "the query must have an id, a group or a target, or \"all\": true");
    }
    return read(fields);
  }

  static void checkEmpty(JsonObject body, String action) {
    if (!body.isEmpty()) {
      throw new IllegalArgumentException(
          "the body of "
              + action
              + " must be {}, but had "
              + Check.show(body.fieldNames().iterator().next()));
    }
  }

  /** Reads what a pause or a limit is for. */
  static Limit.Scope scope(Fields fields) {
    String key = fields.either("group", "target");
    if (!fields.has(key)) {
      throw new IllegalArgumentException("either group or target must be given");
    }
    String name = key.equals("group") ? Protocol.name(fields, key) : target(fields);
    return new Limit.Scope(
        key.equals("group"),
        key.equals("target") && name.matches(".*:\\d+") ? name.toLowerCase(Locale.ROOT) : name);
  }

  private static String target(Fields fields) {
    String target = fields.exactText("target");
    if (target.length() > LONGEST_TARGET) {
      throw fields.refusal("target", "have at most " + LONGEST_TARGET + " characters");
    }
    if (target.matches("(?is)https?(://| ).*")) {
      throw new IllegalArgumentException(
          "target must be host:port or a bus address, as a status has it, but was a URL");
    }
    // As a job's URL is read, so that a name may have any letters.
    return !target.chars().allMatch(c -> c < 128) && target.matches("[^/@ ]+\\.[^/@ ]+:\\d+")
        ? Url.parse("http://" + target, "target").hostAndPort()
        : target;
  }

  static JobQuery read(Fields fields) {
    return new JobQuery(
        fields.has("id") ? Protocol.name(fields, "id") : null,
        fields.has("group") ? Protocol.name(fields, "group") : null,
        fields.has("target") ? TargetNames.meant(target(fields)) : List.of(),
        fields.has("state")
            ? List.of(JobState.of(fields.text("state").toLowerCase(Locale.ROOT)))
            : List.of(JobState.values()),
        instant(fields, "since", 0),
        instant(fields, "until", Long.MAX_VALUE),
        false,
        false);
  }

  /** Rounds up, since a start is a whole number of milliseconds. */
  private static long instant(Fields fields, String key, long fallback) {
    try {
      return fields.value(key) == null
          ? fallback
          : OffsetDateTime.parse(String.valueOf(fields.value(key)).strip())
              .toInstant()
              .plusNanos(999_999)
              .toEpochMilli();
    } catch (DateTimeException | ArithmeticException bad) {
      throw fields.refusal(key, "be an ISO instant, such as 2026-01-05T09:30:00Z");
    }
  }

  static boolean isNewestFirst(Fields fields) {
    if (fields.value("order") != null
        && !fields.isWord("order", "newest")
        && !fields.isWord("order", "oldest")) {
      throw fields.refusal("order", "be oldest or newest");
    }
    return fields.isWord("order", "newest");
  }

  /** Null is the first page, so that a loop can pass on what it last got. */
  static long cursor(@Nullable Object after, String field) {
    if (after == null) {
      return 0;
    }
    if (after instanceof String next && next.matches("\\d{1,18}")) {
      return Long.parseLong(next);
    }
    throw Check.refusal(field, "be the next of an earlier page", after);
  }
}
