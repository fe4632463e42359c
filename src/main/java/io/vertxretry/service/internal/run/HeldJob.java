package io.vertxretry.service.internal.run;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.target.Delivery;
import io.vertxretry.service.internal.target.JobRequest;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * A job from when the store makes it this deployment's until the store has it back: ended, or left
 * to wait. Nobody hears of an ending before the store has it. Confined to the node's event loop.
 */
final class HeldJob implements WriteQueue.Saver {
  /** A longer wait is left to a durable store. */
  private static final Duration LONGEST_HELD = Duration.ofSeconds(5);

  /** The same, while other jobs need the room. */
  private static final Duration LONGEST_HELD_IN_A_CROWD = Duration.ofMillis(99);

  private enum Phase {
    RUNNING,
    /** Its last write is on its way. */
    LEAVING,
    /** The store has refused a write. */
    FENCED,
    GONE
  }

  final long serial;
  final String id;
  final JobLabels labels;
  final String target;
  final long weight;
  private final JobTools tools;
  private final long startTime;

  /** Gives whether the store took the ending that this node wrote. */
  private final Promise<Boolean> gone = Promise.promise();

  private Phase phase = Phase.RUNNING;
  private @Nullable JsonObject json;
  private @Nullable JobTask task;
  private JobProgress progress = JobProgress.NONE;
  private @Nullable Promise<JsonObject> caller;
  private @Nullable Conclusion conclusion;
  private @Nullable JobEnding ending;
  private boolean leavesAtNextWait;
  private boolean changed;
  private @Nullable Promise<Void> durable;

  HeldJob(
      JobTools tools,
      long serial,
      String id,
      JobLabels labels,
      String target,
      long weight,
      long elapsedMillis) {
    this.tools = tools;
    this.serial = serial;
    this.id = id;
    this.labels = labels;
    this.target = target;
    this.weight = weight;
    this.startTime = tools.now() - TimeUnit.MILLISECONDS.toNanos(elapsedMillis);
    tools.held().add(this);
  }

  /** Returns the reply to {@code run}. A job that has a caller stays on this node. */
  Future<JsonObject> answer() {
    caller = Promise.promise();
    return caller.future();
  }

  /** Runs the job, with the progress that it has made if it comes from the store. */
  void start(JobRequest request, RetryPolicy policy, @Nullable JobProgress before) {
    json = tools.config().deadLetterAddress() == null ? null : request.json();
    JobTask started =
        new JobTask(
            this,
            tools,
            request.target(),
            tools.limits().budgets().apply(policy, labels.policy(), target),
            before);
    task = started;
    Futures.attempt(started::run)
        .onComplete(
            (result, error) -> {
              if (phase == Phase.RUNNING) {
                end(started.conclude(result, error));
              }
            });
  }

  /** Fails a stored job that must not run. */
  void refuse(@Nullable JsonObject whole, JobProgress before, Conclusion why) {
    json = whole;
    progress = before;
    end(why);
  }

  /** Returns the job's attempts and errors as they are now, which the store may not yet have. */
  JobProgress shown() {
    return task == null ? progress : task.shown();
  }

  Announcer.Subject subject(int attempt) {
    return new Announcer.Subject(
        id, labels, attempt, TimeUnit.NANOSECONDS.toMillis(tools.now() - startTime));
  }

  void attemptBegan() {
    if (!tools.isDurable()) {
      save();
    }
  }

  void waitBegan(Duration wait) {
    boolean isLong =
        tools.isDurable()
            && caller == null
            && wait.compareTo(
                    tools.held().isCrowded(target) ? LONGEST_HELD_IN_A_CROWD : LONGEST_HELD)
                > 0;
    if (isLong || leavesAtNextWait) {
      handOver();
    } else {
      save();
    }
  }

  /**
   * Leaves the job to the store: now, or if its request is past recall, when that has been
   * answered.
   */
  void handOver() {
    leavesAtNextWait = true;
    if (phase == Phase.RUNNING && task != null && !task.isPastRecall()) {
      stop(Phase.LEAVING);
      task.handOver();
      save();
    }
  }

  /** Ends a job that {@link #handOver} is still waiting for. */
  void cutOff() {
    if (phase == Phase.RUNNING && task != null) {
      Conclusion soFar = task.conclude(null, null);
      end(soFar.failure() == null ? soFar : Conclusion.unknownOutcome());
    }
  }

