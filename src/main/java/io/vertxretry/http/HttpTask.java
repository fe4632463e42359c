package io.vertxretry.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.client.HttpResponse;
import io.vertxretry.Attempt;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Operation;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.TaskFailedException;
import io.vertxretry.TaskOptions;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** One request and its attempts. Confined to the task's context. */
final class HttpTask {
  private final Snapshot request;
  private final Rules rules;
  private @Nullable Exchange exchange;

  /** The latest attempt's response, if its status is one to retry. */
  private @Nullable HttpResponse<Buffer> unwanted;

  HttpTask(Snapshot request, Rules rules) {
    this.request = request;
    this.rules = rules;
  }

  Future<HttpResponse<Buffer>> run(Retry retry, TaskOptions options) {
    // The rules go in onError, which comes before the condition, so that no condition can widen
    // them.
    return retry
        .run(Operation.of(this::attempt).onError(this::judge), options)
        .recover(this::lastResponse);
  }

  private Future<HttpResponse<Buffer>> attempt(Attempt attempt) {
    unwanted = null;
    exchange = new Exchange(request, attempt);
    return exchange
        .send()
        .compose(
            response -> {
              if (attempt.cancelled() || !rules.statuses().contains(response.statusCode())) {
                return Future.succeededFuture(response);
              }
              unwanted = response;
              return Future.failedFuture(new RetryableStatusException(response.statusCode()));
            });
  }

  private void judge(Throwable error, Recovery<HttpResponse<Buffer>> recovery) {
    boolean repeatable = rules.isRepeatable(request.request());
    if (unwanted != null) {
      Duration pause = RetryAfter.of(unwanted.headers(), Instant.now());
      recovery.waitAtLeast(pause);
      if (!repeatable || pause.compareTo(rules.maxRetryAfter()) > 0) {
        recovery.giveUp();
      }
    } else if (!Rules.isTransient(error)
        || !(repeatable || Rules.neverArrived(requireNonNull(exchange), error))) {
      recovery.giveUp();
    }
  }

  private Future<HttpResponse<Buffer>> lastResponse(Throwable failure) {
    boolean wraps =
        failure instanceof TaskFailedException || failure instanceof DeadlineExceededException;
    Throwable error = wraps ? failure.getCause() : failure;
    return unwanted != null && error instanceof RetryableStatusException
        ? Future.succeededFuture(unwanted)
        : Future.failedFuture(failure);
  }
}
