package io.vertxretry.service.internal.scheduler;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.context.Contexts;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Bounds the attempts in flight to each host. The rest wait their turn, first come first served.
 */
public final class HostSlots {
  private final Context context;
  private final Map<String, Host> hosts = new HashMap<>();

  private static final class Host {
    final Set<Slot> waiting = new LinkedHashSet<>();
    int taken;
  }

  /** One attempt's place, or its turn in the queue for one. */
  public final class Slot {
    private final String name;
    private final Host host;
    private final Promise<Void> turn = Promise.promise();
    private boolean granted;
    private boolean released;

    private Slot(String name, Host host) {
      this.name = name;
      this.host = host;
    }

    public String host() {
      return name;
    }

    /** Returns what to wait for, or null if the place is this one's. */
    public @Nullable Future<?> turn() {
      return granted ? null : turn.future();
    }

    /** Gives up the place or the turn. It may be called again. */
    public void release() {
      if (released) {
        return;
      }
      released = true;
      if (!granted) {
        host.waiting.remove(this);
      } else if (!host.waiting.isEmpty()) {
        Slot next = host.waiting.iterator().next();
        host.waiting.remove(next);
        next.granted = true;
        // Not at once: a queue of jobs that each give their place straight back would recurse.
        Contexts.post(context, next.turn::complete);
      } else if (--host.taken == 0) {
        hosts.remove(name);
      }
    }
  }

  HostSlots(Context context) {
    this.context = context;
  }

  public Slot take(String name, int limit) {
    Host host = hosts.computeIfAbsent(name, key -> new Host());
    Slot slot = new Slot(name, host);
    slot.granted = host.taken < limit;
    if (slot.granted) {
      host.taken++;
    } else {
      host.waiting.add(slot);
    }
    return slot;
  }
}
