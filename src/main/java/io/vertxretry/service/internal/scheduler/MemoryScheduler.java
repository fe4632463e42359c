package io.vertxretry.service.internal.scheduler;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Decides which jobs a node has in memory, and which wait in the store. Each needs a {@link
 * MemoryReservation}. When memory is short, a better {@link Priority} goes first, and targets of
 * one priority are served in turn. Confined to the node's event loop.
 */
public final class MemoryScheduler {
  // Parts of maxMemoryBytes. What they leave is for responses.

  /** For stored jobs of the usual size. */
  private static final double SMALL_JOBS = 3 / 8.0;

  /** A share can be overdrawn by one job, so large jobs have their own, and shut out no others. */
  private static final double LARGE_JOBS = 1 / 4.0;

  /**
   * For new jobs on their way to the store, which those that could wait there must not shut out.
   */
  private static final double NEW_JOBS = 1 / 8.0;

  /**
   * A job is large if it could fill what the best priority alone may use of the small jobs' share.
   */
  private static final double LARGEST_SMALL_JOB = SMALL_JOBS / 8;

  final Targets targets;
  final MemoryBudget budget;
  private final SharedCapacity smallJobs = new SharedCapacity();
  private final SharedCapacity largeJobs = new SharedCapacity();

  /** The bytes of the jobs that are in neither share. */
  private long unshared;

  private final List<Runnable> claimants = new ArrayList<>();

  public MemoryScheduler(Targets targets, MemoryBudget budget) {
    this.targets = targets;
    this.budget = budget;
    targets.onChange(this::offerWhatIsFree);
  }

  public void setMaxBytes(long maxMemoryBytes) {
    budget.setLimit(maxMemoryBytes);
    smallJobs.setCapacity((long) (maxMemoryBytes * SMALL_JOBS));
    largeJobs.setCapacity((long) (maxMemoryBytes * LARGE_JOBS));
  }

  /**
   * Takes in a job that has just been submitted, or returns null if the node has no memory for it.
   * The job stays in memory whatever its waits, unless it calls {@link
   * MemoryReservation#keepNewJob}.
   */
  public @Nullable MemoryReservation admit(String target, long weight) {
    if (!budget.tryAdmitJob(weight)) {
      if (unshared + weight > (long) (budget.limit() * NEW_JOBS)) {
        return null;
      }
      budget.admitJob(weight);
    }
    return new MemoryReservation(this, targets.of(target), weight);
  }

  /** Takes in a job that has been claimed, within what its {@link Claim} set aside. */
  public MemoryReservation admitClaimed(String name, long weight) {
    TargetState target = targets.of(name);
    MemoryReservation reservation = reserve(target, weight);
    targets.changed(target);
    return reservation;
  }

  private MemoryReservation reserve(TargetState target, long weight) {
    Priority priority = target.memoryPriority();
    budget.admitJob(weight);
    return new MemoryReservation(this, target, weight).countUnder(priority);
  }

  SharedCapacity shareFor(long weight) {
    return weight > (long) (budget.limit() * LARGEST_SMALL_JOB) ? largeJobs : smallJobs;
  }

  /** Adds a job to a priority's count, or with a sign of -1 takes it out. */
  void count(@Nullable Priority priority, long weight, int sign) {
    if (priority == null) {
      unshared += sign * weight;
    } else {
      shareFor(weight).add(priority, sign * weight);
    }
  }

  /** Takes note that the store has due jobs for the target, the first of this weight. */
  public void noteBacklog(String name, long weight) {
    TargetState target = targets.of(name);
    target.backlogWeight = Math.max(1, weight);
    targets.changed(target);
  }

  /**
   * Has the claimant told when {@link #planClaims} has something to give, until the result is run.
   */
  public Runnable onRoom(Runnable claimant) {
    claimants.add(claimant);
    return () -> claimants.remove(claimant);
  }

  /** Memory that is set aside while some of one target's jobs are claimed from the store. */
  public final class Claim {
    private final TargetState target;
    private final List<MemoryReservation> reserved = new ArrayList<>();

    private Claim(TargetState target) {
      this.target = target;
    }

    public String target() {
      return target.name;
    }

    public int count() {
      return reserved.size();
    }

    public long weight() {
      return reserved.stream().mapToLong(job -> job.weight).sum();
    }

    /**
     * Frees the memory. {@code heaviest} is the most that a claimed job weighs, or 0 if none came.
     */
    public void close(long heaviest) {
      reserved.forEach(MemoryReservation::free);
      target.claiming -= reserved.size();
      target.backlogWeight = heaviest;
      targets.changed(target);
    }
  }

  /** Sets memory aside for at most so many stored jobs, of the targets whose turn it is. */
  public List<Claim> planClaims(int most) {
    Map<TargetState, Claim> claims = new LinkedHashMap<>();
    for (int i = 0; i < most; i++) {
      TargetState target = largeJobs.canServe() ? largeJobs.next() : smallJobs.next();
      if (target == null) {
        break;
      }
      claims
          .computeIfAbsent(target, Claim::new)
          .reserved
          .add(reserve(target, target.backlogWeight));
      target.claiming++;
      queue(target);
    }
    return List.copyOf(claims.values());
  }

  private void offerWhatIsFree(TargetState changed) {
    queue(changed);
    if (smallJobs.canServe() || largeJobs.canServe()) {
      claimants.forEach(Runnable::run);
    }
  }

  private void queue(TargetState target) {
    SharedCapacity wanted = target.wantsJobs() ? shareFor(target.backlogWeight) : null;
    smallJobs.queue(target, wanted == smallJobs ? target.memoryPriority() : null);
    largeJobs.queue(target, wanted == largeJobs ? target.memoryPriority() : null);
  }
}
