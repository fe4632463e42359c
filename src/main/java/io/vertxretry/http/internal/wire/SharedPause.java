package io.vertxretry.http.internal.wire;

import io.vertx.core.MultiMap;
import io.vertxretry.internal.input.Durations;
import java.time.Duration;
import java.time.Instant;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** Holds back all calls to an origin that has sent a {@code Retry-After}. Any thread may use it. */
public final class SharedPause {
  /** Callers choose the origins, so there must be a limit. The oldest pause goes. */
  private static final int MAX_ORIGINS = 10_000;

  /** Calls go between {@code from} and {@code until}, each at its own position in that window. */
  private record Window(long from, long until) {}

  private final long longest;
  private final Map<String, Window> windows = new LinkedHashMap<>();
  private volatile boolean isEmpty = true;

  public SharedPause(Duration longest) {
    this.longest = Durations.nanos(longest);
  }

  /** Takes note of the pause that an unwanted response asks for, if any. */
  public void apply(String origin, MultiMap headers, long now) {
    long asked = Durations.nanos(RetryAfter.of(headers, Instant.now()));
    if (asked == 0) {
      return;
    }
    // One that is cut down to the limit still needs room for its window.
    long pause = asked <= longest ? asked : longest / 3 * 2;
    long end = Math.min(Durations.add(pause, pause / 2), longest);
    put(origin, new Window(Durations.add(now, pause), Durations.add(now, end)), now);
  }

  private synchronized void put(String origin, Window window, long now) {
    Window known = windows.remove(origin);
    windows.put(origin, known != null && known.from() > window.from() ? known : window);
    isEmpty = false;
    prune(now);
  }

  private void prune(long now) {
    Iterator<Window> oldest = windows.values().iterator();
    while (oldest.hasNext() && (oldest.next().until() <= now || windows.size() > MAX_ORIGINS)) {
      oldest.remove();
    }
    isEmpty = windows.isEmpty();
  }

  /** Tells, without a lock, that no origin is paused. */
  public boolean isEmpty() {
    return isEmpty;
  }

  /** Returns one call's own turn after any pause. */
  public Turn newTurn() {
    return new Turn(ThreadLocalRandom.current().nextDouble());
  }

  /** One call's position in a window, from 0 to 1. Confined to that call's context. */
  public final class Turn {
    private final double position;

    /** How long the next attempt has been held back, in nanoseconds. */
    private long held;

    private Turn(double position) {
      this.position = position;
    }

    /** Returns the nanoseconds that the next attempt must wait before it asks again, or 0 to go. */
    public long hold(@Nullable String origin, long now) {
      long more = origin == null || isEmpty ? 0 : remaining(origin, position, now);
      // Calls that go earlier may renew the pause without end, and this one would never have a
      // turn.
      held = more == 0 || more > longest - held ? 0 : held + more;
      return held == 0 ? 0 : more;
    }

    /** Tells whether this turn is yet to come, for a hedge, which never waits for it. */
    public boolean isAhead(@Nullable String origin, long now) {
      return origin != null && !isEmpty && remaining(origin, position, now) > 0;
    }
  }

  /** Returns the nanoseconds until the position in the origin's window. */
  public synchronized long remaining(String origin, double position, long now) {
    prune(now);
    Window window = windows.get(origin);
    return window == null
        ? 0
        : Math.max(0, window.from() + (long) (position * (window.until() - window.from())) - now);
  }
}
