package io.vertxretry.service.internal.scheduler;

import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Something that all targets share, connections or bytes, and the targets that queue for it. */
final class SharedCapacity {
  private static final List<Priority> PRIORITIES = List.of(Priority.values());

  /** A priority that has less than this fraction goes before better ones, so that none starves. */
  private static final int GUARANTEED_PART = 16;

  private final long[] used = new long[PRIORITIES.size()];
  private final List<Set<TargetState>> queues =
      Stream.<Set<TargetState>>generate(LinkedHashSet::new).limit(PRIORITIES.size()).toList();
  private long capacity = Long.MAX_VALUE;
  private int lastServed;

  void setCapacity(long capacity) {
    this.capacity = capacity;
  }

  /** Tells whether neither the priority's share nor that of a better one is full. */
  boolean hasRoomFor(Priority priority) {
    long total = 0;
    for (int level = used.length - 1; level >= 0; level--) {
      total += used[level];
      if (level <= PRIORITIES.indexOf(priority)
          && total >= PRIORITIES.get(level).shareOf(capacity)) {
        return false;
      }
    }
    return true;
  }

  /** A negative amount gives it back. */
  void add(Priority priority, long amount) {
    used[PRIORITIES.indexOf(priority)] += amount;
  }

  /**
   * Queues the target under the priority alone, or under none. If it is there already, it keeps its
   * position.
   */
  void queue(TargetState target, @Nullable Priority priority) {
    for (int level = 0; level < used.length; level++) {
      Set<TargetState> queue = queues.get(level);
      if (PRIORITIES.get(level) == priority) {
        queue.add(target);
      } else if (!queue.isEmpty()) {
        queue.remove(target);
      }
    }
  }

  /** Tells whether {@link #next} would give a target. */
  boolean canServe() {
    return bestLevel() >= 0;
  }

  /** Tells whether another target is queued for what is free. */
  boolean canServeOtherThan(TargetState target) {
    int level = bestLevel();
    return level >= 0 && (queues.get(level).size() > 1 || !queues.get(level).contains(target));
  }

  /** Takes the target whose turn it is out of its queue. Null if there is room for none. */
  @Nullable TargetState next() {
    int level = bestLevel();
    if (level < 0) {
      return null;
    }
    for (int step = 1; step <= used.length; step++) {
      int behind = (lastServed + step) % used.length;
      if (canServe(behind) && used[behind] <= capacity / GUARANTEED_PART) {
        level = behind;
        break;
      }
    }
    lastServed = level;
    Iterator<TargetState> queue = queues.get(level).iterator();
    TargetState first = queue.next();
    queue.remove();
    return first;
  }

  private int bestLevel() {
    for (int level = 0; level < used.length; level++) {
      if (canServe(level)) {
        return level;
      }
    }
    return -1;
  }

  private boolean canServe(int level) {
    return !queues.get(level).isEmpty() && hasRoomFor(PRIORITIES.get(level));
  }
}
