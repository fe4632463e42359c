package io.vertxretry.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Completable;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.uritemplate.UriTemplate;
import io.vertxretry.Attempt;
import io.vertxretry.AttemptCancelledException;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Operation;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.TaskFailedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.internal.webclient.Decoder;
import io.vertxretry.http.internal.webclient.Exchange;
import io.vertxretry.http.internal.webclient.RequestBody;
import io.vertxretry.http.internal.webclient.Requests;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.policy.Conditions;
import java.util.function.BiFunction;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One request and its attempts. Confined to the task's context. */
final class HttpTask<T> implements Operation<HttpResponse<Buffer>>, Supervisor {
  private final Sender sender;
  private final HttpRequest<T> request;
  private final @Nullable UriTemplate absolute;
  private final RequestBody body;
  private final Repeats repeats;

  /** Null if the caller wants the bytes. */
  private final @Nullable Decoder<T> decoder;

  // Set only with a shared pause.
  private @Nullable Clock clock;
  private SharedPause.@Nullable Turn turn;

  /** The attempt that failed last, which is the one that {@link #judge} is about to hear of. */
  private @Nullable Try failed;

  HttpTask(
      Sender sender, HttpRequest<T> request, @Nullable UriTemplate absolute, RequestBody body) {
    this.sender = sender;
    this.request = request;
    this.absolute = absolute;
    this.body = body;
    this.repeats =
        new Repeats(
            sender.rules(),
            request.headers(),
            sender.rules().isRepeatable(request.method(), request.headers()));
    BodyCodec<T> codec = request.bodyCodec();
    this.decoder =
        BodyCodec.buffer().equals(codec)
            ? null
            : new Decoder<>(codec, sender.retryIfResponse() != null);
  }

  Future<HttpResponse<T>> run(@Nullable TaskOptions options) {
    // The rules go in onError, which comes before the condition, so that no condition can widen
    // them.
    Operation<HttpResponse<Buffer>> judged = onError(this::judge);
    Retry retry = sender.retry();
    return (options == null ? retry.run(judged) : retry.run(judged, options))
        .transform(this::deliver);
  }

  @Override
  public long pause(Clock clock) {
    SharedPause pause = sender.sharedPause();
    if (pause == null) {
      return 0;
    }
    if (turn == null) {
      this.clock = clock;
      turn = pause.newTurn();
    }
    return turn.hold(origin(), clock.nanoTime());
  }

  private @Nullable String origin() {
    return requireNonNull(sender.sharedPause()).isEmpty()
        ? null
        : Requests.origin(request, absolute);
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    boolean hasOneOutlet = body.isOneShot() || (decoder != null && decoder.isStreaming());
    return repeats.isSafe()
        && !hasOneOutlet
        && (turn == null || !turn.isAhead(origin(), requireNonNull(clock).nanoTime()))
        && spend.getAsBoolean();
  }

  @Override
  public Future<HttpResponse<Buffer>> apply(Attempt attempt) {
    failed = null;
    repeats.countAttempt();
    Try current = new Try(attempt);
    attempt.onCancel(current);
    Promise<HttpResponse<Buffer>> outcome = current.outcome;
    try {
      current.start();
    } catch (RuntimeException thrown) {
      current.complete(null, thrown);
    }
    return outcome.future();
  }

  /** One attempt. It runs as its own {@code onCancel} action. */
  private final class Try implements Runnable, Completable<HttpResponse<Buffer>> {
    final Promise<HttpResponse<Buffer>> outcome = Promise.promise();
    final Attempt attempt;
    final Wire wire;
    final HttpRequest<Buffer> copy = Requests.copy(request).as(BodyCodec.buffer());

    /** The response, if it is one to retry. */
    @Nullable HttpResponse<Buffer> unwanted;

    boolean wasSent;
    boolean hasShared;
    boolean isComplete;
    boolean isFinal;

    Try(Attempt attempt) {
      this.attempt = attempt;
      this.wire = new Wire(attempt, repeats.isSafe(), body.length());
      wire.watch();
    }

    void start() {
      BiFunction<HttpRequest<?>, Attempt, Future<?>> hook = sender.beforeAttempt();
      if (hook == null) {
        send();
        return;
      }
      Context context = requireNonNull(Vertx.currentContext());
      Promise<Void> ready = Contexts.promise(context);
      Check.notNull(hook.apply(copy, attempt), "beforeAttempt's future")
          .onComplete(done -> ready.complete(null, done.cause()));
      ready.future().map(v -> send()).onFailure(this::failWith);
    }

