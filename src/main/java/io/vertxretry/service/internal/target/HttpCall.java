package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Attempt;
import io.vertxretry.Recovery;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.RetryAfter;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.config.Url;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.stream.Stream;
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

  /**
   * A lack of sockets passes within a minute or two. The same error for longer has another cause,
   * such as no IPv6.
   */
  private static final int MOST_SHORTAGES = (int) (120_000 / Connector.SHORTAGE_PAUSE_MILLIS);

  private final Sender sender;
  private final JobRequest job;
  private final HttpTarget target;
  private final Repeats repeats;
  private final Attempt attempt;
  private final Wire wire;
  private final Preparation preparation;
  private final MemoryBudget.Hold memory;
  private final long startedAt;
  private final String name;
  private AttemptPermit permit;

  /** The first request, as the hook left it. */
  private HttpTarget first;

  /** The step of the preparation that the attempt was given up in. */
  private @Nullable String unanswered;

  private @Nullable HttpConnection connection;
  private boolean connecting;
  private int shortages;
  private int redirects;
  private @Nullable Url redirectedTo;
  private boolean sent;
  private boolean over;
  private boolean judged;

  /** Set if a throttling status puts the job off. */
  private @Nullable PutOff throttled;

  /** The response that is no redirect to follow, from its headers on. */
  private @Nullable HttpClientResponse response;

  private @Nullable ResponseBody responseBody;
  private Delivery.@Nullable Result unwanted;

  HttpCall(
      Sender sender,
      JobRequest job,
      HttpTarget target,
      Repeats repeats,
      Attempt attempt,
      AttemptPermit permit) {
    this.sender = sender;
    this.target = target;
    this.first = target;
    this.job = job;
    this.name = permit.target();
    this.startedAt = sender.gates().now();
    this.repeats = repeats;
    this.attempt = attempt;
    this.permit = permit;
    this.memory = sender.memory().newHold(name);
    this.preparation = new Preparation(sender, attempt);
    this.wire =
        new Wire(
            attempt, target.isRepeatable(), target.body() == null ? 0 : target.body().length());
    wire.watch();
  }

  Future<Delivery.Result> send() {
    return preparation
        .hook(job, target, permit)
        .compose(
            changed -> {
              first = changed.authorized();
              return send(first);
            })
        .recover(error -> Future.failedFuture(wire.explain(error)))
        .andThen(
            outcome -> {
              wire.finish(outcome.cause() instanceof UnwantedStatus ? null : outcome.cause());
              if (!over && !isOurs(outcome.cause())) {
                permit.record(wire.head() != null);
              }
              end();
            });
  }

  /** Tells whether the attempt ended before its target was asked. */
  private static boolean isOurs(@Nullable Throwable error) {
    return error instanceof Preparation.HookFailed || error instanceof PutOff;
  }

  /** Sends one request, from a permit at the host that it goes to. */
  private Future<Delivery.Result> send(HttpTarget hop) {
    if (over) {
      return Future.failedFuture(
          new CancellationException("The attempt was over before it could be sent"));
    }
    if (!hop.name().equals(permit.target())) {
      Promise<Void> granted = Contexts.promise(requireNonNull(Vertx.currentContext()));
      if (redirects > 0) {
        permit.record(true);
      }
      permit.release();
      permit = sender.scheduler().request(hop.name(), granted::complete);
      if (!permit.isGranted()) {
        return preparation.withTimeoutSuspended(granted.future()).compose(permitted -> send(hop));
      }
    }
    return preparation
        .resolve(hop.url(), permit)
        .compose(
            addresses -> {
              connecting = !over;
              return over
                  ? Future.failedFuture(new CancellationException())
                  : sender.connector().request(hop, addresses);
            })
        .transform(
            (request, error) -> {
              connecting = false;
              if (error != null) {
                Future<?> freed =
                    over || ++shortages > MOST_SHORTAGES
                        ? null
                        : sender.connector().freeSocketIfShort(error);
                return freed == null
                    ? Future.failedFuture(error)
                    : preparation.withTimeoutSuspended(freed).compose(waited -> send(hop));
              }
              connection = request.connection();
              request.exceptionHandler(reported -> {});
              // The node may have been paused, and the job taken from it, while it was connecting.
              Future<?> leased = sender.leaseValid().get();
              WaitReason closed =
                  sent ? null : sender.gates().closedSince(startedAt, job.labels().group(), name);
              if ((leased.isComplete() && closed == null) || over) {
                return write(request, hop);
              }
              // The server may close a connection that waits, and a request on it would count as
              // sent.
              connection = null;
              sender.connector().discard(request);
              return closed != null
                  ? Future.failedFuture(new PutOff(closed, Duration.ZERO))
                  : preparation.withTimeoutSuspended(leased).compose(owned -> send(hop));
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
    head.exceptionHandler(wasReset -> {});
    wire.answered(head);
    Throwable unreadable = wire.droppedFor();
    if (unreadable != null) {
      return Future.failedFuture(unreadable);
    }
    HttpTarget next =
        redirects < Redirects.LIMIT && sender.config().followRedirects()
            ? Redirects.next(hop, head.statusCode(), head.getHeader(HttpHeaders.LOCATION))
            : null;
    if (next != null) {
      return follow(head, next);
    }
    response = head;
    pace(hop, head);
    responseBody =
        new ResponseBody(head, sender.config(), memory, preparation::withTimeoutSuspended);
    return responseBody.read().map(body -> result(head, body));
  }

  /** Passes on what the answer says of how fast its host may be asked. */
  private void pace(HttpTarget hop, HttpClientResponse head) {
    ServiceConfig config = sender.config();
    if (config.throttleOn().contains(head.statusCode())) {
      Duration asked = RetryAfter.of(head.headers(), Instant.now());
      Duration longest = config.httpRules().maxRetryAfter();
      Duration ownWait =
          sender
              .gates()
              .throttled(
                  job.id(),
                  job.labels().group(),
                  name,
                  startedAt,
                  Durations.nanos(
                      Durations.min(
                          asked, Durations.min(longest, config.policies().maxDeadline()))));
      if (target.isRepeatable() && asked.compareTo(longest) <= 0) {
        throttled =
            new PutOff(ownWait.isZero() ? WaitReason.THROTTLED : WaitReason.BACKING_OFF, ownWait);
      }
      return;
    }
    sender.gates().accepted(job.labels().group(), name, startedAt);
    if (config.sharedPause() && repeats.isTransient(head.statusCode())) {
      sender.pause().apply(hop.name(), head.headers(), sender.clock().nanoTime());
    }
  }

  private Future<Delivery.Result> follow(HttpClientResponse redirect, HttpTarget next) {
    sender.config().allowed().checkHost(next.url(), Redirects.FIELD);
    redirects++;
    redirectedTo = next.url();
    if (!"0".equals(redirect.getHeader(HttpHeaders.CONTENT_LENGTH))) {
      // Nobody reads a redirect's body, which would keep its connection for as long as it lasts.
      redirect.request().reset();
    }
    leaveConnection();
    return send(next);
  }

  private Delivery.Result result(HttpClientResponse head, @Nullable Buffer body) {
    int status = head.statusCode();
    JsonObject value = body == null ? null : HttpResults.toJson(status, head.headers(), body);
    if (throttled != null || repeats.isTransient(status)) {
      unwanted =
          new Delivery.Result(
              value,
              body == null,
              new Delivery.Failure("HTTP status " + status, "no retry is left"));
      throw new UnwantedStatus(status);
    }
    if (!isSuccess(status)) {
      String why =
          status >= 400 || !sender.config().followRedirects()
              ? "the status is not one to retry"
              : redirects == Redirects.LIMIT
                  ? "more than " + Redirects.LIMIT + " redirects"
                  : "the redirect cannot be followed with this request";
      return new Delivery.Result(
          value, body == null, new Delivery.Failure("HTTP status " + status + whereItLed(), why));
    }
    if (body == null && !wasTaken()) {
      throw Refusal.overMaxBodyBytes("the response's body", sender.config().maxBodyBytes());
    }
    return new Delivery.Result(value, body == null, null);
  }

  /** A 304 answers a conditional request, and leads nowhere. */
  private boolean isSuccess(int status) {
    return status < 300 || (status == 304 && sender.config().followRedirects());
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
    if (unwanted != null && response != null) {
      return repeats.afterResponse(response.statusCode(), response.headers(), recovery);
    }
    boolean retriesAny = sender.config().retriesAnyFailure();
    if (Refusal.isForbidden(error) || (error instanceof Refusal && !retriesAny)) {
      return "it was refused";
    }
    return retriesAny || isOurs(error)
        ? repeats.afterTransientFailure(wire, error, recovery)
        : repeats.afterFailure(wire, error, recovery);
  }

  /**
   * Says what failed, since a timeout or a status would otherwise be taken for that of the job's
   * own host.
   */
  String describe(Throwable error) {
    return (unanswered == null ? "" : unanswered + " did not answer: ")
        + Errors.describe(error, this::secrets)
        + whereItLed();
  }

  private String whereItLed() {
    return redirectedTo == null ? "" : ", after a redirect to " + redirectedTo;
  }

  boolean failedInHook(Throwable error) {
    return (error instanceof Preparation.HookFailed && PutOff.in(error) == null)
        || Errors.HOOK.equals(unanswered);
  }

  /** Returns the texts that no error may repeat, with those that the hook added. */
  private List<String> secrets() {
    return Stream.of(target.secrets().stream(), first.secrets().stream(), preparation.secrets())
        .flatMap(texts -> texts)
        .toList();
  }

  @Nullable PutOff putOff(Throwable error) {
    return throttled != null ? throttled : PutOff.in(error);
  }

  int number() {
    return attempt.number();
  }

  void addAnswer(JsonObject record) {
    if (response != null && responseBody != null) {
      record
          .put("status", response.statusCode())
          .put(
              "response",
              HttpResults.excerpt(
                  responseBody.start(),
                  response.headers(),
                  secrets().stream().filter(text -> !text.equals(job.id())).toList()));
    }
  }

  boolean wasJudged() {
    return judged;
  }

  Delivery.@Nullable Result unwanted() {
    return unwanted;
  }

  void cancel() {
    wire.cancel();
    unanswered = preparation.cancel();
    if (Duration.ZERO.equals(attempt.remaining()) && (sent || connecting || unanswered != null)) {
      permit.record(false);
    }
    end();
    memory.release();
  }

  /** A connection that is still being made counts against the limits, so it keeps the permit. */
  private void end() {
    over = true;
    leaveConnection();
    if (!connecting) {
      permit.release();
    }
  }

  private void leaveConnection() {
    if (connection != null) {
      sender.connector().done(connection);
      connection = null;
    }
  }

  boolean releaseIfOver() {
    if (over) {
      memory.release();
    }
    return over;
  }
}
