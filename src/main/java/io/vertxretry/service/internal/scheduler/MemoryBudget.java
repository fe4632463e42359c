package io.vertxretry.service.internal.scheduler;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Shares {@code maxMemoryBytes} among jobs, responses in flight and kept statuses. A job is refused
 * when there is no room, a response waits, and a kept result gives way to both. One target's
 * responses may take no more than they leave free, so they shut out no other's.
 */
public final class MemoryBudget {
  private final Executor later;
  private final Map<String, Set<Hold>> waiting = new LinkedHashMap<>();
  private final Map<String, Long> heldByTarget = new HashMap<>();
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
    private final String target;
    private long bytes;
    private long wanted;
    private @Nullable Promise<Void> grown;
    private boolean released;

    private Hold(String target) {
      this.target = target;
    }

    /** Returns null if it has grown, or else what to wait for. */
    public @Nullable Future<?> growTo(long total) {
      wanted = total;
      if (grown == null && (!waiting.containsKey(target) || overdrawn == this) && tryGrow()) {
        return null;
      }
      if (grown == null) {
        grown = Promise.promise();
        waiting.computeIfAbsent(target, name -> new LinkedHashSet<>()).add(this);
      }
      return grown.future();
    }

    private boolean tryGrow() {
      long more = wanted - bytes;
      // What is overdrawn counts against its own target alone.
      long excused = overdrawn == null || overdrawn.target.equals(target) ? 0 : overdrawn.bytes;
      if (!makeRoom(2 * more + heldByTarget.getOrDefault(target, 0L) - excused)) {
        if (overdrawn != null && overdrawn != this) {
          return false;
        }
        overdrawn = this;
      }
      resize(wanted);
      return true;
    }

    private void resize(long total) {
      if (total != bytes) {
        heldByTarget.merge(
            target, total - bytes, (held, more) -> held + more == 0 ? null : held + more);
        used += total - bytes;
        bytes = total;
      }
    }

    private void stopWaiting() {
      waiting.computeIfPresent(
          target, (name, holds) -> holds.remove(this) && holds.isEmpty() ? null : holds);
    }

    public boolean isReleased() {
      return released;
    }

    /** Gives all of it back for good, and stops waiting. It may be called again. */
    public void release() {
      released = true;
      stopWaiting();
      if (overdrawn == this) {
        overdrawn = null;
      }
      resize(0);
      wakeWaiting();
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
    used -= weight;
    wakeWaiting();
  }

  public Hold newHold(String target) {
    return new Hold(target);
  }

  /**
   * Counts a reply that has come whole, and so cannot wait. Returns null if it must be let go of at
   * once.
   */
  public @Nullable Hold holdArrived(String target, long bytes) {
    if (!makeRoom(bytes) && used + bytes - limit > limit / 2) {
      return null;
    }
    Hold hold = new Hold(target);
    hold.resize(bytes);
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

  /** The targets that hold least go first. */
  private void wakeWaiting() {
    if (waiting.isEmpty()) {
      return;
    }
    for (String target :
        waiting.keySet().stream()
            .sorted(Comparator.comparing(name -> heldByTarget.getOrDefault(name, 0L)))
            .toList()) {
      for (Set<Hold> holds = requireNonNull(waiting.get(target));
          !holds.isEmpty() && holds.iterator().next().tryGrow(); ) {
        Hold hold = holds.iterator().next();
        hold.stopWaiting();
        later.execute(requireNonNull(hold.grown)::complete);
        hold.grown = null;
      }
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
