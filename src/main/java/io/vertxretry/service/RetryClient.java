package io.vertxretry.service;

import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Operation;
import io.vertxretry.Retry;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicBoolean;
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

  private static final long CHECK_MILLIS = 5_000;

  private static final RetryPolicy POLLING =
      RetryPolicy.defaults()
          .withUnlimitedAttempts()
          .withBackoff(Backoff.exponential(Duration.ofMillis(1), 2, Duration.ofMillis(100)))
          .withDeadline(Duration.ofSeconds(2))
          .retryIf(error -> false);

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
   * Runs a job to its end. If the node that has it is lost, this fails with {@link
   * JobException.Code#UNKNOWN_ID} once the job's lease has lapsed.
   */
  public Future<JobStatus> run(Job job) {
    JsonObject json = Check.notNull(job, "job").toJson();
    json.getMap().putIfAbsent("id", UUID.randomUUID().toString());
    Promise<JobStatus> answer = Promise.promise();
    request(address, "run", json, usualTimeout(json))
        .map(JobStatus::fromJson)
        .onComplete(answer::tryComplete, answer::tryFail);
    watch(String.valueOf(json.getValue("id")), answer);
    // As a task of one attempt, so that the wait ends when the caller is undeployed.
    return once.run(answer::future);
  }

  /** Asks after a job while its caller waits, since a killed node sends no reply. */
  private void watch(String id, Promise<JobStatus> answer) {
    AtomicBoolean wasMissing = new AtomicBoolean();
    Handler<AsyncResult<JobStatus>> check =
        status -> {
          boolean missing = isMissing(status.cause());
          // Twice, since a status may have been dropped while the reply was on its way.
          if (wasMissing.getAndSet(missing) && missing) {
            answer.tryFail(
                new JobException(
                    JobException.Code.UNKNOWN_ID,
                    "job " + Check.show(id) + " was lost with its node"));
          }
        };
    long timer = vertx.setPeriodic(CHECK_MILLIS, tick -> status(id).onComplete(check));
    answer.future().onComplete(done -> vertx.cancelTimer(timer));
  }

  private static boolean isMissing(@Nullable Throwable error) {
    return (error instanceof JobException refusal && refusal.code() == JobException.Code.UNKNOWN_ID)
        || (error instanceof ReplyException reply
            && reply.failureType() == ReplyFailure.NO_HANDLERS);
  }

  static Duration usualTimeout(JsonObject job) {
    return deadline(job).plus(GRACE);
  }

  private static Duration deadline(JsonObject job) {
    try {
      Duration own =
          job.getValue("policy") instanceof JsonObject policy
              ? RetryPolicy.fromJson(policy).deadline()
              : null;
      return own == null
          ? ServiceConfig.DEFAULT_MAX_DEADLINE
          : Duration.ofNanos(Durations.nanos(own));
    } catch (IllegalArgumentException malformed) {
      // The verticle will say so at once.
      return Duration.ZERO;
    }
  }

  /** Starts a job, and gives its id as soon as it can be aborted. */
  public Future<String> submit(Job job) {
    return request(address, "submit", Check.notNull(job, "job").toJson())
        .map(reply -> reply.getString("id"));
  }

  /** Asks where a job stands. */
  public Future<JobStatus> status(String id) {
    return request(address, "status", JsonObject.of("id", Check.notNull(id, "id")))
        .map(JobStatus::fromJson);
  }

  /**
   * Aborts the jobs and tasks that have the id, on every node, and gives their number. It waits up
   * to 2 s for the job's status to be final, so that the id can be used again at once.
   */
  public Future<Integer> abort(String id) {
    return abortOne(JsonObject.of("id", Check.notNull(id, "id")));
  }

  /** As {@link #abort(String)}, with a reason. */
  public Future<Integer> abort(String id, String reason) {
    return abortOne(
        JsonObject.of("id", Check.notNull(id, "id"), "reason", Check.notNull(reason, "reason")));
  }

  /** An abort is answered once the task's ending is decided, which is before it is stored. */
  private Future<Integer> abortOne(JsonObject order) {
    return abort(order)
        .compose(
            count ->
                count == 0
                    ? Future.succeededFuture(count)
                    : finalStatus(order.getString("id")).otherwiseEmpty().map(count));
  }

  private Future<JobStatus> finalStatus(String id) {
    return once.with(unused -> POLLING)
        .run(
            Operation.of(() -> status(id))
                .retryIfResult(status -> status.state() == JobStatus.State.RUNNING));
  }

  private Future<Integer> abort(JsonObject order) {
    return request(Retry.ABORT_ADDRESS, "abort", order).map(reply -> reply.getInteger("aborted"));
  }

  /**
   * Aborts the jobs and tasks of the group, on every node, and gives their number. Their statuses
   * may follow a moment later.
   */
  public Future<Integer> abortGroup(String group) {
    return abort(JsonObject.of("group", Check.notNull(group, "group")));
  }

  /** As {@link #abortGroup(String)}, with a reason. */
  public Future<Integer> abortGroup(String group, String reason) {
    return abort(
        JsonObject.of(
            "group", Check.notNull(group, "group"), "reason", Check.notNull(reason, "reason")));
  }

  private Future<JsonObject> request(String to, String action, JsonObject body) {
    return request(to, action, body, Duration.ofMillis(DeliveryOptions.DEFAULT_TIMEOUT));
  }

  private Future<JsonObject> request(
      String to, String action, JsonObject body, Duration usualTimeout) {
    long timeout =
        Durations.millisUp(Durations.nanos(replyTimeout != null ? replyTimeout : usualTimeout));
    return vertx
        .eventBus()
        .<JsonObject>request(
            to, body, new DeliveryOptions().addHeader("action", action).setSendTimeout(timeout))
        .compose(
            reply -> Future.succeededFuture(reply.body()),
            error -> Future.failedFuture(translate(error)));
  }

  private static Throwable translate(Throwable error) {
    JobException known =
        error instanceof ReplyException reply
            ? JobException.of(reply.failureCode(), String.valueOf(reply.getMessage()))
            : null;
    return known != null ? known : error;
  }
}
