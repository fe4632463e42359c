package io.vertxretry.service.internal.job;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertxretry.Attempt;
import io.vertxretry.Outcome;
import io.vertxretry.Recovery;
import io.vertxretry.internal.round.Round;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.Delivery;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.service.internal.target.PutOff;
import io.vertxretry.service.internal.target.Sender;
import io.vertxretry.service.internal.target.Target;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A job's attempts, and what they have spent. The engine applies the policy to each {@link Round}:
 * an attempt and its hedges. The waits between rounds are {@link HeldJob}'s.
 */
final class Attempts implements Round.Work<Delivery.Result> {
  /**
   * From this retry on, a wait is at least {@link #SHORTEST_WAIT}, so that no policy is a flood.
   */
  private static final int FLOOD_RETRY = 10;

  private static final Duration SHORTEST_WAIT = Duration.ofMillis(100);

  /** What the job is to do after a round. */
  sealed interface Next {}

  record Backoff(Duration delay) implements Next {}

  /** This node cannot run it, and no attempt was spent. */
  record PutBack(String why) implements Next {}

  /** The round spent no attempt, and the job is to wait. */
  record NoAttemptSpent(PutOff why) implements Next {}

  record End(JobOutcome how) implements Next {}

  /** The job, as its attempts see it. */
  interface Owner {
    void attemptFailed(int number, String error, boolean foundNoConsumer);

    void attemptAnswered(boolean succeeded);

    boolean mayHedge();

    /** Tells whether a missing consumer is to cost no attempt. */
    boolean mayPutBack();
  }

  private final Owner job;
  private final Round<Delivery.Result> round;
  private final AttemptScheduler scheduler;
  private final Target target;
  private final Delivery delivery;
  private final JobErrors errors;
  final AttemptLog log;

  /** The attempts of earlier rounds. */
  private int spent;

  /** The same, with this round's. */
  private int started;

  private int lastFailed;
  private int takeovers;
  private Duration lastWait;

  private @Nullable AttemptPermit nextPermit;
  private @Nullable String whyNoRetry;
  private @Nullable String noConsumer;

  /** Why attempts of this round do not count, and how many they are. */
  private @Nullable PutOff putOff;

  private int unspent;

  Attempts(Owner job, JobRequest request, JobProgress before, Sender sender) {
    this.job = job;
    this.target = request.target();
    this.round = new Round<>(this, sender.retryFor(request));
    this.scheduler = sender.scheduler();
    // A request that an earlier node sent may still be at work.
    this.delivery =
        sender.open(
            request,
            target.isRepeatable()
                && (before.open() != JobProgress.Open.NONE || before.takeovers() > 0));
    this.errors = new JobErrors(sender.memory(), before.errors());
    this.log = new AttemptLog(delivery, sender.config().retention().keepsHistory());
    this.spent = before.attempts();
    this.started = spent;
    this.lastFailed = spent;
    this.takeovers = before.takeovers();
    this.lastWait = Duration.ofMillis(before.lastWaitMillis());
  }

  /** Runs a round. The permit is given back when its attempt is over. */
  Future<Next> send(AttemptPermit permit, Duration timeLeft) {
    nextPermit = permit;
    return round.run(spent, lastWait, timeLeft).map(this::nextAfter);
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    nextPermit =
        started - spent < FLOOD_RETRY && delivery.mayHedge() && job.mayHedge()
            ? scheduler.tryAcquire(target.name())
            : null;
    if (nextPermit != null && !spend.getAsBoolean()) {
      releasePermit();
    }
    return nextPermit != null;
  }

  @Override
  public Future<Delivery.Result> attempt(Attempt attempt) {
    AttemptPermit permit = requireNonNull(nextPermit);
    nextPermit = null;
    started = attempt.number();
    return log.attempt(attempt, permit);
  }

