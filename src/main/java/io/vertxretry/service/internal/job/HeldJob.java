package io.vertxretry.service.internal.job;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.timer.Alarm;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.pace.Gate;
import io.vertxretry.service.internal.pace.Gates;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.scheduler.MemoryReservation;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.service.internal.target.PutOff;
import java.time.Duration;
import java.util.List;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The life of a job on a node, top to bottom: from when the store makes it this node's until the
 * store has it back. Confined to the node's event loop.
 *
 * <p>The store has the job all along, with this node's {@link Lease} as its owner. If the node
 * dies, the lease lapses, another node's {@code Housekeeping} frees the job, and its {@code
 * Backlog} claims it, with the progress that was last saved. Three things keep two nodes from
 * running it together: an attempt starts only under a valid lease; the store refuses a write from
 * anyone but the owner; and a request that is not idempotent is first recorded in the store as in
 * flight, so that the next owner will not send it again.
 */
public final class HeldJob implements Attempts.Owner {
  /** Those before {@code RELEASING} are the ones in which the job is still running here. */
  private enum State {
    /** Its next attempt is not due yet. */
    WAITING,
    /** It is in the line of a {@link Gate}: paused, limited or throttled. */
    PUT_OFF,
    /** It is due, and needs a valid lease and a permit at its target. */
    QUEUED,
    /** It has a permit, and the store is being told that a request will be on its way. */
    SAVING_BEFORE_SEND,
    /** An attempt is in flight. */
    SENDING,
    /** An attempt has failed, and the store is being told. So a crash costs at most one attempt. */
    SAVING_BEFORE_WAIT,
    /** It is being left to the store, for any node to claim. */
    RELEASING,
    /** Its ending is being stored. Nobody hears of that before the store has it. */
    ENDING,
    /** The store says that it is no longer ours. If an abort is why, a notice will say so. */
    FENCED,
    GONE
  }

  /** What the reply to {@code run} fails with if the job was accepted. */
  public static final class Unsuccessful extends RuntimeException {
    private static final long serialVersionUID = 1L;

    private Unsuccessful(Refusal why) {
      super(null, why, false, false);
    }

    public Refusal why() {
      return (Refusal) requireNonNull(getCause());
    }
  }

  private static final long JUST_SUBMITTED_MILLIS = 1_000;

  final JobHeader header;
  private final HeldJobs heldJobs;
  private final DeploymentParts parts;
  private final MemoryReservation memory;
  private final Context context;
  private final JobTimes times;
  private final Alarm alarm =
      new Alarm() {
        @Override
        public Context context() {
          return context;
        }

        @Override
        public void ring(long now) {
          alarmRang();
        }
      };

  /** Gives whether the store took an ending that this node wrote. */
  private final Promise<Boolean> gone = Promise.promise();

  private State state = State.WAITING;

  /**
   * A missing consumer costs a new job an attempt, since its address is probably wrong. An older
   * job is put back, since its consumer is probably restarting.
   */
  private boolean isJustSubmitted;

  /** Null for a stored job that this node will not run, which has only {@link #storedProgress}. */
  private @Nullable Attempts attempts;

  private JobProgress storedProgress = JobProgress.NONE;
  private @Nullable JsonObject deadLetter;
  private @Nullable Promise<JsonObject> caller;
  private List<AttemptPermit> permits = List.of();
  private @Nullable JobOutcome outcome;
  private WaitReason reason = WaitReason.RETRY;

  /** The gate that last put it off, and its entry in that gate's line. */
  private @Nullable Gate gate;

  private @Nullable Runnable inLine;

  HeldJob(
      HeldJobs heldJobs,
      JobHeader header,
      MemoryReservation memory,
      Context context,
      JobTimes times,
      boolean isJustSubmitted) {
    this.isJustSubmitted = isJustSubmitted;
    this.heldJobs = heldJobs;
    this.parts = heldJobs.parts;
    this.header = header;
    this.memory = memory;
    this.context = context;
    this.times = times;
  }

