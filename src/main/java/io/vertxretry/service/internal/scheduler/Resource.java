package io.vertxretry.service.internal.scheduler;

import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Something that all targets share, connections or bytes, and the targets that queue for it. */
final class Resource {
  private static final List<Standing> STANDINGS = List.of(Standing.values());

  /** A standing that has less than this fraction goes before better ones, so that none starves. */
  private static final int GUARANTEED_PART = 16;

  private final long[] used = new long[STANDINGS.size()];
  private final List<Set<Lane>> queues =
      Stream.<Set<Lane>>generate(LinkedHashSet::new).limit(STANDINGS.size()).toList();
  private long capacity = Long.MAX_VALUE;
  private int lastServed;

  void setCapacity(long capacity) {
    this.capacity = capacity;
  }

  /** Tells whether the standing's level, and each above it, has yet to be reached. */
  boolean hasRoomFor(Standing standing) {
    long total = 0;
    for (int level = used.length - 1; level >= 0; level--) {
      total += used[level];
      if (level <= STANDINGS.indexOf(standing) && total >= limit(STANDINGS.get(level))) {
        return false;
      }
    }
    return true;
  }

  private long limit(Standing standing) {
    return Math.max(1, capacity / 8 * standing.eighths + capacity % 8 * standing.eighths / 8);
  }

  void take(Standing standing, long amount) {
    used[STANDINGS.indexOf(standing)] += amount;
  }

  void giveBack(Standing standing, long amount) {
    used[STANDINGS.indexOf(standing)] -= amount;
  }

  /** Queues the lane under the standing alone, or under none. It keeps a turn that it has. */
  void queue(Lane lane, @Nullable Standing standing) {
    for (int level = 0; level < used.length; level++) {
      Set<Lane> queue = queues.get(level);
      if (STANDINGS.get(level) == standing) {
        queue.add(lane);
      } else if (!queue.isEmpty()) {
        queue.remove(lane);
      }
    }
  }

  /** Tells whether {@link #next} would give a lane. */
  boolean canServe() {
    return bestLevel() >= 0;
  }

  /** Takes the lane whose turn it is out of its queue. Null if there is room for none. */
  @Nullable Lane next() {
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
    Iterator<Lane> queue = queues.get(level).iterator();
    Lane first = queue.next();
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
    return !queues.get(level).isEmpty() && hasRoomFor(STANDINGS.get(level));
  }
}
