package io.vertxretry.service.internal.scheduler;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Shares {@code maxMemoryBytes} among jobs, responses in flight and kept statuses. A job is refused
 * when there is no room, a response waits, and a kept result gives way to both.
 */
public final class MemoryBudget {
  private final Executor later;
  private final Set<Hold> waiting = new LinkedHashSet<>();
  private long limit = Long.MAX_VALUE;
  private long used;
  private long usedByJobs;
  private BooleanSupplier dropResult = () -> false;

  /**
   * One response may always go on, or those that wait for each other's memory would wait for ever.
   */
  private @Nullable Hold overdrawn;

  /** The memory of one response. */
  public final class Hold {
    private long bytes;
    private long wanted;
    private @Nullable Promise<Void> grown;
    private boolean released;

    private Hold() {}

    /** Returns null if it has grown, or else what to wait for. */
    public @Nullable Future<?> growTo(long total) {
      wanted = total;
      if (grown == null && (waiting.isEmpty() || overdrawn == this) && tryGrow()) {
        return null;
      }
      if (grown == null) {
        grown = Promise.promise();
        waiting.add(this);
      }
      return grown.future();
    }

    private boolean tryGrow() {
      if (!makeRoom(wanted - bytes)) {
        if (overdrawn != null && overdrawn != this) {
          return false;
        }
        overdrawn = this;
      }
      used += wanted - bytes;
      bytes = wanted;
      return true;
    }

    public boolean isReleased() {
      return released;
    }

    /** Gives all of it back for good, and stops waiting. It may be called again. */
    public void release() {
      released = true;
      waiting.remove(this);
      if (overdrawn == this) {
        overdrawn = null;
      }
      long held = bytes;
      bytes = 0;
      credit(held);
    }
  }

  /** {@code later} runs callbacks, so that none runs inside a call to the budget. */
  public MemoryBudget(Executor later) {
    this.later = later;
  }

  void setLimit(long limit) {
    this.limit = limit;
  }

  public long limit() {
    return limit;
  }

  /** Names what frees one kept result, or returns false if there is none. */
  public void onPressure(BooleanSupplier dropResult) {
    this.dropResult = dropResult;
  }

  /** Returns what jobs may take together, which leaves room for their responses. */
  private long jobLimit() {
    return limit - limit / 4;
  }

  /** A job that is alone is always let in, so that none can be shut out for good. */
  public boolean tryAdmitJob(long weight) {
    if ((usedByJobs + weight <= jobLimit() && makeRoom(weight)) || usedByJobs == 0) {
      admitJob(weight);
      return true;
    }
    return false;
  }

  /** Counts a job that room has been set aside for. */
  void admitJob(long weight) {
    usedByJobs += weight;
    charge(weight);
  }

  public void releaseJob(long weight) {
    usedByJobs -= weight;
    credit(weight);
  }

  public Hold newHold() {
    return new Hold();
  }

  /**
   * Counts a reply that has come whole, and so cannot wait. Returns null if it must be let go of at
   * once.
   */
  public @Nullable Hold holdArrived(long bytes) {
    if (!makeRoom(bytes) && used + bytes - limit > limit / 2) {
      return null;
    }
    Hold hold = new Hold();
    hold.bytes = bytes;
    used += bytes;
    return hold;
  }

  /** Counts what is kept, and drops older results to make up for it. */
  public void charge(long bytes) {
    makeRoom(bytes);
    used += bytes;
  }

  /** Gives back what was kept, without waking anyone: room is being made for someone else. */
  public void uncharge(long bytes) {
    used -= bytes;
  }

  private void credit(long bytes) {
    used -= bytes;
    while (!waiting.isEmpty() && waiting.iterator().next().tryGrow()) {
      Hold hold = waiting.iterator().next();
      waiting.remove(hold);
      Promise<Void> grown = requireNonNull(hold.grown);
      hold.grown = null;
      later.execute(grown::complete);
    }
  }

  private boolean makeRoom(long bytes) {
    boolean dropped = true;
    while (bytes > limit - used && dropped) {
      dropped = dropResult.getAsBoolean();
    }
    return bytes <= limit - used;
  }
}
