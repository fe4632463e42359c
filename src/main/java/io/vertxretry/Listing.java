package io.vertxretry;

import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** One task's id and its entries in an {@link AbortIndex}, whose lock guards them. */
final class Listing {
  private final AbortIndex index;
  private final Abortable task;
  private final List<Link> entries = new ArrayList<>(2);
  private @Nullable String id;
  private boolean closed;

  Listing(AbortIndex index, Abortable task, @Nullable String id) {
    this.index = index;
    this.task = task;
    this.id = id;
  }

  /** Lists the task under the id, the group and the signals that its plan gives it. */
  void open(Plan plan) {
    name(AbortIndex.Key.ID, plan.id());
    name(AbortIndex.Key.GROUP, plan.group());
    plan.signals().forEach(this::watch);
  }

  private void name(AbortIndex.Key key, @Nullable String value) {
    synchronized (index) {
      if (value != null && !closed) {
        entries.add(index.add(key, value, task));
      }
    }
  }

  void watch(Future<?> signal) {
    if (signal.isComplete()) {
      task.abort(AbortIndex.reasonOf(signal));
      return;
    }
    Link entry = index.watch(signal, task);
    synchronized (index) {
      if (closed) {
        entry.unlink();
      } else {
        entries.add(entry);
      }
    }
  }

  /** Returns the id. One that has to be made is listed before anyone can learn it. */
  String id() {
    synchronized (index) {
      if (id == null) {
        // Not UUID.randomUUID(), whose secure source has a lock that all event loops would share.
        ThreadLocalRandom random = ThreadLocalRandom.current();
        id = new UUID(random.nextLong(), random.nextLong()).toString();
        name(AbortIndex.Key.ID, id);
      }
      return id;
    }
  }

  void close() {
    synchronized (index) {
      closed = true;
      entries.forEach(Link::unlink);
    }
  }
}
