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
import io.vertxretry.Recovery;
import io.vertxretry.http.internal.webclient.Callbacks;
import io.vertxretry.http.internal.webclient.Decoder;
import io.vertxretry.http.internal.webclient.Exchange;
import io.vertxretry.http.internal.webclient.Requests;
import io.vertxretry.http.internal.wire.Wire;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.internal.transport.TransportFailure;
import io.vertxretry.policy.Conditions;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One attempt of an {@link HttpTask}, and its own {@code onCancel} action. Confined to the task's
 * context.
 */
final class HttpAttempt<T> implements Supervisor.Cleanup, Completable<HttpResponse<Buffer>> {
  private final Context context = requireNonNull(Vertx.currentContext());
  private final Promise<Void> outcome = Promise.promise();
  private final HttpTask<T> task;
  private final Attempt attempt;
  private final Wire wire;
  private final HttpRequest<Buffer> request;

  /** Its body is a buffer only if there is no decoder, or that held the body back. */
  private @Nullable HttpResponse<Buffer> response;

  /** Why an unwanted response has no body, which is the caller's failure if it is the last. */
  private @Nullable Throwable unreadable;

  /** Null until the request is sent. */
  private @Nullable Exchange exchange;

  private Decoder<T>.@Nullable Body decoding;

  private boolean hasSharedPause;
  private boolean isComplete;
  private boolean isUnwanted;
  private boolean isFinal;

  HttpAttempt(HttpTask<T> task, Attempt attempt) {
    this.task = task;
    this.attempt = attempt;
    this.request = Requests.copy(task.request).as(BodyCodec.buffer());
    this.wire = new Wire(attempt, task.repeats.isSafe(), task.body.length());
    wire.watch();
    if (task.decoder != null) {
      task.decoder.askForRest(request);
    }
  }

  Future<Void> start() {
    attempt.onCancel(this);
    BiFunction<HttpRequest<?>, Attempt, Future<?>> hook = task.sender.beforeAttempt();
    try {
      if (hook == null) {
        send();
      } else {
        Callbacks.bring(
                context, Check.notNull(hook.apply(request, attempt), "beforeAttempt's future"))
            .map(ready -> send())
            .onFailure(this::failWith);
      }
    } catch (RuntimeException thrown) {
      completed(null, thrown);
    }
    return outcome.future();
  }

  private boolean send() {
    if (!attempt.cancelled()) {
      exchange =
          new Exchange(
              request,
              task.body,
              attempt,
              wire,
              task.sender.sharedPause() == null ? null : this::answered);
      if (task.decoder != null) {
        decoding = task.decoder.bodyOf(exchange, attempt, this::mayBeFollowed);
        request.as(decoding);
      }
      exchange.send(task.sender.renewsTokens()).onComplete(this);
    }
    return exchange != null;
  }

  /** An OAuth2 client may answer a 401 with a request of its own. */
  private boolean mayBeFollowed(int status) {
    return status == 401 || (task.repeats.isSafe() && task.repeats.isTransient(status));
  }

  /** A pause holds from its headers on, whatever becomes of the body. */
  private void answered(HttpClientResponse head, List<String> redirects) {
    if (task.repeats.isTransient(head.statusCode())) {
      sharePause(head.headers(), redirects);
    }
  }

  private void sharePause(MultiMap headers, List<String> redirects) {
    String origin =
        task.sender.sharedPause() == null || hasSharedPause
            ? null
            : Requests.origin(request, task.route, redirects);
    if (origin != null) {
      hasSharedPause = true;
      task.sharePause(origin, headers);
    }
  }

  @Override
  public void complete(@Nullable HttpResponse<Buffer> response, @Nullable Throwable error) {
    // Spares the usual case a lambda.
    if (Contexts.isCurrent(context)) {
      completed(response, error);
    } else {
      Contexts.run(context, () -> completed(response, error));
    }
  }