  /** Returns the reply to {@code run}. It must be asked for before the job starts. */
  public Future<JsonObject> reply() {
    caller = Promise.promise();
    return caller.future().recover(why -> Future.failedFuture(new Unsuccessful((Refusal) why)));
  }

  // The way through.

  /** Runs the job, from the progress that it has made. */
  public void start(JobRequest request, JobProgress progress) {
    attempts = new Attempts(this, request, progress, parts.sender());
    deadLetter = parts.config().deadLetterAddress() == null ? null : request.json();
    reason = progress.reason();
    if (reason == WaitReason.THROTTLED) {
      gates().resumeThrottle(group(), header.target());
    }
    if (header.labels().hasProvisionalDeadline()) {
      times.limitTo(request.deadlineMillis());
    }
    if (heldJobs.isAbortedInStore(serial())) {
      fence();
    } else if (times.dueIn() > 0) {
      armDueTimer();
    } else {
      queue();
    }
  }

  private void armDueTimer() {
    state = State.WAITING;
    heldJobs.timer.add(alarm, Math.min(times.due(), times.deadline()), times.now());
  }

  private void alarmRang() {
    if (times.left() <= 0) {
      end(missedDeadline(progressToShow().waitingFor(reason)));
    } else if (state == State.WAITING) {
      queue();
    }
  }

  /** Says what the job was waiting for, which may be a gate that it has yet to come to. */
  public JobOutcome missedDeadline(JobProgress progress) {
    Gate closed = gates().closedTo(group(), header.target(), false);
    return JobOutcome.gaveUp(
        Outcome.DEADLINE,
        null,
        closed == null ? progress : progress.waitingFor(closed.reason()),
        null);
  }

  private void queue() {
    state = State.QUEUED;
    memory.endWait();
    proceed();
    if (state == State.QUEUED) {
      heldJobs.timer.add(alarm, times.deadline(), times.now());
    }
  }

  /**
   * Takes the next thing that an attempt needs, or waits for it. No wait here spends an attempt or
   * its timeout.
   */
  public void proceed() {
    assert Contexts.owns(context);
    // A job that may have killed its nodes first takes the one permit that such jobs share.
    if (state == State.QUEUED
        && mayStart()
        && (attempts().mayHaveCrashedNodes()
            ? hasPermit(0, AttemptScheduler.ONE_AT_A_TIME) && hasPermit(1, header.target())
            : hasPermit(0, header.target()))) {
      startAttempt();
    }
  }

  /** Asks for the permit unless the job has done so, and tells whether it has been granted. */
  private boolean hasPermit(int index, String target) {
    if (permits.size() == index) {
      AttemptPermit next = parts.sender().scheduler().request(target, this::proceed);
      permits = index == 0 ? List.of(next) : List.of(permits.get(0), next);
    }
    return permits.get(index).isGranted();
  }

  /**
   * Tells whether the lease, the gates and a shared pause allow an attempt now. If not, the job
   * waits for them.
   */
  private boolean mayStart() {
    if (!parts.lease().isValid()) {
      releasePermits();
      parts.lease().whenValid().onSuccess(valid -> proceed());
      return false;
    }
    Gate closed = gates().closedTo(group(), header.target(), reason == WaitReason.HURRIED);
    if (closed != null) {
      releasePermits();
      putOff(closed);
      return false;
    }
    long pause = reason == WaitReason.HURRIED ? 0 : attempts().pause();
    if (pause > 0) {
      releasePermits();
      beginBackoff(pause);
    }
    return pause <= 0;
  }

