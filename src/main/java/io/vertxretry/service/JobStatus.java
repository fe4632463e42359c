package io.vertxretry.service;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Protocol;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Where a job stands. */
public final class JobStatus {
  /** The states of a job. All but the first are final. */
  public enum State {
    /** In an attempt or a wait. */
    RUNNING,
    /** The target gave a result. */
    SUCCEEDED,
    /** The job gave up, or could not meet its deadline. */
    FAILED,
    /** The job was aborted, or with no store, its verticle was undeployed. */
    ABORTED
  }

  private final JsonObject json;
  private final String id;
  private final State state;
  private final int attempts;

  private JobStatus(JsonObject json) {
    this.json = json;
    this.id = Check.notNull(json.getString("id"), "id");
    this.attempts = Check.notNull(json.getInteger("attempts"), "attempts");
    this.state = State.valueOf(JobState.of(json.getValue("state")).name());
  }

  /**
   * Reads a status as the verticle writes it: in a reply, to {@code notify} or in a dead letter.
   *
   * @throws IllegalArgumentException if it has no known state
   */
  public static JobStatus fromJson(JsonObject json) {
    return new JobStatus(Check.notNull(json, "json").copy());
  }

  /** Returns the job's id. */
  public String id() {
    return id;
  }

  /** Returns the job's state. */
  public State state() {
    return state;
  }

  /**
   * Returns the job's group, or null if it has none. The answer to {@code run} leaves out this and
   * the next three.
   */
  public @Nullable String group() {
    return json.getString("group");
  }

  /** Returns where the job goes: {@code host:port}, or an event-bus address. */
  public @Nullable String target() {
    return json.getString("target");
  }

  /** Returns when the job was accepted, or last started over. */
  public @Nullable Instant startedAt() {
    return json.getInstant("startedAt");
  }

  /** Returns when the next attempt is due, or null unless the job is waiting. */
  public @Nullable Instant nextAttemptAt() {
    return json.getInstant("nextAttemptAt");
  }

  /** Returns the number of attempts that were started. */
  public int attempts() {
    return attempts;
  }

  /**
   * Returns the target's reply, or null if there is none. For HTTP it is a {@link JsonObject} with
   * {@code status}, {@code headers}, and {@code body} or {@code bodyBase64}.
   */
  public @Nullable Object result() {
    return json.getValue("result");
  }

  /**
   * Tells whether the job had a result that was too large to keep, or has since made room for
   * others.
   */
  public boolean resultDropped() {
    return json.getBoolean("resultDropped", false);
  }

  /** Returns the first error and at most the latest 31. The answer to {@code run} lists none. */
  public List<String> errors() {
    return json.getJsonArray("errors", new JsonArray()).stream().map(String::valueOf).toList();
  }

  /** Returns why the job failed or was aborted, or null. */
  public @Nullable JobException failure() {
    return JobException.of(json.getInteger("code", 0), json.getString("message", ""));
  }

  /** Returns the status as the verticle writes it, which {@link #fromJson} reads. */
  public JsonObject toJson() {
    return json.copy();
  }

  /** Names the job and its state. */
  @Override
  public String toString() {
    return "Job " + Check.show(id) + ": " + Protocol.word(state) + " at attempt " + attempts;
  }
}