    private boolean send() {
      if (!attempt.cancelled()) {
        wasSent = true;
        Exchange exchange =
            new Exchange(copy, body, attempt, wire, clock == null ? null : this::answered);
        if (decoder != null) {
          copy.as(
              decoder.codecFor(
                  exchange, attempt, this::mayBeFollowed, error -> complete(null, error)));
        }
        exchange.send(sender.renewsTokens()).onComplete(this);
      }
      return wasSent;
    }

    /** An OAuth2 client may answer a 401 with a request of its own. */
    private boolean mayBeFollowed(int status) {
      return status == 401 || (repeats.isSafe() && repeats.mayPass(status));
    }

    /** A pause holds from its headers on, whatever becomes of the body. */
    private void answered(HttpClientResponse head) {
      if (repeats.mayPass(head.statusCode())) {
        share(head.headers());
      }
    }

    private void share(MultiMap headers) {
      SharedPause pause = sender.sharedPause();
      String origin = pause == null || hasShared ? null : Requests.origin(copy, absolute);
      if (pause != null && origin != null) {
        hasShared = true;
        pause.heed(origin, headers, requireNonNull(clock).nanoTime());
      }
    }

    @Override
    public void complete(@Nullable HttpResponse<Buffer> response, @Nullable Throwable error) {
      if (isComplete) {
        return;
      }
      // First, since the reset of an unfinished request comes back here.
      isComplete = true;
      wire.finish(error);
      if (response == null || wire.droppedFor() != null) {
        failWith(requireNonNull(error == null ? wire.droppedFor() : wire.explain(error)));
        return;
      }
      try {
        if (attempt.cancelled() || !isUnwanted(response)) {
          outcome.complete(response);
          return;
        }
        unwanted = response;
        share(response.headers());
        failWith(new RetryableStatusException(response.statusCode(), response.headers()));
      } catch (Throwable predicateThrew) {
        isFinal = true;
        failWith(predicateThrew);
      }
    }

    private boolean isUnwanted(HttpResponse<Buffer> response) {
      Predicate<HttpResponse<Buffer>> predicate = sender.retryIfResponse();
      return repeats.mayPass(response.statusCode())
          || (predicate != null && predicate.test(response));
    }

    private void failWith(Throwable error) {
      if (!attempt.cancelled()) {
        failed = this;
      }
      outcome.tryFail(error);
    }

    @Override
    public void run() {
      wire.cancel();
      failed = this;
    }
  }

  private void judge(Throwable error, Recovery<HttpResponse<Buffer>> recovery) {
    if (failed == null || !mayRetry(failed, error, recovery)) {
      recovery.giveUp();
    }
  }

  private boolean mayRetry(Try last, Throwable error, Recovery<?> recovery) {
    if (last.isFinal || body.isSpent() || (decoder != null && decoder.isCommitted())) {
      return false;
    }
    if (!last.wasSent) {
      return error instanceof AttemptCancelledException || Conditions.isTransient().test(error);
    }
    // beforeAttempt may have made it another request.
    if (repeats.isSafe() && !sender.rules().isRepeatable(last.copy.method(), last.copy.headers())) {
      return last.unwanted == null && last.wire.neverArrived(error);
    }
    HttpResponse<Buffer> unwanted = last.unwanted;
    return null
        == (unwanted != null
            ? repeats.afterResponse(unwanted.statusCode(), unwanted.headers(), recovery)
            : repeats.afterFailure(last.wire, error, recovery));
  }

  @SuppressWarnings("unchecked") // With no decoder, T is Buffer.
  private Future<HttpResponse<T>> deliver(
      @Nullable HttpResponse<Buffer> result, @Nullable Throwable failure) {
    body.release();
    HttpResponse<Buffer> response = failure == null ? result : lastResponse(failure);
    if (response != null && decoder == null) {
      return Future.succeededFuture((HttpResponse<T>) response);
    }
    if (response != null && decoder != null && !decoder.isTruncated()) {
      return decoder.decode(response);
    }
    if (decoder != null) {
      decoder.abandon();
    }
    return Future.failedFuture(
        response == null
            ? requireNonNull(failure)
            : new RetryableStatusException(response.statusCode(), response.headers()));
  }

  /** A status is no failure, so a task that gave up on one ends with its response. */
  private @Nullable HttpResponse<Buffer> lastResponse(Throwable failure) {
    boolean wraps =
        failure instanceof TaskFailedException || failure instanceof DeadlineExceededException;
    Throwable error = wraps ? failure.getCause() : failure;
    return failed != null && error instanceof RetryableStatusException ? failed.unwanted : null;
  }
}