  /** Waits in the gate's line if that is short, and otherwise in the store. */
  private void putOff(Gate closed) {
    gate = closed;
    reason = closed.reason();
    boolean stays = !heldJobs.isHandingOver() && memory.beginWaitIf(closed.isLineShort());
    times.setDueIn(Math.min(stays ? closed.waitInLine() : closed.takeTurn(), times.left()));
    if (!stays) {
      returnToStore();
      return;
    }
    state = State.PUT_OFF;
    inLine = this::leaveLine;
    closed.join(inLine);
    heldJobs.timer.add(alarm, times.deadline(), times.now());
    saveProgress(() -> {});
  }

  private void leaveLine() {
    if (gate != null && inLine != null) {
      gate.leave(inLine);
      inLine = null;
    }
    if (state == State.PUT_OFF) {
      times.setDueIn(0);
      queue();
    }
  }

  private void startAttempt() {
    alarm.unlink();
    gates().pass(group(), header.target());
    if (attempts().mustPersistInFlight()) {
      state = State.SAVING_BEFORE_SEND;
      saveProgress(this::sendIfLeased);
    } else {
      send();
    }
  }

  private void sendIfLeased() {
    if (parts.lease().isValid()) {
      send();
    } else {
      parts
          .lease()
          .whenValid()
          .onSuccess(
              valid -> {
                if (state == State.SAVING_BEFORE_SEND) {
                  sendIfLeased();
                }
              });
    }
  }

  private void send() {
    assert Contexts.owns(context);
    long left = times.left();
    if (left <= 0) {
      alarmRang();
      return;
    }
    reason = WaitReason.RETRY;
    gate = null;
    state = State.SENDING;
    if (-times.dueInMillis() >= JUST_SUBMITTED_MILLIS) {
      isJustSubmitted = false;
    }
    parts.writes().showProgress(() -> write(this::progress, () -> {}));
    // The attempt gives its own permit back.
    AttemptPermit permit = permits.get(permits.size() - 1);
    permits = permits.size() == 1 ? List.of() : List.of(permits.get(0));
    Contexts.run(
        context, () -> attempts().send(permit, Duration.ofNanos(left)).onSuccess(this::roundEnded));
  }

  private void roundEnded(Attempts.Next next) {
    if (state != State.SENDING) {
      // An abort or an undeploy has cut the round off.
      return;
    }
    if (next instanceof Attempts.Backoff backoff) {
      releasePermits();
      beginBackoff(Durations.nanos(backoff.delay()));
      parts.announcer().retryScheduled(subject(progressToShow().attempts()), backoff.delay());
    } else if (next instanceof Attempts.NoAttemptSpent later) {
      releasePermits();
      comeBackLater(later.why());
    } else if (next instanceof Attempts.PutBack putBack) {
      putBack(storedProgress, putBack.why());
    } else {
      end(((Attempts.End) next).how());
    }
  }

  private void comeBackLater(PutOff why) {
    isJustSubmitted = false;
    reason = why.reason();
    if (reason == WaitReason.DEFERRED) {
      parts.announcer().deferred(header, why.delay());
    }
    if (!why.delay().isZero() || heldJobs.isHandingOver()) {
      beginWait(Math.min(Durations.nanos(why.delay()), times.left()));
    } else {
      queue();
    }
  }

  @Override
  public void attemptFailed(int number, String error, boolean foundNoConsumer) {
    isJustSubmitted &= foundNoConsumer;
    parts.announcer().attemptFailed(subject(number), error);
  }

  /** It has no event of its own, since the job's ending follows. */
  @Override
  public void attemptAnswered(boolean succeeded) {
    parts.announcer().meters().attemptEnded(succeeded);
  }

  @Override
  public boolean mayHedge() {
    return parts.lease().isValid() && !gates().isPaced(group(), header.target());
  }

  private void beginBackoff(long nanos) {
    reason = WaitReason.RETRY;
    if (nanos >= times.left()) {
      end(JobOutcome.gaveUp(Outcome.DEADLINE, null, progressToShow(), null));
    } else {
      beginWait(nanos);
    }
  }

