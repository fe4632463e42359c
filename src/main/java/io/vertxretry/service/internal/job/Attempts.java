package io.vertxretry.service.internal.job;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertxretry.Attempt;
import io.vertxretry.Operation;
import io.vertxretry.Outcome;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.Delivery;
import io.vertxretry.service.internal.target.Target;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A job's attempts, and what they have spent. Each round, an attempt and its hedges, is one task of
 * the engine, which applies the policy. The waits between rounds are {@link HeldJob}'s.
 */
final class Attempts implements Operation<Delivery.Result>, Supervisor, RetryListener {
  /**
   * From this retry on, a wait is at least {@link #SHORTEST_WAIT}, so that no policy is a flood.
   */
  private static final int FLOOD_RETRY = 10;

  private static final Duration SHORTEST_WAIT = Duration.ofMillis(100);

  /** Hears how a round ended: exactly one of the last three, unless it was stopped. */
  interface Listener {
    void attemptFailed(int number, String error, boolean foundNoConsumer);

    void attemptAnswered(boolean succeeded);

    boolean mayHedge();

    /** Tells whether a missing consumer is to cost no attempt. */
    boolean mayPutBack();

    void noConsumer(String error);

    void retryAfter(Duration wait);

    void ended(JobOutcome how);
  }

  private final Retry retry;
  private final AttemptScheduler scheduler;
  private final Target target;
  private final Delivery delivery;
  private final JobErrors errors;

  /** The attempts of earlier rounds, and those and this round's together. */
  private int spent;

  private int started;
  private int lastFailed;
  private int takeovers;
  private Duration lastWait;

  /** The round in flight. */
  private @Nullable Listener listener;

  private @Nullable Abortable task;
  private @Nullable AttemptPermit nextPermit;
  private @Nullable String veto;
  private @Nullable String noConsumer;
  private Outcome outcome = Outcome.HOOK_FAILED;

  Attempts(
      Retry retry,
      AttemptScheduler scheduler,
      Target target,
      Delivery delivery,
      JobErrors errors,
      JobProgress before) {
    this.retry = retry.withListener(this);
    this.scheduler = scheduler;
    this.target = target;
    this.delivery = delivery;
    this.errors = errors;
    this.spent = before.attempts();
    this.started = spent;
    this.lastFailed = spent;
    this.takeovers = before.takeovers();
    this.lastWait = Duration.ofMillis(before.lastWaitMillis());
  }

  /** Starts a round in the permit, which is given back when its attempt is over. */
  void send(AttemptPermit permit, Duration timeLeft, Listener next) {
    listener = next;
    nextPermit = permit;
    Futures.attempt(
            () ->
                retry
                    .with(policy -> policy.withDeadline(timeLeft))
                    .run(onError(this::judge), new TaskOptions().setRetriesSpent(spent)))
        .onComplete(this::roundEnded);
  }

  @Override
  public void attach(Abortable task) {
    this.task = task;
  }

  @Override
  public @Nullable Duration lastWait() {
    return spent == 0 ? null : lastWait;
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    nextPermit =
        started - spent < FLOOD_RETRY
                && delivery.mayHedge()
                && listener != null
                && listener.mayHedge()
            ? scheduler.tryAcquire(target.name())
            : null;
    if (nextPermit != null && !spend.getAsBoolean()) {
      releasePermit();
    }
    return nextPermit != null;
  }

  @Override
  public Future<Delivery.Result> apply(Attempt attempt) {
    AttemptPermit permit = requireNonNull(nextPermit);
    nextPermit = null;
    started = attempt.number();
    return delivery.attempt(attempt, permit);
  }

  @Override
  public void onAttemptFailed(RetryEvent event) {
    Listener job = requireNonNull(listener);
    String error = delivery.describe(requireNonNull(event.error()));
    boolean foundNoConsumer =
        event.error() instanceof ReplyException reply
            && reply.failureType() == ReplyFailure.NO_HANDLERS;
    if (foundNoConsumer && started == spent + 1 && job.mayPutBack()) {
      noConsumer = error;
      return;
    }
    lastFailed = event.attempt();
    errors.add(error);
    job.attemptFailed(event.attempt(), error, foundNoConsumer);
  }

