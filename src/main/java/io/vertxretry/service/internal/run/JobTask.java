package io.vertxretry.service.internal.run;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Attempt;
import io.vertxretry.Operation;
import io.vertxretry.Outcome;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.ResumableTask;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.Delivery;
import io.vertxretry.service.internal.target.Errors;
import io.vertxretry.service.internal.target.Target;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** One stay of a job on a node, as a task of the engine. It keeps the job's progress. */
final class JobTask implements Operation<Delivery.Result>, ResumableTask, RetryListener {

  /**
   * From this retry on, a wait is at least {@link #SHORTEST_WAIT}, so that no policy is a flood.
   */
  private static final int FLOOD_RETRY = 10;

  private static final Duration SHORTEST_WAIT = Duration.ofMillis(100);

  private final HeldJob job;
  private final JobTools tools;
  private final Target target;
  private final RetryPolicy policy;
  private final Delivery delivery;
  private final JobErrors errors;
  private final boolean resumed;
  private @Nullable Abortable task;

  /** The attempts that were over when the latest wait began. */
  private int spent;

  private int started;
  private int lastFailed;
  private int takeovers;
  private long lastWaitMillis;
  private long due;

  /** Whether the store is told that a request that must not be repeated may be on its way. */
  private boolean sending;

  private boolean wasOpen;
  private @Nullable String veto;
  private Outcome outcome = Outcome.HOOK_FAILED;

  /** {@code before} is null for a job that has just been accepted. */
  JobTask(
      HeldJob job,
      JobTools tools,
      Target target,
      RetryPolicy policy,
      @Nullable JobProgress before) {
    JobProgress progress = requireNonNullElse(before, JobProgress.NONE);
    this.job = job;
    this.tools = tools;
    this.target = target;
    this.policy = policy;
    this.errors = new JobErrors(tools.limits().memory(), progress.errors());
    this.spent = progress.attempts();
    this.started = spent;
    this.lastFailed = spent;
    this.resumed = spent > 0;
    this.takeovers = progress.takeovers();
    this.lastWaitMillis = progress.lastWaitMillis();
    this.due =
        progress.dueInMillis() <= 0
            ? 0
            : Durations.add(tools.now(), TimeUnit.MILLISECONDS.toNanos(progress.dueInMillis()));
    this.wasOpen =
        target.isRepeatable() && (progress.open() != JobProgress.Open.NONE || takeovers > 0);
    this.delivery =
        target.open(
            new Delivery.Means(
                tools.context().owner(),
                tools.http(),
                tools.config(),
                tools.limits(),
                policy,
                tools.lease()::whenValid,
                wasOpen));
  }

  Future<Delivery.Result> run() {
    Retry retry = tools.retry().with(unused -> policy).withListener(this);
    Operation<Delivery.Result> judged = onError(this::judge);
    return resumed
        ? retry.run(judged, new TaskOptions().setRetriesSpent(spent))
        : retry.run(judged);
  }

  /** Ends the task, if it has not ended. */
  void abort(String reason) {
    if (task != null) {
      task.abort(reason);
    }
  }

  @Override
  public void attach(Abortable task) {
    this.task = task;
  }

  @Override
  public @Nullable Duration lastWait() {
    return resumed ? Duration.ofMillis(lastWaitMillis) : null;
  }

  @Override
  public long pause(Clock clock) {
    long pause = Math.max(due == 0 ? 0 : due - clock.nanoTime(), delivery.pause(clock));
    if (pause > 0) {
      notSending();
    }
    return Math.max(0, pause);
  }

  private void notSending() {
    delivery.release();
    if (sending) {
      sending = false;
      job.save();
    }
  }