  /** Begins a wait: here if it is short and there is room, and otherwise in the store. */
  private void beginWait(long nanos) {
    assert Contexts.owns(context);
    times.setDueIn(nanos);
    if (heldJobs.isHandingOver() || !memory.beginWait(Durations.millisUp(nanos))) {
      returnToStore();
    } else {
      alarm.unlink();
      state = State.SAVING_BEFORE_WAIT;
      saveProgress(this::armDueTimer);
    }
  }

  private void end(JobOutcome how) {
    if (attempts != null) {
      attempts.log.endAll();
    }
    stop(State.ENDING);
    outcome = how;
    gates().ended(header.id());
    JobUpdate update =
        new JobUpdate(
            header.serial(),
            progressToShow(),
            null,
            how.toEnding(parts.config().retention()),
            history());
    parts.writes().save(write(() -> update, this::announce));
  }

  private void announce() {
    JobOutcome how = requireNonNull(outcome);
    JobProgress progress = progressToShow();
    JsonObject status = how.status(header, progress);
    parts.announcer().ended(subject(progress.attempts()), status, how, deadLetter);
    if (caller != null) {
      caller.complete(Protocol.replyToRun(status), how.failure());
    } else if (how.failure() != null) {
      parts.announcer().log(header, how.failure());
    }
    leave(true);
  }

  private void leave(boolean ended) {
    stop(State.GONE);
    if (attempts != null) {
      attempts.close();
    }
    memory.release();
    heldJobs.remove(this);
    gone.tryComplete(ended);
  }

  // Back to the store.

  private void returnToStore() {
    returnToStore(() -> Math.max(0, times.dueInMillis()));
  }

  private void returnToStore(LongSupplier forMillis) {
    stop(State.RELEASING);
    parts
        .writes()
        .save(
            write(
                () ->
                    new JobUpdate(
                        header.serial(), progressToSave(), forMillis.getAsLong(), null, history()),
                this::released));
  }

  private void released() {
    lose();
    if (gate != null) {
      gate.stored(serial());
    }
  }

  @Override
  public boolean mayPutBack() {
    return !isJustSubmitted && times.mayBePutBack();
  }

  /** Leaves a job that this node cannot run to one that can, with no attempt spent. */
  public void putBack(JobProgress progress, String why) {
    storedProgress = progress;
    parts.announcer().putBack(header, why);
    heldJobs.putBack();
    returnToStore(times::putBackMillis);
  }

  /** Fails a stored job that must not run. */
  public void refuse(@Nullable JsonObject whole, JobProgress progress, JobOutcome why) {
    deadLetter = whole;
    storedProgress = progress;
    end(why);
  }

  // What may come at any time.

  /** Gives, once the job has left this node, whether this call is what ended it. */
  public Future<Boolean> abort(Refusal why) {
    boolean isFirst = isRunning();
    if (isFirst) {
      end(JobOutcome.aborted(why));
    }
    return gone.future().map(ended -> ended && isFirst);
  }

  /** Returns what ends the job's present wait and no later one, or null if it is not waiting. */
  public @Nullable Runnable waker() {
    long due = times.due();
    State waiting = state;
    return (state != State.WAITING && (state != State.PUT_OFF || reason != WaitReason.THROTTLED))
            || times.dueIn() <= 0
        ? null
        : () -> {
          if (state == waiting && times.due() == due) {
            reason = WaitReason.HURRIED;
            stop(State.WAITING);
            times.setDueIn(0);
            armDueTimer();
          }
        };
  }

  /** Leaves the job to the store for an undeploy. An attempt in flight is waited for. */
  public void handOver() {
    if (isRunning() && state != State.SENDING) {
      returnToStore();
    }
  }

  /** Stops waiting for that attempt. */
  public void cutOff() {
    if (state == State.SENDING) {
      JobOutcome how = attempts().outcomeIfCutOff();
      if (how == null) {
        returnToStore();
      } else {
        end(how);
      }
    }
  }

