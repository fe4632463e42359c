package io.vertxretry.service;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.protocol.EncodedBody;
import java.util.LinkedHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A job for a {@link RetryClient} to send. It is immutable: each {@code with} method returns a
 * changed copy. The verticle checks the values, and refuses a bad one with {@link
 * JobException.Code#MALFORMED}.
 */
public final class Job {
  private static final Pattern HOST =
      Pattern.compile(
          "(?is)https?://(?:[^/?#]*@)?((?:[\\w.-]+|\\[[0-9a-f:.]+])(?::\\d+)?)(?:[/?#].*)?");

  private final JsonObject json;

  private Job(JsonObject json) {
    this.json = json;
  }

  /**
   * Returns a job that sends a request to an event-bus address. The body is any JSON value.
   *
   * @throws IllegalArgumentException if the body is bytes, which would arrive as Base64 text
   */
  public static Job eventBus(String address, @Nullable Object body) {
    if (isBinary(body)) {
      throw Check.refusal("body", "be a JSON value", body);
    }
    return fromJson(
        JsonObject.of(
            "eventBus", JsonObject.of("address", Check.notNull(address, "address"), "body", body)));
  }

  /** Returns a job that sends an HTTP request. */
  public static Job http(HttpMethod method, String url) {
    return new Job(
        JsonObject.of(
            "http",
            JsonObject.of(
                "method",
                Check.notNull(method, "method").name(),
                "url",
                Check.notNull(url, "url"))));
  }

  /**
   * Returns a job that sends an HTTP request with a body: text, a buffer, or any other JSON value.
   * A byte array is not copied, so that a large body needs its memory only once: do not change it
   * afterwards.
   */
  public static Job http(HttpMethod method, String url, Object body) {
    Job job = http(method, url);
    // JSON copies a buffer each time that it is copied itself, and an array never.
    Object kept =
        Check.notNull(body, "body") instanceof Buffer buffer
            ? buffer.getBytes()
            : EncodedBody.of(body);
    job.json.getJsonObject("http").put(isBinary(body) ? "bodyBase64" : "body", kept);
    return kept instanceof EncodedBody || kept instanceof String ? job : fromJson(job.json);
  }

  private static boolean isBinary(@Nullable Object body) {
    return body instanceof Buffer || body instanceof byte[];
  }

  /** Returns the job that the JSON describes, such as the {@code job} of a dead letter. */
  public static Job fromJson(JsonObject json) {
    try {
      return new Job(Check.notNull(json, "json").copy());
    } catch (IllegalStateException notJson) {
      throw new IllegalStateException(
          "a job and its body may hold only JSON values, so convert an object with JsonObject.mapFrom: "
              + notJson.getMessage(),
          notJson);
    }
  }

  /** Names the job. While it runs, no other may have this id. The default is random. */
  public Job withId(String id) {
    return with("id", id);
  }

  /** Puts the job in a group, which one message aborts. */
  public Job withGroup(String group) {
    return with("group", group);
  }

  /** Picks a policy from the verticle's config. */
  public Job withPolicy(String name) {
    return with("policy", name);
  }

  /** Gives the job a policy of its own, as {@link RetryPolicy#fromJson} reads it. */
  public Job withPolicy(JsonObject policy) {
    return with("policy", Check.notNull(policy, "policy").copy());
  }

  /** Has the job's final status published to the address. See {@link JobStatus#fromJson}. */
  public Job withNotify(String address) {
    return with("notify", address);
  }

  /** Sets a header of the message or the HTTP request. */
  public Job withHeader(String name, String value) {
    JsonObject copy = toMessage();
    JsonObject http = part(copy, "http");
    JsonObject target =
        Check.notNull(http != null ? http : part(copy, "eventBus"), "the job's eventBus or http");
    JsonObject headers = requireNonNullElse(part(target, "headers"), new JsonObject());
    put(target, "headers", headers.put(Check.notNull(name, "name"), Check.notNull(value, "value")));
    return new Job(copy);
  }

  /**
   * Says that the receiver of this HTTP request is idempotent, so that it is retried whatever its
   * method. A job for the event bus is always taken to be so, and stays as it is.
   */
  public Job withIdempotent() {
    JsonObject http = part(json, "http");
    return http == null
        ? this
        : with("http", put(new JsonObject(new LinkedHashMap<>(http.getMap())), "idempotent", true));
  }

  private Job with(String key, Object value) {
    return new Job(
        put(new JsonObject(new LinkedHashMap<>(json.getMap())), key, Check.notNull(value, key)));
  }

  // JSON that came through fromJson may spell its keys in its own way.

  private static @Nullable JsonObject part(JsonObject json, String key) {
    return json.getValue(Fields.spellingIn(json, key)) instanceof JsonObject part ? part : null;
  }

  private static JsonObject put(JsonObject json, String key, Object value) {
    return json.put(Fields.spellingIn(json, key), value);
  }

  private static @Nullable String text(@Nullable JsonObject json, String key) {
    return json != null && json.getValue(Fields.spellingIn(json, key)) instanceof String text
        ? text
        : null;
  }

  /** Returns the job as the verticle reads it. */
  public JsonObject toJson() {
    return EncodedBody.plainCopy(json);
  }

  /** As {@link #toJson}, but a body that has been encoded stays so. */
  JsonObject toMessage() {
    return json.copy();
  }

  /**
   * Describes the job in one line. Of a URL it gives only the host, and it gives no header or body.
   */
  @Override
  public String toString() {
    JsonObject http = part(json, "http");
    Matcher host = HOST.matcher(requireNonNullElse(text(http, "url"), "").strip());
    return new Description("Job")
        .add("id", text(json, "id"))
        .add("group", text(json, "group"))
        .add("policy", text(json, "policy"))
        .add("address", text(part(json, "eventBus"), "address"))
        .add("method", text(http, "method"))
        .add("host", host.matches() ? host.group(1) : null)
        .toString();
  }
}
