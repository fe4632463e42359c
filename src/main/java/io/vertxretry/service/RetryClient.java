package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Retry;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Timings;
import java.time.Duration;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Calls a {@link RetryVerticle}. It is immutable and thread-safe.
 *
 * <p>A call that the verticle refuses, or a job that does not succeed, fails with a {@link
 * JobException}. A call that no verticle answers fails with the bus's {@link ReplyException}.
 */
public final class RetryClient {
  /** Lets the job's own ending arrive before the caller stops listening for it. */
  private static final Duration GRACE = Duration.ofSeconds(15);

  private static final Duration BUS_TIMEOUT = Duration.ofMillis(DeliveryOptions.DEFAULT_TIMEOUT);

  private final Vertx vertx;
  private final Retry once;
  private final String address;
  private final @Nullable Duration replyTimeout;

  private RetryClient(Vertx vertx, String address, @Nullable Duration replyTimeout) {
    this.vertx = vertx;
    this.once = Retry.create(vertx, RetryPolicy.defaults().withAttempts(1));
    this.address = address;
    this.replyTimeout = replyTimeout;
  }

  /** Returns a client of the verticle at {@value RetryVerticle#ADDRESS}. */
  public static RetryClient create(Vertx vertx) {
    return create(vertx, RetryVerticle.ADDRESS);
  }

  /**
   * Returns a client of the verticle at the address.
   *
   * @throws IllegalArgumentException if the address is blank
   */
  public static RetryClient create(Vertx vertx, String address) {
    return new RetryClient(Check.notNull(vertx, "vertx"), Check.notBlank(address, "address"), null);
  }

  /**
   * Returns a copy that waits this long for any reply. By default {@link #run} waits out the
   * deadline of the job's own policy, or else an hour, and other calls wait 30 s.
   *
   * @throws IllegalArgumentException unless the timeout is positive
   */
  public RetryClient withReplyTimeout(Duration replyTimeout) {
    return new RetryClient(vertx, address, Check.positive(replyTimeout, "replyTimeout"));
  }

  /**
   * Runs a job to its end. With a store, this follows the job when its node stops or dies. With
   * none, it fails with {@link JobException.Code#UNKNOWN_ID} once a lost node's lease has lapsed.
   */
  public Future<JobStatus> run(Job job) {
    JsonObject json = Check.notNull(job, "job").toMessage();
    String idKey = Fields.spellingIn(json, "id");
    json.getMap().putIfAbsent(idKey, UUID.randomUUID().toString());
    String id = String.valueOf(json.getValue(idKey));
    long timeout = millis(usualTimeout(json));
    String ticket = Long.toString(Protocol.newTicket());
    // Whatever the reply timeout, since a question to a node that has just died is never answered.
    Future<JobStatus> ending =
        new JobWatch(
                vertx,
                id,
                () ->
                    send(
                        address,
                        JsonObject.of("id", id),
                        options("status", Timings.get().watch())
                            .addHeader(Protocol.TICKET_HEADER, ticket)))
            .watch(
                send(
                        address,
                        json,
                        options("run", timeout).addHeader(Protocol.TICKET_HEADER, ticket))
                    .map(reply -> JobStatus.fromJson(reply.body())),
                timeout);
    // As a task of one attempt, so that the wait ends when the caller is undeployed.
    return once.run(() -> ending);
  }

  static Duration usualTimeout(JsonObject job) {
    return deadline(job).plus(GRACE);
  }

  private static Duration deadline(JsonObject job) {
    if (!(job.getValue(Fields.spellingIn(job, "policy")) instanceof JsonObject policy)) {
      return Protocol.DEFAULT_MAX_DEADLINE;
    }
    try {
      // Only this key, so that the verticle alone warns of the others.
      String key = Fields.spellingIn(policy, "deadline");
      Duration own =
          policy.containsKey(key)
              ? RetryPolicy.fromJson(JsonObject.of(key, policy.getValue(key))).deadline()
              : null;
      return own == null ? Protocol.DEFAULT_MAX_DEADLINE : Duration.ofNanos(Durations.nanos(own));
    } catch (IllegalArgumentException malformed) {
      // The verticle will say so at once.
      return Duration.ZERO;
    }
  }

