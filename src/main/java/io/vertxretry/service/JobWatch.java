package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Timings;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Asks after a job while the caller of {@code run} waits, since a node that has gone sends no
 * reply.
 */
final class JobWatch {

  /**
   * Until its job is in the store, an id is unknown. A service of 1.0, which knows no tickets, may
   * give the status of an earlier job.
   */
  private static final long STORING_MILLIS = 12_000;

  /** How long to wait for a service that went before it could say whether it has a store. */
  private static final long RESTART_MILLIS = 60_000;

  private final long checkMillis = Timings.get().watch();
  private final long firstCheckMillis = checkMillis / 5;
  private final long startTime = System.nanoTime();
  private final Vertx vertx;
  private final String id;
  private final Supplier<Future<Message<JsonObject>>> askStatus;
  private final Promise<JobStatus> answer = Promise.promise();

  // Guarded by this object's lock.
  private long timer = -1;
  private boolean isStored;
  private boolean wasRunning;
  private boolean wasMissing;
  private boolean wasFinal;

  /** Set once no reply will come, so that only the status can tell the end. */
  private boolean following;

  private long followMillis = checkMillis / 20;

  JobWatch(Vertx vertx, String id, Supplier<Future<Message<JsonObject>>> askStatus) {
    this.vertx = vertx;
    this.id = id;
    this.askStatus = askStatus;
  }

  /** Gives the job's ending, by the reply or by its status, within the time that the reply has. */
  Future<JobStatus> watch(Future<JobStatus> reply, long timeoutMillis) {
    long limit =
        vertx.setTimer(
            timeoutMillis,
            expired ->
                answer.tryFail(
                    new ReplyException(
                        ReplyFailure.TIMEOUT,
                        "Timed out after waiting "
                            + timeoutMillis
                            + " ms for job "
                            + Check.show(id))));
    checkAfter(firstCheckMillis);
    reply.onComplete(answer::tryComplete, this::refused);
    return answer
        .future()
        .andThen(
            done -> {
              vertx.cancelTimer(limit);
              checkAfter(0);
            });
  }

  private void refused(Throwable error) {
    if (error instanceof JobException refusal
        && refusal.code() == JobException.Code.UNAVAILABLE
        && String.valueOf(refusal.getMessage()).endsWith(Protocol.GOES_ON)) {
      follow();
    } else {
      answer.tryFail(error);
    }
  }

  private synchronized void follow() {
    isStored = true;
    following = true;
    checkAfter(followMillis);
  }

  private synchronized void checkAfter(long millis) {
    vertx.cancelTimer(timer);
    if (!answer.future().isComplete()) {
      timer = vertx.setTimer(millis, due -> askStatus.get().onComplete(this::check));
    }
  }

  private void check(@Nullable Message<JsonObject> reply, @Nullable Throwable error) {
    JobStatus status = reply == null ? null : JobStatus.fromJson(reply.body());
    long age = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startTime);
    boolean isLost;
    boolean isUnconfirmed;
    boolean hasEnded;
    synchronized (this) {
      isStored |= reply != null && reply.headers().contains(Protocol.STORED_HEADER);
      wasRunning |= status != null && status.state() == JobStatus.State.RUNNING;
      boolean isOurs = following || wasRunning || age > STORING_MILLIS;
      boolean missing = isUnknown(error) || (hasNoNode(error) && wasRunning);
      boolean isFinal = status != null && status.state() != JobStatus.State.RUNNING;
      // Twice, since the reply may be on its way.
      isLost = isOurs && wasMissing && missing;
      isUnconfirmed = hasNoNode(error) && !wasRunning && age > RESTART_MILLIS;
      hasEnded = isOurs && isFinal && (following || wasFinal);
      wasMissing = missing;
      wasFinal = isFinal;
      // Ever less often, since a job may wait for hours.
      followMillis = following ? Math.min(checkMillis, followMillis * 5 / 4) : followMillis;
      checkAfter(following ? followMillis : isFinal ? firstCheckMillis : checkMillis);
    }
    if (isLost) {
      answer.tryFail(
          new JobException(
              JobException.Code.UNKNOWN_ID, "job " + Check.show(id) + " was lost with its node"));
    } else if (isUnconfirmed) {
      answer.tryFail(
          new JobException(
              JobException.Code.UNAVAILABLE,
              "no node is left to ask after job "
                  + Check.show(id)
                  + ", which goes on if it was stored"));
    } else if (hasEnded && status != null) {
      JobException failure = status.failure();
      if (failure == null) {
        answer.tryComplete(status);
      } else {
        answer.tryFail(failure);
      }
    }
  }

  private static boolean isUnknown(@Nullable Throwable error) {
    return error instanceof JobException refusal && refusal.code() == JobException.Code.UNKNOWN_ID;
  }

  /** A stored job is there though no node is. */
  private boolean hasNoNode(@Nullable Throwable error) {
    return !isStored
        && error instanceof ReplyException reply
        && reply.failureType() == ReplyFailure.NO_HANDLERS;
  }
}
