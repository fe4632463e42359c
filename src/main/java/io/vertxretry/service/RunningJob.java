package io.vertxretry.service;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.input.Check;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One job, from the claim on its id to its final status. Confined to its verticle's context. */
final class RunningJob implements RetryListener {
  private static final int MAX_ERRORS = 32;

  private final JobRequest request;
  private final Lease lease;
  private final Announcer announcer;
  private final Future<String> shutdown;
  private final Promise<JsonObject> answer = Promise.promise();
  private final List<String> errors = new ArrayList<>();
  private int attempts = 1;
  private int lastFailedAttempt;
  private @Nullable RetryEvent endEvent;
  private Outcome outcome = Outcome.HOOK_FAILED;

  RunningJob(JobRequest request, JobStore store, Announcer announcer, Future<String> shutdown) {
    this.shutdown = shutdown;
    this.request = request;
    this.lease = new Lease(store, request.id(), () -> status(JobStatus.State.RUNNING));
    this.announcer = announcer;
  }

  String id() {
    return request.id();
  }

  /** Returns the reply to {@code run}. */
  Future<JsonObject> answer() {
    return answer.future();
  }

  Future<Void> claim() {
    return lease.claim();
  }

  /** Runs the job. {@code release} is called once its status is final, before anyone is told. */
  void start(Retry retry, Clients clients, Runnable release) {

    TaskOptions options = new TaskOptions().setId(id());
    if (request.group() != null) {
      options.setGroup(request.group());
    }
    Future.<Target.Result>future(
            result ->
                request
                    .target()
                    .call(retry.withListener(this), options, clients)
                    .onComplete(result))
        .onComplete((result, error) -> finish(result, error, release));
  }

  void renewLease() {
    lease.renew();
  }

  @Override
  public void onAttemptFailed(RetryEvent event) {
    String error = Errors.describe(requireNonNull(event.error()), request.target());
    lastFailedAttempt = event.attempt();
    addError(error);
    announcer.attemptFailed(event, error);
  }

  private void addError(String error) {
    if (errors.size() == MAX_ERRORS) {
      errors.remove(1);
    }
    errors.add(error);
  }

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    renewLease();
    announcer.retryScheduled(event, wait);
  }

  @Override
  public void onWaitEnded(RetryEvent event) {
    attempts = event.attempt() + 1;
    // Next turn, when it is known whether an attempt followed or the wait was cut short.
    requireNonNull(Vertx.currentContext()).runOnContext(v -> renewLease());
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    this.attempts = event.attempt();
    this.endEvent = event;
    this.outcome = outcome;
  }

  private void finish(Target.@Nullable Result result, @Nullable Throwable error, Runnable release) {

    if (result != null && result.failure() != null && lastFailedAttempt < attempts) {
      addError(result.failure());
    }
    JobException failure = result != null && result.failure() == null ? null : explain(error);
    JobStatus.State state =
        failure == null
            ? JobStatus.State.SUCCEEDED
            : error instanceof TaskAbortedException
                ? JobStatus.State.ABORTED
                : JobStatus.State.FAILED;
    JsonObject status = status(state);
    if (result != null) {
      status.put("result", result.value());
    }
    if (failure != null) {
      status.put("code", failure.code().number()).put("message", failure.getMessage());
    }
    lease
        .end(status)
        .onComplete(
            stored -> {
              release.run();
              announcer.ended(status, failure, endEvent, outcome);
              JsonObject reply = new JsonObject();
              List.of("id", "state", "attempts", "result")
                  .forEach(key -> reply.put(key, status.getValue(key)));
              answer.complete(reply, failure);
            });
  }

  private JobException explain(@Nullable Throwable error) {
    if (error instanceof JobException refusal) {
      return refusal;
    }
    if (error instanceof TaskAbortedException aborted) {
      boolean cutShort = shutdown.isComplete() && aborted.reason().equals(shutdown.result());
      return cutShort
          ? new JobException(JobException.Code.UNAVAILABLE, aborted.reason())
          : new JobException(
              JobException.Code.ABORTED,
              "aborted: " + Check.oneLine(aborted.reason(), Errors.MAX_LENGTH));
    }
    String last =
        error != null && endEvent == null
            ? Errors.describe(error, request.target())
            : errors.isEmpty() ? null : errors.get(errors.size() - 1);
    String detail =
        " after "
            + attempts
            + (attempts == 1 ? " attempt" : " attempts")
            + (last == null ? "" : ": " + last);
    return outcome == Outcome.DEADLINE
        ? new JobException(JobException.Code.DEADLINE, "could not meet its deadline" + detail)
        : new JobException(JobException.Code.GAVE_UP, "gave up" + detail);
  }

  private JsonObject status(JobStatus.State state) {
    return JsonObject.of(
        "state",
        Announcer.word(state),
        "id",
        id(),
        "attempts",
        attempts,
        "errors",
        new JsonArray(new ArrayList<>(errors)));
  }
}
