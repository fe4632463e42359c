package io.vertxretry.http;

import io.vertxretry.internal.abort.Abortable;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Ends the waits of a client's calls when it is closed. A call in flight is ended by its
 * connection. Any thread may use it.
 */
final class Closing {
  static final String REASON = "Client is closed";

  private final Set<Abortable> waiting = ConcurrentHashMap.newKeySet();
  private volatile boolean closed;

  boolean isClosed() {
    return closed;
  }

  void watch(Abortable task) {
    waiting.add(task);
    if (closed) {
      task.abort(REASON);
    }
  }

  void forget(Abortable task) {
    waiting.remove(task);
  }

  void close() {
    closed = true;
    waiting.forEach(task -> task.abort(REASON));
  }
}