  /** Starts a job, and gives its id as soon as it is stored and can be aborted. */
  public Future<String> submit(Job job) {
    return request(address, "submit", Check.notNull(job, "job").toMessage())
        .map(reply -> reply.getString("id"));
  }

  /**
   * Starts a job unless a status with its id is still kept, and tells whether it did. So this is
   * safe to repeat after a 503 or a timeout. A job with no id fails with {@link
   * JobException.Code#MALFORMED}.
   */
  public Future<Boolean> submitIfAbsent(Job job) {
    return request(address, "submitIfAbsent", Check.notNull(job, "job").toMessage())
        .map(reply -> reply.getBoolean("created"));
  }

  /** Asks where a job stands. */
  public Future<JobStatus> status(String id) {
    return request(address, "status", JsonObject.of("id", Check.notNull(id, "id")))
        .map(JobStatus::fromJson);
  }

  /**
   * Aborts the jobs and tasks that have the id, on every node, and gives their number. By then a
   * job's status is final, and its id can be used again.
   */
  public Future<Integer> abort(String id) {
    return abort(JsonObject.of("id", Check.notNull(id, "id")));
  }

  /** As {@link #abort(String)}, with a reason. */
  public Future<Integer> abort(String id, String reason) {
    return abort(
        JsonObject.of("id", Check.notNull(id, "id"), "reason", Check.notNull(reason, "reason")));
  }

  private Future<Integer> abort(JsonObject order) {
    return request(Retry.ABORT_ADDRESS, "abort", order).map(reply -> reply.getInteger("aborted"));
  }

  /** Aborts the jobs and tasks of the group, on every node, and gives their number. */
  public Future<Integer> abortGroup(String group) {
    return abort(JsonObject.of("group", Check.notNull(group, "group")));
  }

  /** As {@link #abortGroup(String)}, with a reason. */
  public Future<Integer> abortGroup(String group, String reason) {
    return abort(
        JsonObject.of(
            "group", Check.notNull(group, "group"), "reason", Check.notNull(reason, "reason")));
  }

  /**
   * Gives one page of a store's jobs.
   *
   * @param query any of {@code id}, {@code group}, {@code target}, {@code state}, {@code since} and
   *     {@code until} (ISO instants), {@code order} ("newest"), {@code limit} (100, and at most
   *     1,000) and {@code after}, which is the {@link JobPage#next()} of the page before
   */
  public Future<JobPage> list(JsonObject query) {
    return admin("list", Check.notNull(query, "query"))
        .map(
            page ->
                new JobPage(
                    page.getJsonArray("jobs").stream()
                        .map(status -> JobStatus.fromJson((JsonObject) status))
                        .toList(),
                    page.getString("next")));
  }

  /**
   * Starts a store's failed job over, and gives its id. It fails with {@link
   * JobException.Code#UNKNOWN_ID}, or with {@link JobException.Code#ALREADY_RUNNING} if the job has
   * not failed.
   */
  public Future<String> redrive(String id) {
    return admin("redrive", JsonObject.of("id", Check.notNull(id, "id")))
        .map(reply -> reply.getString("id"));
  }

  /**
   * Gives a stored job as it was submitted, while it is running or has failed, or while {@code
   * history} keeps it. Otherwise it fails with {@link JobException.Code#UNKNOWN_ID}.
   */
  public Future<Job> job(String id) {
    return admin("job", JsonObject.of("id", Check.notNull(id, "id"))).map(Job::fromJson);
  }

  /**
   * Makes the stored jobs that are waiting due now, and gives their number.
   *
   * @param query any of {@code id}, {@code group}, {@code target}, {@code state}, {@code since} and
   *     {@code until}, with at least one of the first three or else {@code "all": true}
   */
  public Future<Integer> retryNow(JsonObject query) {
    return change("retryNow", query);
  }

  /**
   * Starts each failed job that the query matches over, once, and gives their number. The query is
   * as for {@link #retryNow}.
   */
  public Future<Integer> redriveAll(JsonObject query) {
    return change("redriveAll", query);
  }

  /**
   * Starts over, once, each match that has ended in any state and whose job is kept, and gives
   * their number. With no {@code history}, only failed jobs are kept. The query is as for {@link
   * #retryNow}.
   */
  public Future<Integer> resend(JsonObject query) {
    return change("resend", query);
  }

