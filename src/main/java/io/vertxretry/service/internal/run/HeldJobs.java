package io.vertxretry.service.internal.run;

import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.target.Target;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The jobs that a deployment has in memory, and how much of that each target has. */
final class HeldJobs {
  /** A bus address has no limit on attempts, so it gets a longer line than a host. */
  private static final int BUS_LINE = 2_000;

  private static final class Load {
    int count;
    long weight;
  }

  private static final Load NONE = new Load();

  private final MemoryBudget memory;
  private final int maxPerTarget;
  private final Map<Long, HeldJob> bySerial = new HashMap<>();
  private final Map<String, HeldJob> byId = new HashMap<>();
  private final Map<String, Set<HeldJob>> byGroup = new HashMap<>();
  private final Map<String, Load> byTarget = new HashMap<>();
  private Consumer<HeldJob> onRemoved = job -> {};

  /** The targets that have due jobs in the store, each with the weight of its first. */
  final Map<String, Long> backlogged = new LinkedHashMap<>();

  /**
   * The jobs that the store has refused a write to, until it is known whether they were aborted.
   */
  final Set<HeldJob> fenced = new HashSet<>();

  HeldJobs(MemoryBudget memory, int maxPerTarget) {
    this.memory = memory;
    this.maxPerTarget = maxPerTarget;
  }

  void onRemoved(Consumer<HeldJob> listener) {
    onRemoved = listener;
  }

  /** The job's weight must have been admitted. It is released when the job is removed. */
  void add(HeldJob job) {
    HeldJob sameSerial = bySerial.get(job.serial);
    if (sameSerial != null) {
      sameSerial.lose();
    }
    bySerial.put(job.serial, job);
    HeldJob sameId = byId.put(job.id, job);
    if (sameId != null) {
      // The store gave its id away, so it has ended.
      sameId.fence();
    }
    if (job.labels.group() != null) {
      byGroup.computeIfAbsent(job.labels.group(), group -> new HashSet<>()).add(job);
    }
    weigh(job.target, 1, job.weight);
  }

  void remove(HeldJob job) {
    bySerial.remove(job.serial);
    byId.remove(job.id, job);
    fenced.remove(job);
    if (job.labels.group() != null) {
      byGroup.computeIfPresent(
          job.labels.group(), (group, jobs) -> jobs.remove(job) && jobs.isEmpty() ? null : jobs);
    }
    weigh(job.target, -1, -job.weight);
    memory.releaseJob(job.weight);
    onRemoved.accept(job);
  }

  /**
   * Changes a target's load, as also for a job that is on its way into the store and will be held.
   */
  void weigh(String target, int count, long weight) {
    Load load = byTarget.computeIfAbsent(target, name -> new Load());
    load.count += count;
    load.weight += weight;
    if (load.count == 0) {
      byTarget.remove(target);
    }
  }

  @Nullable HeldJob withSerial(long serial) {
    return bySerial.get(serial);
  }

  @Nullable HeldJob withId(String id) {
    return byId.get(id);
  }

  List<HeldJob> named(AbortOrder order) {
    return order.isById()
        ? Stream.ofNullable(byId.get(order.value())).toList()
        : List.copyOf(byGroup.getOrDefault(order.value(), Set.of()));
  }

  List<HeldJob> all() {
    return List.copyOf(bySerial.values());
  }

  Set<Long> serials() {
    return Set.copyOf(bySerial.keySet());
  }

  boolean isEmpty() {
    return bySerial.isEmpty();
  }

  // With a durable store, what does not fit in these waits there, so that no target crowds out
  // another.

  /**
   * Returns the memory that is left for jobs that could wait in the store. New jobs have the rest.
   */
  long spareWeight() {
    return memory.jobLimit() / 3 * 2 - memory.usedByJobs();
  }

  private boolean isTight() {
    return spareWeight() < memory.jobLimit() / 3;
  }

  /** Returns how many of the target's jobs may be held. */
  int line(String target) {
    int line =
        Target.isHost(target) ? (int) Math.min(Integer.MAX_VALUE, 4L * maxPerTarget) : BUS_LINE;
    return isTight() ? line / 4 : line;
  }

  int spareCount(String target) {
    return line(target) - byTarget.getOrDefault(target, NONE).count;
  }

  /** A target with no job may have one of any weight. */
  long spareWeight(String target, long next) {
    Load load = byTarget.getOrDefault(target, NONE);
    long share = memory.jobLimit() / 4 - load.weight;
    return load.count == 0 ? Math.max(share, next) : share;
  }

  boolean hasRoomFor(String target, long weight) {
    return !backlogged.containsKey(target)
        && spareCount(target) > 0
        && weight <= Math.min(spareWeight(), spareWeight(target, weight));
  }

  boolean isCrowded(String target) {
    return backlogged.containsKey(target) || spareCount(target) <= 0 || isTight();
  }
}
