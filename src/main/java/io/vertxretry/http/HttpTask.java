package io.vertxretry.http;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.Attempt;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Operation;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskFailedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.internal.webclient.Decoder;
import io.vertxretry.http.internal.webclient.RequestBody;
import io.vertxretry.http.internal.webclient.Requests;
import io.vertxretry.http.internal.webclient.Route;
import io.vertxretry.http.internal.wire.Repeats;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.internal.timer.Clock;
import java.time.Duration;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** One request and its attempts. Confined to the task's context. */
final class HttpTask<T> implements Operation<Void>, Supervisor, Abortable {
  final Sender sender;
  final HttpRequest<T> request;
  final Route route;
  final RequestBody body;
  final Repeats repeats;

  /** Null if the caller wants the bytes. */
  final @Nullable Decoder<T> decoder;

  // Set only with a shared pause.
  private @Nullable Clock clock;
  private SharedPause.@Nullable Turn turn;

  /** The attempt that failed last, which is the one that {@link #judge} is about to hear of. */
  private @Nullable HttpAttempt<T> failed;

  /** The attempt that began last. With hedging, another may fail after it. */
  private @Nullable HttpAttempt<T> latest;

  /**
   * While it hedges, the attempts with unwanted responses, by their errors: an async condition may
   * refuse any of them. The engine keeps only so many errors, and so this does too.
   */
  private @Nullable Map<Throwable, HttpAttempt<T>> hedged;

  /** The first attempt whose response is the caller's. */
  private @Nullable HttpAttempt<T> winner;

  /** What the caller gets, once its codec has been given the response. */
  private @Nullable Future<HttpResponse<T>> decoded;

  private @Nullable Abortable task;

  /** Set at the first wait, from which on a close of the client ends the task. */
  private @Nullable Context context;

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
            : new Decoder<>(codec, sender.retryIfResponse() != null, sender.mayDecompress());
  }

  Future<HttpResponse<T>> run(@Nullable TaskOptions options) {
    // The rules go in onError, which comes before the condition, so that no condition can widen
    // them.
    Operation<Void> judged = onError(this::judge);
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
    hedged = null;
    endIfClosed();
    return false;
  }

  private void endIfClosed() {
    if (context == null) {
      context = Vertx.currentContext();
      sender.closing().watch(this);
    }
  }

  /** The client has been closed. The response that this was waiting after is the caller's. */
  @Override
  public boolean abort(String reason) {
    Contexts.run(
        requireNonNull(context),
        () -> {
          if (decoded == null && failed != null && failed.isUnwanted()) {
            decoded = failed.decode();
          }
          requireNonNullElse(decoded, Future.succeededFuture())
              .onComplete(done -> requireNonNull(task).abort(reason));
        });
    return true;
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
  public boolean forbidsMoreAttempts() {
    return repeats.whyNoMoreAttempts() != null;
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    boolean hasOneOutlet = body.isOneShot() || (decoder != null && decoder.isStreaming());
    boolean admitted =
        repeats.isSafe()
            && !hasOneOutlet
            && (turn == null || !turn.isAhead(origin(), requireNonNull(clock).nanoTime()))
            && spend.getAsBoolean();
    if (admitted && hedged == null) {
      hedged = new WeakHashMap<>();
    }
    return admitted;
  }

  @Override
  public Future<Void> apply(Attempt attempt) {
    failed = null;
    repeats.countAttempt();
    latest = new HttpAttempt<>(this, attempt);
    return latest.start();
  }

  /** Takes note of the attempt whose failure the engine is about to report. */
  void failing(HttpAttempt<T> attempt, @Nullable Throwable error) {
    failed = attempt;
    if (hedged != null && attempt.isUnwanted()) {
      hedged.put(error, attempt);
    }
  }

  void succeeding(HttpAttempt<T> attempt) {
    winner = winner == null ? attempt : winner;
  }

  /** Starts the shared pause that the headers ask for, if any. */
  void sharePause(String origin, MultiMap headers) {
    requireNonNull(sender.sharedPause()).apply(origin, headers, requireNonNull(clock).nanoTime());
  }

  private void judge(Throwable error, Recovery<Void> recovery) {
    if (failed == null || sender.closing().isClosed() || !failed.mayRetry(error, recovery)) {
      recovery.giveUp();
    }
  }

  /** A held body goes to the caller's codec inside the task, since the codec may stall. */
  @Override
  public @Nullable Future<?> finish(@Nullable Throwable failure) {
    if (decoded == null) {
      HttpAttempt<T> last = failure == null ? winner : gaveUpOn(failure);
      decoded = last == null ? null : last.decode();
    }
    return decoded;
  }

  private Future<HttpResponse<T>> deliver(@Nullable Void nothing, @Nullable Throwable failure) {
    body.release();
    if (context != null) {
      sender.closing().forget(this);
    }
    Future<HttpResponse<T>> response = responseAfter(failure);
    return decoder == null ? response : response.onFailure(decoder::abandon);
  }

  private Future<HttpResponse<T>> responseAfter(@Nullable Throwable failure) {
    boolean wasClosed =
        failure instanceof TaskAbortedException aborted
            && aborted.reason().equals(Closing.REASON)
            && sender.closing().isClosed();
    if (decoded != null
        && decoded.isComplete()
        && (wasClosed || !(failure instanceof TaskAbortedException))) {
      return decoded;
    }
    // A hedge's response may have come before the deadline did.
    HttpAttempt<T> last = decoded == null ? gaveUpOn(requireNonNull(failure)) : null;
    if (last != null && (decoder == null || !decoder.mayStall())) {
      return last.decode();
    }
    return Future.failedFuture(
        wasClosed
            ? new IllegalStateException(Closing.REASON, requireNonNull(failure).getCause())
            : failure);
  }

  /** A status is no failure, so a task that gave up on one ends with that attempt's response. */
  private @Nullable HttpAttempt<T> gaveUpOn(Throwable failure) {
    HttpAttempt<T> refused =
        hedged == null
            ? null
            : hedged.get(failure instanceof TaskFailedException ? failure.getCause() : failure);
    if (refused != null && !refused.equals(failed)) {
      return refused;
    }
    if (latest != null
        && latest.isUnwanted()
        && !latest.equals(failed)
        && !(failure instanceof TaskAbortedException)) {
      return latest;
    }
    boolean wraps =
        failure instanceof TaskFailedException || failure instanceof DeadlineExceededException;
    return (wraps ? failure.getCause() : failure) instanceof RetryableStatusException
            && failed != null
            && failed.isUnwanted()
        ? failed
        : null;
  }
}