  private void judge(Throwable error, Recovery<Delivery.Result> recovery) {
    veto = noConsumer != null ? noConsumer : delivery.judge(error, recovery);
    if (veto != null) {
      recovery.giveUp();
    } else if (started >= FLOOD_RETRY) {
      recovery.waitAtLeast(SHORTEST_WAIT);
    }
  }

  @Override
  public boolean forbidsMoreAttempts() {
    return delivery.whyNoMoreAttempts() != null;
  }

  @Override
  public boolean takeWait(Duration wait) {
    spent = started;
    takeovers = 0;
    lastWait = wait;
    return true;
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    this.outcome = outcome;
  }

  private void roundEnded(Delivery.@Nullable Result result, @Nullable Throwable error) {
    Listener job = listener;
    listener = null;
    task = null;
    releasePermit();
    if (job == null) {
      return;
    }
    if (noConsumer != null) {
      started = spent;
      job.noConsumer(noConsumer);
    } else if (result == null && error == null) {
      delivery.release();
      job.retryAfter(lastWait);
    } else {
      if (result != null && lastFailed != started) {
        job.attemptAnswered(result.failure() == null);
      }
      job.ended(outcomeOf(result, error));
    }
  }

  private JobOutcome outcomeOf(Delivery.@Nullable Result result, @Nullable Throwable error) {
    Delivery.Result answer = result != null ? result : delivery.lastResult();
    if (answer != null && answer.failure() == null) {
      return new JobOutcome(Outcome.SUCCEEDED, null, answer);
    }
    if (error instanceof Refusal refusal) {
      return new JobOutcome(outcome, refusal, answer);
    }
    // To the engine, a status that is not retried is a success.
    Delivery.Failure refused = result == null ? null : result.failure();
    if (refused != null && lastFailed != started) {
      errors.add(refused.error());
    }
    if (error != null && outcome == Outcome.HOOK_FAILED) {
      errors.add(delivery.describe(error));
    }
    return refused != null
        ? JobOutcome.gaveUp(Outcome.REFUSED, refused.why(), shown(), answer)
        : JobOutcome.gaveUp(
            outcome, veto != null ? veto : delivery.whyNoMoreAttempts(), shown(), answer);
  }

  /**
   * Returns how a round that is cut off ends its job, or null if another node may go on with it.
   */
  @Nullable JobOutcome outcomeIfCutOff() {
    Delivery.Result answer = delivery.lastResult();
    if (answer != null && answer.failure() == null) {
      return new JobOutcome(Outcome.SUCCEEDED, null, answer);
    }
    return !target.isRepeatable() && delivery.isOpen() ? JobOutcome.unknown() : null;
  }

  /** Cuts off the round in flight, if any. Its listener hears no more. */
  void stop() {
    listener = null;
    if (task != null) {
      task.abort("the job has left this node");
    }
  }

  private void releasePermit() {
    if (nextPermit != null) {
      nextPermit.release();
      nextPermit = null;
    }
  }

  /** Returns the nanoseconds for which a shared pause holds the next round back, or 0. */
  long pause() {
    return delivery.pause();
  }

  /** Tells whether the job may be what killed the nodes that it was taken from. */
  boolean mayHaveCrashedNodes() {
    return takeovers >= JobProgress.SUSPECT_TAKEOVERS;
  }

  /** Tells whether the store must know of the next attempt before it starts. */
  boolean mustPersistInFlight() {
    return !target.isRepeatable() || mayHaveCrashedNodes();
  }

  /** Returns what another node needs to go on from here. */
  JobProgress progress(long dueInMillis, boolean isSending) {
    boolean isOpen = target.isRepeatable() && delivery.isOpen();
    return new JobProgress(
        spent,
        errors.list(),
        lastWait.toMillis(),
        dueInMillis,
        isSending
            ? JobProgress.Open.NEXT
            : isOpen ? JobProgress.Open.EARLIER : JobProgress.Open.NONE,
        takeovers);
  }

  /** Returns what a status shows. */
  JobProgress shown() {
    return JobProgress.of(started, errors.list());
  }

  /** Gives back the memory that the attempts hold. */
  void close() {
    delivery.release();
    errors.release();
  }
}
