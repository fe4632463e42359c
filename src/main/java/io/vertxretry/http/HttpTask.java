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
import io.vertxretry.Attempt;
import io.vertxretry.AttemptCancelledException;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Operation;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskFailedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.internal.webclient.Decoder;
import io.vertxretry.http.internal.webclient.Exchange;
import io.vertxretry.http.internal.webclient.RequestBody;
import io.vertxretry.http.internal.webclient.Requests;
import io.vertxretry.http.internal.webclient.Route;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.policy.Conditions;
import java.time.Duration;
import java.util.function.BiFunction;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** One request and its attempts. Confined to the task's context. */
final class HttpTask<T> implements Operation<HttpTask<T>.Try>, Supervisor {
  private final Sender sender;
  private final HttpRequest<T> request;
  private final Route route;
  private final RequestBody body;
  private final Repeats repeats;

  /** Null if the caller wants the bytes. */
  private final @Nullable Decoder<T> decoder;

  // Set only with a shared pause.
  private @Nullable Clock clock;
  private SharedPause.@Nullable Turn turn;

  /** The attempt that failed last, which is the one that {@link #judge} is about to hear of. */
  private @Nullable Try failed;

  /** The attempt that began last. With hedging, another may fail after it. */
  private @Nullable Try latest;

  private @Nullable Abortable task;
  private boolean hasWaited;

  HttpTask(Sender sender, HttpRequest<T> request, Route route, RequestBody body) {
    this.sender = sender;
    this.request = request;
    this.route = route;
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
    Operation<Try> judged = onError(this::judge);
    Retry retry = sender.retry();
    return (options == null ? retry.run(judged) : retry.run(judged, options))
        .transform(this::deliver);
  }

  @Override
  public void attach(Abortable task) {
    this.task = task;
  }

  @Override
  public boolean takeWait(Duration wait) {
    endIfClosed();
    return false;
  }

  private void endIfClosed() {
    if (!hasWaited) {
      hasWaited = true;
      sender.closing().watch(requireNonNull(task));
    }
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
    long nanos = turn.hold(origin(), clock.nanoTime());
    if (nanos > 0) {
      endIfClosed();
    }
    return nanos;
  }

  private @Nullable String origin() {
    return requireNonNull(sender.sharedPause()).isEmpty() ? null : Requests.origin(request, route);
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
  public Future<Try> apply(Attempt attempt) {
    failed = null;
    repeats.countAttempt();
    Try current = new Try(attempt);
    attempt.onCancel(current);
    latest = current;

    try {
      current.start();
    } catch (RuntimeException thrown) {
      current.complete(null, thrown);
    }
    return current.outcome.future();
  }

  /** One attempt. It runs as its own {@code onCancel} action. */
  final class Try implements Supervisor.Cleanup, Completable<HttpResponse<Buffer>> {
    final Promise<Try> outcome = Promise.promise();
    final Attempt attempt;
    final Wire wire;
    final HttpRequest<Buffer> copy = Requests.copy(request).as(BodyCodec.buffer());

    /** Its body is a buffer only if there is no decoder, or that held the body back. */
    @Nullable HttpResponse<Buffer> response;

    /** The response, if it is one to retry. */
    @Nullable HttpResponse<Buffer> unwanted;

    Decoder<T>.@Nullable Body decoding;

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
          decoding = decoder.bodyOf(exchange, attempt, this::mayBeFollowed);
          copy.as(decoding);
        }
        exchange.send(sender.renewsTokens()).onComplete(this);
      }
      return wasSent;
    }

    /** An OAuth2 client may answer a 401 with a request of its own. */
    private boolean mayBeFollowed(int status) {
      return status == 401 || (repeats.isSafe() && repeats.isTransient(status));
    }

    /** A pause holds from its headers on, whatever becomes of the body. */
    private void answered(HttpClientResponse head) {
      if (repeats.isTransient(head.statusCode())) {
        share(head.headers());
      }
    }

    private void share(MultiMap headers) {
      SharedPause pause = sender.sharedPause();
      String origin = pause == null || hasShared ? null : Requests.origin(copy, route);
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
      this.response = response;
      if (decoding != null && decoding.codecFailure() != null) {
        // No other attempt would mend that.
        outcome.complete(this);
        return;
      }
      if (response == null || wire.droppedFor() != null) {
        failWith(requireNonNull(error == null ? wire.droppedFor() : wire.explain(error)));
        return;
      }
      try {
        if (attempt.cancelled() || !isUnwanted(response)) {
          outcome.complete(this);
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
      return repeats.isTransient(response.statusCode())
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

  private void judge(Throwable error, Recovery<Try> recovery) {
    if (failed == null || sender.closing().isClosed() || !mayRetry(failed, error, recovery)) {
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
  private Future<HttpResponse<T>> deliver(@Nullable Try result, @Nullable Throwable failure) {
    body.release();
    if (hasWaited) {
      sender.closing().forget(requireNonNull(task));
    }
    boolean wasClosed =
        failure instanceof TaskAbortedException aborted
            && aborted.reason().equals(Closing.REASON)
            && sender.closing().isClosed();
    Try last = failure == null ? result : gaveUpOn(failure, wasClosed);
    if (last == null) {
      return fail(
          wasClosed
              ? new IllegalStateException(Closing.REASON, requireNonNull(failure).getCause())
              : requireNonNull(failure));
    }
    Decoder<T>.Body decoding = last.decoding;
    Throwable broken = decoding == null ? null : decoding.codecFailure();
    if (broken != null) {
      return fail(broken);
    }
    HttpResponse<Buffer> response = requireNonNull(last.response);
    if (decoding == null) {
      return Future.succeededFuture((HttpResponse<T>) response);
    }
    return decoding.isTruncated()
        ? fail(new RetryableStatusException(response.statusCode(), response.headers()))
        : decoding.decode(response);
  }

  private Future<HttpResponse<T>> fail(Throwable failure) {
    if (decoder != null) {
      decoder.abandon(failure);
    }
    return Future.failedFuture(failure);
  }

  /** A status is no failure, so a task that gave up on one ends with that attempt's response. */
  private @Nullable Try gaveUpOn(Throwable failure, boolean wasClosed) {
    if (latest != null
        && latest.unwanted != null
        && !latest.equals(failed)
        && !(failure instanceof TaskAbortedException)) {
      return latest;
    }
    boolean wraps =
        wasClosed
            || failure instanceof TaskFailedException
            || failure instanceof DeadlineExceededException;
    return (wraps ? failure.getCause() : failure) instanceof RetryableStatusException
            && failed != null
            && failed.unwanted != null
        ? failed
        : null;
  }
}