  /** Gives, once the job has left this node, whether this call is what ended it. */
  Future<Boolean> abort(Refusal why) {
    boolean isFirst = phase == Phase.RUNNING;
    if (isFirst) {
      end(Conclusion.aborted(why));
    }
    return gone.future().map(ended -> ended && isFirst);
  }

  private void end(Conclusion how) {
    stop(Phase.LEAVING);
    conclusion = how;
    ending = how.toEnding(tools.config());
    changed = true;
    tools.writes().save(this);
  }

  private void stop(Phase next) {
    phase = next;
    if (task != null) {
      task.abort("the job has left this node");
    }
  }

  void save() {
    if (tools.store().isShared()) {
      changed = true;
      if (durable == null && tools.isDurable()) {
        durable = Promise.promise();
      }
      tools.writes().save(this);
    }
  }

  /** Returns what to wait for until a durable store has all that was saved, or null. */
  @Nullable Future<?> whenDurable() {
    return durable == null ? null : durable.future();
  }

  @Override
  public @Nullable JobUpdate takeUpdate() {
    changed = false;
    if (phase == Phase.FENCED || phase == Phase.GONE) {
      return null;
    }
    return ending != null
        ? new JobUpdate(serial, shown(), false, ending)
        : new JobUpdate(serial, requireNonNull(task).progress(), phase == Phase.LEAVING, null);
  }

  @Override
  public void saved(JobUpdate update, boolean accepted) {
    if (!accepted) {
      fence();
    } else if (update.ending() != null) {
      finish();
    } else if (update.released()) {
      lose();
    } else if (!changed && durable != null) {
      Promise<Void> waiting = durable;
      durable = null;
      waiting.complete();
    }
  }

  /** The job is no longer ours. If an abort is why, a notice will say so. */
  void fence() {
    if (!tools.isDurable()) {
      lose();
    } else if (phase != Phase.GONE) {
      stop(Phase.FENCED);
      tools.held().fenced.add(this);
    }
  }

  /** Another node has stored this job's abort. */
  void abortedElsewhere(String message) {
    stop(Phase.FENCED);
    conclusion = Conclusion.aborted(new Refusal(Refusal.ABORTED, message));
    ending = conclusion.toEnding(tools.config());
    gone.tryComplete(false);
    finish();
  }

  /** Lets go of the job with no ending of ours. With a durable store, it goes on elsewhere. */
  void lose() {
    if (phase == Phase.GONE) {
      return;
    }
    leave(false);
    String job = "job " + Check.show(id);
    Refusal why =
        tools.isDurable()
            ? new Refusal(
                Refusal.UNAVAILABLE,
                "this node is shutting down or has lost its lease; " + job + Protocol.GOES_ON)
            : new Refusal(Refusal.UNKNOWN_ID, job + " was lost with its node's lease");
    if (caller != null) {
      caller.fail(why);
    } else if (!tools.isDurable()) {
      tools.announcer().log(id, why);
    }
  }

  /** The store is away, and the deployment can wait no longer. */
  void abandon() {
    if (tools.isDurable() || ending == null) {
      lose();
    } else {
      finish();
    }
  }

  private void finish() {
    if (phase == Phase.GONE) {
      return;
    }
    Conclusion how = requireNonNull(conclusion);
    JsonObject status = JobRecord.of(serial, id, shown(), ending).toJson();
    Delivery.Result answer = how.answer();
    if (answer != null && !answer.dropped()) {
      // Those who are told now get even a result that is too large to keep.
      status.put("result", answer.value()).remove("resultDropped");
    }
    tools
        .announcer()
        .ended(subject(status.getInteger("attempts")), status, how.outcome(), how.failure(), json);
    if (caller != null) {
      JsonObject reply =
          new JsonObject(new LinkedHashMap<>(status.getMap()))
              .put("result", status.getValue("result"));
      reply.remove("errors");
      caller.complete(reply, how.failure());
    } else if (how.failure() != null) {
      tools.announcer().log(id, how.failure());
    }
    leave(true);
  }

  private void leave(boolean ended) {
    stop(Phase.GONE);
    if (task != null) {
      task.close();
    }
    tools.held().remove(this);
    gone.tryComplete(ended);
  }
}