  @Override
  public void failed(int attempt, Throwable error, Recovery<Delivery.Result> recovery) {
    PutOff later = delivery.putOff(error);
    if (later != null) {
      putOff = later;
      unspent++;
      log.drop(attempt);
      delivery.judge(error, recovery); // A hedge that is still in flight may yet succeed.
      if (started == spent + 1) {
        recovery.giveUp();
      }
      return;
    }
    String text = delivery.describe(error);
    boolean foundNoConsumer =
        error instanceof ReplyException reply && reply.failureType() == ReplyFailure.NO_HANDLERS;
    if (foundNoConsumer && started == spent + 1 && job.mayPutBack()) {
      noConsumer = text;
      log.drop(attempt);
      recovery.giveUp();
      return;
    }
    lastFailed = attempt;
    errors.add(text);
    log.ended(attempt, text);
    job.attemptFailed(attempt, text, foundNoConsumer);
    whyNoRetry = delivery.judge(error, recovery);
    if (whyNoRetry != null) {
      recovery.giveUp();
    } else if (started >= FLOOD_RETRY) {
      recovery.waitAtLeast(SHORTEST_WAIT);
    }
  }

  @Override
  public boolean forbidsMoreAttempts() {
    return putOff != null || delivery.whyNoMoreAttempts() != null;
  }

  private Next nextAfter(Round.Result<Delivery.Result> result) {
    releasePermit();
    if (noConsumer != null) {
      started = spent;
      return new PutBack(noConsumer);
    }
    PutOff why = putOff;
    putOff = null;
    lastFailed -= unspent;
    started -= unspent;
    unspent = 0;
    if (why != null
        && whyNoRetry == null
        && !(result instanceof Round.Answered)
        && successIfAccepted() == null) {
      spent = started;
      delivery.release();
      return new NoAttemptSpent(why);
    }
    if (result instanceof Round.RetryAfter<Delivery.Result> later) {
      spent = started;
      takeovers = 0;
      lastWait = later.delay();
      delivery.release();
      return new Backoff(lastWait);
    }
    return new End(
        result instanceof Round.GaveUp<Delivery.Result> gaveUp
            ? outcomeOf(gaveUp.why(), gaveUp.error())
            : outcomeOf(((Round.Answered<Delivery.Result>) result).value()));
  }

  /** To the engine, a status that is not retried is an answer like any other. */
  private JobOutcome outcomeOf(Delivery.Result answer) {
    Delivery.Failure refused = answer.failure();
    if (lastFailed != started) {
      job.attemptAnswered(refused == null);
      if (refused != null) {
        errors.add(refused.error());
      }
    }
    return refused == null
        ? new JobOutcome(Outcome.SUCCEEDED, null, answer)
        : JobOutcome.gaveUp(Outcome.REFUSED, refused.why(), progressToShow(), answer);
  }

  private JobOutcome outcomeOf(Outcome why, Throwable error) {
    JobOutcome taken = successIfAccepted();
    if (taken != null) {
      return taken;
    }
    Delivery.Result answer = delivery.lastResult();
    if (error instanceof Refusal refusal) {
      return new JobOutcome(why, refusal, answer);
    }
    if (why == Outcome.HOOK_FAILED) {
      errors.add(delivery.describe(error));
    }
    return JobOutcome.gaveUp(
        why,
        whyNoRetry != null ? whyNoRetry : delivery.whyNoMoreAttempts(),
        progressToShow(),
        answer);
  }

  /**
   * Returns how a round that is cut off ends its job, or null if another node may go on with it.
   */
  @Nullable JobOutcome outcomeIfCutOff() {
    JobOutcome taken = successIfAccepted();
    return taken == null && !target.isRepeatable() && delivery.isOpen()
        ? JobOutcome.unknown()
        : taken;
  }

  /** The target may have done the work, though its answer broke off. */
  private @Nullable JobOutcome successIfAccepted() {
    Delivery.Result answer = delivery.lastResult();
    return answer != null && answer.failure() == null
        ? new JobOutcome(Outcome.SUCCEEDED, null, answer)
        : null;
  }

  /** Cuts off the round in flight, if any. */
  void stop() {
    round.abort("the job has left this node");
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
  JobProgress progress(long dueInMillis, boolean isSending, WaitReason reason) {
    boolean isOpen = target.isRepeatable() && delivery.isOpen();
    return new JobProgress(
        spent,
        errors.list(),
        lastWait.toMillis(),
        dueInMillis,
        isSending
            ? JobProgress.Open.NEXT
            : isOpen ? JobProgress.Open.EARLIER : JobProgress.Open.NONE,
        takeovers,
        reason);
  }

  /** Returns what a status shows. */
  JobProgress progressToShow() {
    return JobProgress.of(started, errors.list());
  }

  /** Gives back the memory that the attempts hold. */
  void close() {
    delivery.release();
    errors.release();
  }
}
