package io.vertxretry.service.internal.scheduler;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;

/**
 * Bounds the calls that a node has open at once, to the hook or to a name server. A target may open
 * another only while it has fewer than are free, so those whose calls hang leave some for the
 * others. Confined to the node's event loop.
 */
public final class CallLimit {
  /**
   * This part is kept for targets that answer, since any number of new ones may turn out to hang.
   */
  private static final int RESERVED_PART = 4;

  private final Executor later;
  private final Map<String, Integer> openByTarget = new HashMap<>();
  private final Map<String, Set<Turn>> healthy = new LinkedHashMap<>();
  private final Map<String, Set<Turn>> others = new LinkedHashMap<>();
  private int limit = Integer.MAX_VALUE;
  private int open;

  /** The right to have one call open, or a request for it that is still queued. */
  public final class Turn {
    private final String target;
    private final Map<String, Set<Turn>> queues;
    private final Promise<Void> granted = Promise.promise();
    private boolean isOpen;

    private Turn(String target, Map<String, Set<Turn>> queues) {
      this.target = target;
      this.queues = queues;
    }

    public Future<Void> granted() {
      return granted.future();
    }

    private boolean tryOpen() {
      isOpen = openByTarget.getOrDefault(target, 0) < free(queues);
      if (isOpen) {
        open++;
        openByTarget.merge(target, 1, Integer::sum);
      }
      return isOpen;
    }

    /** Gives it back, or withdraws the request. It may be called again. */
    public void release() {
      if (isOpen) {
        isOpen = false;
        open--;
        openByTarget.computeIfPresent(target, (name, calls) -> calls == 1 ? null : calls - 1);
        grantInTurn(healthy);
        grantInTurn(others);
      } else {
        queues.computeIfPresent(
            target, (name, queue) -> queue.remove(this) && queue.isEmpty() ? null : queue);
      }
    }
  }

  /** {@code later} runs callbacks, so that none runs inside a release. */
  public CallLimit(Executor later) {
    this.later = later;
  }

  public void setLimit(int limit) {
    this.limit = limit;
  }

  public Turn request(String target, boolean isHealthy) {
    Turn turn = new Turn(target, isHealthy ? healthy : others);
    if (turn.tryOpen()) {
      turn.granted.complete();
    } else {
      turn.queues.computeIfAbsent(target, name -> new LinkedHashSet<>()).add(turn);
    }
    return turn;
  }

  private int free(Map<String, Set<Turn>> queues) {
    return limit - open - (queues == healthy ? 0 : limit / RESERVED_PART);
  }

  /** One call was closed, so the first target that may open one does, and goes to the back. */
  private void grantInTurn(Map<String, Set<Turn>> queues) {
    for (Iterator<Set<Turn>> each = queues.values().iterator();
        each.hasNext() && free(queues) > 0; ) {
      Set<Turn> queue = each.next();
      Turn first = queue.iterator().next();
      if (first.tryOpen()) {
        queue.remove(first);
        each.remove();
        if (!queue.isEmpty()) {
          queues.put(first.target, queue);
        }
        later.execute(first.granted::complete);
        return;
      }
    }
  }
}