  /**
   * Announces an ending that could not be written to shared data. With no durable store, the job
   * ends with this node anyway.
   */
  public void endUnsaved() {
    if (state == State.ENDING) {
      announce();
    }
  }

  /** Stops a job that is no longer ours, until it is known why. */
  public void fence() {
    if (state != State.GONE && state != State.FENCED) {
      stop(State.FENCED);
      heldJobs.fenced(this);
    }
  }

  /** Another node has stored this job's abort. */
  public void abortedElsewhere(String message) {
    if (state != State.GONE) {
      stop(State.FENCED);
      outcome = JobOutcome.aborted(new Refusal(Refusal.ABORTED, message));
      gone.tryComplete(false);
      announce();
    }
  }

  /** Lets go of the job with no ending of ours. With a durable store, it goes on elsewhere. */
  public void lose() {
    if (state == State.GONE) {
      return;
    }
    leave(false);
    Refusal why = parts.store().lost(header.id());
    if (outcome != null && outcome.answer() != null) {
      parts.announcer().unrecorded(header, outcome);
    }
    if (caller != null) {
      caller.fail(why);
    } else if (why.code() == Refusal.UNKNOWN_ID) {
      parts.announcer().log(header, why);
    }
  }

  private void stop(State next) {
    assert Contexts.owns(context);
    state = next;
    alarm.unlink();
    leaveLine();
    if (attempts != null) {
      attempts.stop();
    }
    releasePermits();
  }

  // What it looks like from outside.

  public long serial() {
    return header.serial();
  }

  /** Returns the job's status as it is now, which the store may not yet have. */
  public JobRecord status() {
    JobProgress shown = progressToShow();
    long dueIn = state != State.QUEUED && times.due() < times.deadline() ? times.dueInMillis() : 0;
    return JobRecord.of(
        header,
        new JobProgress(
            shown.attempts(), shown.errors(), 0, dueIn, JobProgress.Open.NONE, 0, reason),
        null);
  }

  /** Returns for how many milliseconds it has been due and not started, or -1. */
  long queuedMillis() {
    return state == State.QUEUED ? Math.max(0, -times.dueInMillis()) : -1;
  }

  private boolean isRunning() {
    return state.compareTo(State.RELEASING) < 0;
  }

  private JobProgress progressToShow() {
    return attempts == null ? storedProgress : attempts.progressToShow();
  }

  private JobProgress progressToSave() {
    return attempts == null
        ? storedProgress
        : attempts.progress(
            times.dueInMillis(),
            state == State.SAVING_BEFORE_SEND || state == State.SENDING,
            reason);
  }

  private List<String> history() {
    return attempts == null ? List.of() : attempts.log.unsaved();
  }

  private JobUpdate progress() {
    return new JobUpdate(header.serial(), progressToSave(), null, null, history());
  }

  private void saveProgress(Runnable next) {
    if (!parts.writes().saveProgress(() -> write(this::progress, next))) {
      next.run();
    }
  }

  /**
   * Returns a write that belongs to the present state: {@code next} is skipped if the state has
   * changed by the time that it is answered.
   */
  private WriteQueue.Save write(Supplier<JobUpdate> update, Runnable next) {
    State writing = state;
    return new WriteQueue.Save(
        header.serial(),
        () -> state == State.GONE || state == State.FENCED ? null : update.get(),
        written -> {
          if (attempts != null) {
            attempts.log.saved(written.history());
          }
          if (state == writing) {
            next.run();
          }
        },
        this::fence);
  }

  private Announcer.Subject subject(int attempt) {
    return new Announcer.Subject(header, attempt, times.elapsedMillis());
  }

  private Gates gates() {
    return parts.sender().gates();
  }

  private @Nullable String group() {
    return header.labels().group();
  }

  private Attempts attempts() {
    return requireNonNull(attempts);
  }

  private void releasePermits() {
    permits.forEach(AttemptPermit::release);
    permits = List.of();
  }
}
