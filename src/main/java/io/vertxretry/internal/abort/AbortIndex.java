package io.vertxretry.internal.abort;

import io.vertx.core.AsyncResult;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.ListNode;
import io.vertxretry.internal.context.TimeSlice;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.HashMap;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Finds the tasks of one event loop by id, by group and by signal. Any thread may use it. The lock
 * is this object's, and no task is ever called under it.
 */
public final class AbortIndex {
  public static final String DEFAULT_REASON = "Aborted";

  /** What the event bus can name a task by. */
  public enum Key {
    ID,
    GROUP
  }

  private record Name(Key key, String value) {}

  private final Contexts.Loop loop;
  private final Map<Name, ListNode> named = new HashMap<>();

  /**
   * A handler cannot be taken off a future, so each signal gets one, which serves a list that tasks
   * can leave. The list stays, empty, for as long as the signal does.
   */
  private final Map<Future<?>, ListNode> signals = new WeakHashMap<>();

  private final ReferenceQueue<Abortable> forgotten = new ReferenceQueue<>();

  private static final class Entry extends ListNode {
    final Abortable task;

    Entry(Abortable task, ListNode list) {
      this.task = task;
      list.append(this);
    }
  }

  private final class NamedList extends ListNode {
    private final Name name;

    NamedList(Name name) {
      this.name = name;
    }

    @Override
    protected void emptied() {
      named.remove(name, this);
    }
  }

  /** Reaches a task without keeping it from being collected. */
  private final class WeakTask extends WeakReference<Abortable> implements Abortable {
    final AbortRegistration registration;

    WeakTask(Abortable task, @Nullable String id) {
      super(task, forgotten);
      this.registration = new AbortRegistration(AbortIndex.this, this, id);
    }

    @Override
    public boolean abort(String reason) {
      Abortable task = get();
      return task != null && task.abort(reason);
    }
  }

  public AbortIndex(Contexts.Loop loop) {
    this.loop = loop;
  }

  public static String reasonOf(AsyncResult<?> signal) {
    Object reason = signal.failed() ? signal.cause().getMessage() : signal.result();
    return reason instanceof String text ? text : DEFAULT_REASON;
  }

  /** Lists a task that its user may forget, after clearing out those that were forgotten. */
  public AbortRegistration registerWeakly(Abortable task, @Nullable String id) {
    while (forgotten.poll() instanceof WeakTask gone) {
      gone.registration.close();
    }
    return new WeakTask(task, id).registration;
  }

  /** Returns the task's entry, which is unlinked under this object's lock. */
  synchronized ListNode add(Key key, String value, Abortable task) {
    return new Entry(task, named.computeIfAbsent(new Name(key, value), NamedList::new));
  }

  /**
   * As {@link #add}. If the signal fires meanwhile, the task may be aborted before this returns.
   */
  ListNode watch(Future<?> signal, Abortable task) {
    ListNode list;
    ListNode entry;
    boolean isFirst;
    synchronized (this) {
      isFirst = !signals.containsKey(signal);
      list = signals.computeIfAbsent(signal, s -> new ListNode());
      entry = new Entry(task, list);
    }
    if (isFirst) {
      signal.onComplete(fired -> abortSignalled(signal));
    }
    return entry;
  }

  private void abortSignalled(Future<?> signal) {
    ListNode list;
    synchronized (this) {
      list = signals.remove(signal);
    }
    abortAll(list, reasonOf(signal), new AtomicInteger(), Promise.promise());
  }

  /** Aborts the tasks that have the name now, and counts them. Later ones are spared. */
  Future<Void> abort(Key key, String value, String reason, AtomicInteger count) {
    ListNode list;
    synchronized (this) {
      list = named.remove(new Name(key, value));
    }
    return Future.future(done -> abortAll(list, reason, count, done));
  }

  private void abortAll(
      @Nullable ListNode list, String reason, AtomicInteger count, Promise<Void> done) {
    TimeSlice slice = new TimeSlice();
    while (slice.allowsStep()) {
      Abortable task = list == null ? null : takeFirst(list);
      if (task == null) {
        done.complete();
        return;
      }
      if (task.abort(reason)) {
        count.incrementAndGet();
      }
    }
    // On the tasks' own loop, where an abort settles at once and so cannot pile up in a queue.
    loop.nextTurn(() -> abortAll(list, reason, count, done));
  }

  private synchronized @Nullable Abortable takeFirst(ListNode list) {
    if (list.first() instanceof Entry entry) {
      entry.unlink();
      return entry.task;
    }
    return null;
  }
}
