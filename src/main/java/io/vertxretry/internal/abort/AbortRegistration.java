package io.vertxretry.internal.abort;

import io.vertx.core.Future;
import io.vertxretry.internal.context.ListNode;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** One task's id and its entries in an {@link AbortIndex}, whose lock guards them. */
public final class AbortRegistration {
  private final AbortIndex index;
  private final Abortable task;
  private final List<ListNode> entries = new ArrayList<>(2);
  private @Nullable String id;
  private boolean closed;

  public AbortRegistration(AbortIndex index, Abortable task, @Nullable String id) {
    this.index = index;
    this.task = task;
    this.id = id;
  }

  /** Lists the task under its id, its group and its signals. */
  public void open(@Nullable String id, @Nullable String group, List<Future<?>> signals) {
    name(AbortIndex.Key.ID, id);
    name(AbortIndex.Key.GROUP, group);
    signals.forEach(this::watch);
  }

  private void name(AbortIndex.Key key, @Nullable String value) {
    synchronized (index) {
      if (value != null && !closed) {
        entries.add(index.add(key, value, task));
      }
    }
  }

  public void watch(Future<?> signal) {
    if (signal.isComplete()) {
      task.abort(AbortIndex.reasonOf(signal));
      return;
    }
    ListNode entry = index.watch(signal, task);
    synchronized (index) {
      if (closed) {
        entry.unlink();
      } else {
        entries.add(entry);
      }
    }
  }

  /** Returns the id. One that has to be made is listed before anyone can learn it. */
  public String id() {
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

  public void close() {
    synchronized (index) {
      closed = true;
      entries.forEach(ListNode::unlink);
    }
  }
}