  /**
   * Gives a job's latest 100 attempts, oldest first. Each has {@code number}, {@code startedAt} and
   * {@code durationMs}, {@code status} and {@code response} if HTTP answered, and {@code error} if
   * it failed. It needs {@code history} in the verticle's config, and fails with {@link
   * JobException.Code#UNKNOWN_ID}.
   */
  public Future<JsonArray> attempts(String id) {
    return admin("attempts", JsonObject.of("id", Check.notNull(id, "id")))
        .map(reply -> reply.getJsonArray("attempts"));
  }

  /**
   * Deletes the stored jobs that the query matches, aborting those that are running, and gives
   * their number. The query is as for {@link #retryNow}.
   */
  public Future<Integer> delete(JsonObject query) {
    return change("delete", query);
  }

  /**
   * Gives {@code running}, {@code due}, {@code failed}, {@code oldestDueMs}, {@code outbox} and
   * {@code targets}, which may be 10 s old. It fails with {@link JobException.Code#UNAVAILABLE}
   * while the store is unreachable.
   */
  public Future<JsonObject> stats() {
    return admin("stats", new JsonObject());
  }

  /**
   * Starts no further attempt of a group's or a target's jobs, on any node, until {@link #resume}.
   * New jobs are still accepted, and deadlines still pass. It needs a store.
   *
   * @param scope {@code {"group"}} or {@code {"target"}}
   */
  public Future<Void> pause(JsonObject scope) {
    return admin("pause", Check.notNull(scope, "scope")).mapEmpty();
  }

  /** Ends a {@link #pause}. A limit stays. */
  public Future<Void> resume(JsonObject scope) {
    return admin("resume", Check.notNull(scope, "scope")).mapEmpty();
  }

  /**
   * Spaces the attempts of a group or a target evenly, on each node. It needs a store.
   *
   * @param limit {@code group} or {@code target}, and {@code perSecond}. Without that, the limit is
   *     removed
   */
  public Future<Void> limit(JsonObject limit) {
    return admin("limit", Check.notNull(limit, "limit")).mapEmpty();
  }

  /**
   * Gives each pause and limit: its {@code group} or {@code target}, {@code paused}, and {@code
   * perSecond} if it has one.
   */
  public Future<JsonArray> limits() {
    return admin("limits", new JsonObject()).map(reply -> reply.getJsonArray("limits"));
  }

  private Future<JsonObject> admin(String action, JsonObject body) {
    return request(address + Protocol.ADMIN_SUFFIX, action, body);
  }

  private Future<Integer> change(String action, JsonObject query) {
    return change(action, Check.notNull(query, "query").copy(), "0", 0);
  }

  /** In as many calls as it takes, so that none times out. */
  private Future<Integer> change(String action, JsonObject query, String after, int before) {
    return send(
            address + Protocol.ADMIN_SUFFIX,
            query,
            options(action, millis(BUS_TIMEOUT)).addHeader(Protocol.AFTER_HEADER, after))
        .compose(
            reply -> {
              int count = before + reply.body().getInteger("count");
              String next = reply.body().getString("next");
              return next == null
                  ? Future.succeededFuture(count)
                  : change(action, query, next, count);
            });
  }

  private Future<JsonObject> request(String to, String action, JsonObject body) {
    return send(to, body, options(action, millis(BUS_TIMEOUT))).map(Message::body);
  }

  private static DeliveryOptions options(String action, long timeoutMillis) {
    return new DeliveryOptions().addHeader("action", action).setSendTimeout(timeoutMillis);
  }

  private Future<Message<JsonObject>> send(String to, JsonObject body, DeliveryOptions options) {
    return vertx
        .eventBus()
        .<JsonObject>request(to, body, options)
        .recover(error -> Future.failedFuture(translate(error)));
  }

  private long millis(Duration usualTimeout) {
    return Durations.millis(replyTimeout != null ? replyTimeout : usualTimeout);
  }

  private static Throwable translate(Throwable error) {
    JobException known =
        error instanceof ReplyException reply
            ? JobException.of(reply.failureCode(), String.valueOf(reply.getMessage()))
            : null;
    return known != null ? known : error;
  }
}