  private void completed(@Nullable HttpResponse<Buffer> response, @Nullable Throwable error) {
    assert Contexts.owns(context);
    if (isComplete) {
      return;
    }
    // First, since the reset of an unfinished request comes back here.
    isComplete = true;
    if (exchange != null) {
      exchange.close(false);
    }
    if (decoding != null) {
      decoding.complete();
    }
    wire.finish(error);
    this.response = response;
    if (decoding != null && decoding.codecFailure() != null) {
      // No other attempt would mend that.
      accept();
    } else if (response == null || wire.droppedFor() != null) {
      failed(requireNonNull(error == null ? wire.droppedFor() : wire.explain(error)));
    } else {
      judge(response);
    }
  }

  /** A status to retry counts as that, though its body cannot be read. */
  private void failed(Throwable error) {
    HttpClientResponse head = task.repeats.transientHead(wire);
    isUnwanted = head != null && !TransportFailure.of(error, wire).isTransient();
    if (head != null && isUnwanted) {
      unreadable = error;
      failWith(new RetryableStatusException(head.statusCode(), head.headers()));
    } else {
      failWith(error);
    }
  }

  private void judge(HttpResponse<Buffer> response) {
    Predicate<HttpResponse<Buffer>> predicate = task.sender.retryIfResponse();
    try {
      isUnwanted =
          !attempt.cancelled()
              && (task.repeats.isTransient(response.statusCode())
                  || (predicate != null && predicate.test(response)));
    } catch (Throwable predicateThrew) {
      isFinal = true;
      failWith(predicateThrew);
      return;
    }
    if (isUnwanted) {
      sharePause(response.headers(), response.followedRedirects());
      failWith(new RetryableStatusException(response.statusCode(), response.headers()));
    } else {
      accept();
    }
  }

  private void accept() {
    if (!attempt.cancelled()) {
      task.succeeding(this);
    }
    outcome.complete();
  }

  private void failWith(Throwable error) {
    if (!attempt.cancelled()) {
      task.failing(this, error);
    }
    outcome.tryFail(error);
  }

  @Override
  public void run() {
    if (exchange != null) {
      exchange.close(true);
    }
    wire.cancel();
    task.failing(this, null);
  }

  /** Tells whether it got a response that is one to retry. */
  boolean isUnwanted() {
    return isUnwanted;
  }

  /** Tells whether HTTP's rules allow another attempt after this one's failure. */
  boolean mayRetry(Throwable error, Recovery<?> recovery) {
    if (isFinal || task.body.isSpent() || (task.decoder != null && !task.decoder.allowsRetry())) {
      return false;
    }
    if (exchange == null) {
      return error instanceof AttemptCancelledException || Conditions.isTransient().test(error);
    }
    // beforeAttempt may have made it another request.
    if (task.repeats.isSafe()
        && !task.sender.rules().isRepeatable(request.method(), request.headers())) {
      return !isUnwanted && wire.neverArrived(error);
    }
    String veto =
        isUnwanted && response != null
            ? task.repeats.afterResponse(response.statusCode(), response.headers(), recovery)
            : task.repeats.afterFailure(wire, error, recovery);
    return veto == null;
  }

  /** Returns this attempt's response as the caller is to have it. */
  @SuppressWarnings("unchecked") // With no decoder, T is Buffer.
  Future<HttpResponse<T>> decode() {
    if (unreadable != null) {
      return Future.failedFuture(unreadable);
    }
    if (decoding == null) {
      return Future.succeededFuture((HttpResponse<T>) requireNonNull(response));
    }
    Throwable broken = decoding.codecFailure();
    if (broken != null) {
      return Future.failedFuture(broken);
    }
    HttpResponse<Buffer> whole = requireNonNull(response);
    return decoding.isTruncated() || (isUnwanted && requireNonNull(task.decoder).isCommitted())
        ? Future.failedFuture(new RetryableStatusException(whole.statusCode(), whole.headers()))
        : decoding.decode(whole);
  }
}