  @Override
  public @Nullable Future<?> admit() {
    if (!tools.lease().isValid()) {
      return tools.lease().whenValid();
    }
    // So a crash costs at most the attempt that it cuts off.
    Future<?> wait = job.whenDurable();
    if (wait == null) {
      wait = delivery.admit();
    }
    if (wait == null && !sending && !target.isRepeatable() && tools.isDurable()) {
      sending = true;
      job.save();
      wait = job.whenDurable();
    }
    return wait;
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    return started - spent < FLOOD_RETRY && tools.lease().isValid() && delivery.admitHedge(spend);
  }

  @Override
  public Future<Delivery.Result> apply(Attempt attempt) {
    started = attempt.number();
    due = 0;
    job.attemptBegan();
    return delivery.attempt(attempt);
  }

  private void judge(Throwable error, Recovery<Delivery.Result> recovery) {
    veto = delivery.judge(error, recovery);
    if (veto != null) {
      recovery.giveUp();
    } else if (started >= FLOOD_RETRY) {
      recovery.waitAtLeast(SHORTEST_WAIT);
    }
  }

  @Override
  public void onAttemptFailed(RetryEvent event) {
    String error = Errors.describe(requireNonNull(event.error()), target);
    lastFailed = event.attempt();
    errors.add(error);
    if (tools.announcer().hasEvents()) {
      tools
          .announcer()
          .event("attemptFailed", job.subject(event.attempt()), JsonObject.of("error", error));
    }
  }

  @Override
  public void onRetryScheduled(RetryEvent event, Duration wait) {
    spent = started;
    takeovers = 0;
    sending = false;
    wasOpen = delivery.isOpen();
    lastWaitMillis = wait.toMillis();
    due = Durations.add(tools.now(), Durations.nanos(wait));
    delivery.release();
    if (tools.announcer().hasEvents()) {
      tools
          .announcer()
          .event(
              "retryScheduled",
              job.subject(event.attempt()),
              JsonObject.of("waitMs", wait.toMillis()));
    }
    job.waitBegan(wait);
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    this.outcome = outcome;
  }

  /** Tells whether a request that must not be repeated may be with its target now. */
  boolean isPastRecall() {
    return !target.isRepeatable() && delivery.isOpen();
  }

  /** Returns what another node needs to go on from here. */
  JobProgress progress() {
    boolean isUnderWay = tools.isDurable() ? sending : started > spent;
    return new JobProgress(
        spent,
        errors.list(),
        lastWaitMillis,
        due == 0 ? 0 : Math.max(0, Durations.millisUp(due - tools.now())),
        isUnderWay
            ? JobProgress.Open.NEXT
            : wasOpen ? JobProgress.Open.EARLIER : JobProgress.Open.NONE,
        takeovers);
  }

  /** Takes note that the task has been stopped with nothing past recall, for another to go on. */
  void handOver() {
    sending = false;
    wasOpen = delivery.isOpen();
    delivery.release();
  }

  /** Returns what a status shows. */
  JobProgress shown() {
    return JobProgress.of(started, errors.list());
  }

  /** Puts the task's ending in the protocol's terms. */
  Conclusion conclude(Delivery.@Nullable Result result, @Nullable Throwable error) {
    Delivery.Result answer = result != null ? result : delivery.lastResult();
    if (answer != null && answer.failure() == null) {
      return new Conclusion(Outcome.SUCCEEDED, null, answer);
    }
    if (error instanceof Refusal refusal) {
      return new Conclusion(outcome, refusal, answer);
    }
    // To the engine, a status that is not retried is a success.
    Delivery.Failure refused = result == null ? null : result.failure();
    if (refused != null && lastFailed != started) {
      errors.add(refused.error());
    }
    if (error != null && outcome == Outcome.HOOK_FAILED) {
      errors.add(Errors.describe(error, target));
    }
    Outcome told = refused != null ? Outcome.REFUSED : outcome;
    return new Conclusion(
        told, Conclusion.gaveUp(told, refused != null ? refused.why() : veto, shown()), answer);
  }

  /** Gives back what the attempts hold. */
  void close() {
    delivery.release();
    errors.release();
  }
}
