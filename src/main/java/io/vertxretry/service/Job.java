package io.vertxretry.service;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.policy.RetryPolicy;
import org.jspecify.annotations.Nullable;

/**
 * A job for a {@link RetryClient} to send. It is immutable: each {@code with} method returns a
 * changed copy. The verticle checks the values, and refuses a bad one with {@link
 * JobException.Code#MALFORMED}.
 */
public final class Job {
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
   */
  public static Job http(HttpMethod method, String url, Object body) {
    Job job = http(method, url);

    job.json
        .getJsonObject("http")
        .put(isBinary(Check.notNull(body, "body")) ? "bodyBase64" : "body", body);
    return fromJson(job.json);
  }

  private static boolean isBinary(@Nullable Object body) {
    return body instanceof Buffer || body instanceof byte[];
  }

  /** Returns the job that the JSON describes, such as the {@code job} of a dead letter. */
  public static Job fromJson(JsonObject json) {
    return new Job(Check.notNull(json, "json").copy());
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
    JsonObject copy = toJson();
    JsonObject target = copy.getJsonObject("http", copy.getJsonObject("eventBus"));
    JsonObject headers =
        Check.notNull(target, "the job's eventBus or http")
            .getJsonObject("headers", new JsonObject());
    target.put("headers", headers.put(Check.notNull(name, "name"), Check.notNull(value, "value")));
    return new Job(copy);
  }

  private Job with(String key, Object value) {
    return new Job(toJson().put(key, Check.notNull(value, key)));
  }

  /** Returns the job as the verticle reads it. */
  public JsonObject toJson() {
    return json.copy();
  }
}
