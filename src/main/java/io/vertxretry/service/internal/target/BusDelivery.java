package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.EventBus;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.protocol.JsonBytes;
import io.vertxretry.service.internal.protocol.JsonSize;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** One job's requests over the event bus. */
final class BusDelivery implements Delivery {
  /** A reply is held as it came and as JSON, until its job's ending is stored. */
  private static final int COPIES = 2;

  private static final CharSequence ID = HttpHeaders.createOptimized(Protocol.ID_HEADER);
  private static final CharSequence ATTEMPT = HttpHeaders.createOptimized(Protocol.ATTEMPT_HEADER);

  private final EventBus bus;
  private final String id;
  private final BusTarget target;
  private final MemoryBudget budget;
  private final int maxBodyBytes;
  private final long sendTimeout;
  private MemoryBudget.@Nullable Hold memory;

  /** The bus keeps this until its own timeout, so it lets go of the job once it is given up on. */
  private static final class Reply implements Completable<Message<Object>> {
    private @Nullable Completable<Message<Object>> waiting;

    Reply(Completable<Message<Object>> waiting) {
      this.waiting = waiting;
    }

    @Override
    public void complete(Message<Object> message, Throwable error) {
      if (waiting != null) {
        waiting.complete(message, error);
      }
    }
  }

  BusDelivery(
      EventBus bus, JobRequest job, BusTarget target, MemoryBudget budget, int maxBodyBytes) {
    this.bus = bus;
    this.id = Protocol.headerValue(job.id());
    this.target = target;
    this.budget = budget;
    this.maxBodyBytes = maxBodyBytes;
    // The bus's own timeout only clears away the reply handler of an attempt that was given up on.
    Duration longest =
        Durations.min(
            requireNonNull(job.policy().attemptTimeout()), requireNonNull(job.policy().deadline()));
    this.sendTimeout = Durations.millis(longest) + 1000;
  }

  @Override
  public String describe(Throwable error) {
    return Errors.describe(error, target::secrets);
  }

  @Override
  public Future<Result> attempt(Attempt attempt, AttemptPermit permit) {
    // Anew each time, since an outbound interceptor may change what it is handed.
    DeliveryOptions options = new DeliveryOptions().setSendTimeout(sendTimeout);
    MultiMap headers = MultiMap.caseInsensitiveMultiMap();
    if (!target.headers().isEmpty()) {
      headers.addAll(target.headers());
    }
    options.setHeaders(headers.set(ID, id).set(ATTEMPT, Integer.toString(attempt.number())));
    if (target.address().endsWith(Protocol.ADMIN_SUFFIX)) {
      options.addHeader(Protocol.FROM_JOB_HEADER, "true");
    }
    Object body = target.body() instanceof Shareable json ? json.copy() : target.body();
    Promise<Result> answer = Promise.promise();
    Reply reply =
        new Reply(
            (message, error) -> {
              permit.record(
                  !(error instanceof ReplyException failure
                      && failure.failureType() == ReplyFailure.TIMEOUT));
              permit.release();
              if (error == null) {
                answer.handle(Futures.attempt(() -> answerOf(message)));
              } else {
                answer.fail(error);
              }
            });
    attempt.onCancel(
        () -> {
          reply.waiting = null;
          if (Duration.ZERO.equals(attempt.remaining())) {
            permit.record(false);
          }
          permit.release();
        });
    Futures.attempt(() -> bus.request(target.address(), body, options)).onComplete(reply);
    return answer.future();
  }

  private Future<Result> answerOf(Message<Object> reply) {
    String wait = reply.headers().get(Protocol.DEFER_HEADER);
    try {
      return wait == null
          ? Future.succeededFuture(result(reply.body()))
          : Future.failedFuture(
              PutOff.deferred(
                  Fields.of(JsonObject.of(Protocol.DEFER_HEADER, wait), Protocol.DEFER_HEADER)
                      .duration(Protocol.DEFER_HEADER)));
    } catch (IllegalArgumentException bad) {
      return Future.failedFuture(
          new Refusal(Refusal.MALFORMED, "the reply's header " + bad.getMessage()));
    }
  }

  /** The work was done, so the job has succeeded even if its result cannot be passed on. */
  private Result result(@Nullable Object reply) {
    try {
      JsonSize size = JsonSize.ofBody(reply, "the reply", maxBodyBytes);
      release();
      memory = budget.holdArrived(target.name(), size.heap() + COPIES * size.encoded());
      return memory == null ? Result.DROPPED : new Result(asJson(reply), false, null);
    } catch (Refusal tooLarge) {
      return Result.DROPPED;
    } catch (IllegalArgumentException | DecodeException notJson) {
      return new Result("(a reply that JSON cannot carry)", false, null);
    }
  }

  /** Bytes become text that {@code JsonObject.getBuffer()} reads back. */
  private static @Nullable Object asJson(@Nullable Object reply) {
    return reply == null || reply instanceof String
        ? reply
        : JsonBytes.decode(JsonBytes.encode(reply));
  }

  @Override
  public @Nullable String judge(Throwable error, Recovery<Result> recovery) {
    if (error instanceof ReplyException reply) {
      int code = reply.failureCode();
      return code < 400 || code > 499 || code == 408 || code == 429
          ? null
          : "the failure code is not one to retry";
    }
    return error instanceof TimeoutException || error instanceof IOException
        ? null
        : "the failure is not transient";
  }

  @Override
  public @Nullable Result lastResult() {
    return null;
  }

  @Override
  public boolean isOpen() {
    return false;
  }

  @Override
  public void release() {
    if (memory != null) {
      memory.release();
      memory = null;
    }
  }
}
