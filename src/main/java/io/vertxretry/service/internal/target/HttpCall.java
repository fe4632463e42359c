package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.HostSlots;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** One attempt over HTTP, with the redirects that it follows. */
final class HttpCall {
  /** Stands for a status that may be retried. */
  static final class UnwantedStatus extends RuntimeException {
    private static final long serialVersionUID = 1L;

    UnwantedStatus(int status) {
      super("HTTP status " + status, null, false, false);
    }
  }

  private final HttpTarget target;
  private final Delivery.Means means;
  private final Repeats repeats;
  private final Attempt attempt;
  private final Wire wire;
  private final MemoryBudget.Hold memory;
  private HostSlots.Slot slot;
  private int redirects;
  private boolean sent;
  private boolean over;
  private boolean judged;

  /** The response that is no redirect to follow, from its headers on. */
  private @Nullable HttpClientResponse response;

  private Delivery.@Nullable Result unwanted;

  HttpCall(
      HttpTarget target,
      Delivery.Means means,
      Repeats repeats,
      Attempt attempt,
      HostSlots.Slot slot) {
    this.target = target;
    this.means = means;
    this.repeats = repeats;
    this.attempt = attempt;
    this.slot = slot;
    this.memory = means.limits().memory().newHold();
    this.wire =
        new Wire(
            attempt, target.isRepeatable(), target.body() == null ? 0 : target.body().length());
    wire.watch();
  }

  Future<Delivery.Result> send() {
    return Futures.attempt(() -> send(target))
        .recover(error -> Future.failedFuture(wire.explain(error)))
        .andThen(
            outcome -> {
              wire.finish(outcome.cause() instanceof UnwantedStatus ? null : outcome.cause());
              end();
            });
  }

  private Future<Delivery.Result> send(HttpTarget hop) {
    return means
        .http()
        .request(hop.url().requestOptions(hop.method()).setHeaders(hop.headers()))
        .compose(
            request -> {
              // The node may have been paused, and the job taken from it, while it was connecting.
              request.exceptionHandler(reported -> {});
              return means.mayAct().get().compose(owned -> write(request, hop));
            });
  }

  private Future<Delivery.Result> write(HttpClientRequest request, HttpTarget hop) {
    if (!wire.admit(request)) {
      return wire.refuse(request);
    }
    sent = true;
    return (hop.body() == null ? request.send() : request.send(hop.body()))
        .compose(head -> receive(hop, head));
  }

  private Future<Delivery.Result> receive(HttpTarget hop, HttpClientResponse head) {
    wire.answered(head);
    head.exceptionHandler(wasReset -> {});
    HttpTarget next =
        redirects < Redirects.LIMIT
            ? Redirects.next(hop, head.statusCode(), head.getHeader(HttpHeaders.LOCATION))
            : null;
    if (next != null) {
      return follow(head, next);
    }
    response = head;
    if (means.config().sharedPause() && repeats.mayPass(head.statusCode())) {
      means.limits().pause().heed(target.name(), head.headers(), means.limits().clock().nanoTime());
    }
    return new ResponseBody(head, means.config().maxBodyBytes(), memory, this::offTheClock)
        .read()
        .map(body -> result(head, body));
  }

  private Future<Delivery.Result> follow(HttpClientResponse redirect, HttpTarget next) {
    means.config().allowed().checkHost(next.url(), Redirects.FIELD);
    redirects++;
    if (!"0".equals(redirect.getHeader(HttpHeaders.CONTENT_LENGTH))) {
      // Nobody reads a redirect's body, which would keep its connection for as long as it lasts.
      redirect.request().reset();
    }
    if (!next.name().equals(slot.host())) {
      slot.release();
      slot = means.limits().slots().take(next.name(), means.config().maxPerTarget());
    }
    Future<?> turn = slot.turn();
    return turn == null ? send(next) : offTheClock(turn).compose(placed -> send(next));
  }

  /** Stops the attempt's timeout while it waits for this node, and not for its target. */
  private Future<?> offTheClock(Future<?> wait) {
    Duration left = requireNonNull(attempt.remaining());
    attempt.timeout(Durations.FOREVER);
    return wait.andThen(done -> attempt.timeout(Durations.max(left, Duration.ofMillis(1))));
  }

  private Delivery.Result result(HttpClientResponse head, @Nullable Buffer body) {
    int status = head.statusCode();
    JsonObject value = body == null ? null : HttpResults.toJson(status, head.headers(), body);
    if (repeats.mayPass(status)) {
      unwanted =
          new Delivery.Result(
              value,
              body == null,
              new Delivery.Failure("HTTP status " + status, "no retry is left"));
      throw new UnwantedStatus(status);
    }
    if (!isSuccess(status)) {
      String why =
          status >= 400
              ? "the status is not one to retry"
              : redirects == Redirects.LIMIT
                  ? "more than " + Redirects.LIMIT + " redirects"
                  : "the redirect cannot be followed with this request";
      return new Delivery.Result(
          value, body == null, new Delivery.Failure("HTTP status " + status, why));
    }
    if (body == null && !wasTaken()) {
      throw Refusal.overMaxBodyBytes("the response's body", means.config().maxBodyBytes());
    }
    return new Delivery.Result(value, body == null, null);
  }

  /** A 304 answers a conditional request, and leads nowhere. */
  private static boolean isSuccess(int status) {
    return status < 300 || status == 304;
  }

  /** Tells whether the target has done the job's work, whatever becomes of its response's body. */
  boolean wasTaken() {
    return response != null
        && isSuccess(response.statusCode())
        && !target.method().equals(HttpMethod.GET);
  }

  boolean isOpen() {
    return sent && (response == null || !target.isRepeatable());
  }

  boolean neverArrived(Throwable error) {
    return wire.neverArrived(error);
  }

  @Nullable String judge(Throwable error, Recovery<?> recovery) {
    judged = true;
    return unwanted != null && response != null
        ? repeats.afterResponse(response.statusCode(), response.headers(), recovery)
        : repeats.afterFailure(wire, error, recovery);
  }

  boolean wasJudged() {
    return judged;
  }

  Delivery.@Nullable Result unwanted() {
    return unwanted;
  }

  void cancel() {
    wire.cancel();
    end();
    memory.release();
  }

  private void end() {
    over = true;
    slot.release();
  }

  boolean releaseIfOver() {
    if (over) {
      memory.release();
    }
    return over;
  }
}
