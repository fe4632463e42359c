package io.vertxretry;

import org.jspecify.annotations.Nullable;

/**
 * A node of a circular list, which it can leave in constant time. A list is named by one node of
 * its own, the head. Not thread-safe.
 */
class Link {
  private Link previous = this;
  private Link next = this;

  /** Returns the first node of the list that this heads, or null. */
  final @Nullable Link first() {
    return isEmpty() ? null : next;
  }

  final boolean isEmpty() {
    return next == this;
  }

  /** Moves the node from wherever it is to the end of this list. */
  final void append(Link node) {
    node.unlink();
    node.previous = previous;
    node.next = this;
    previous.next = node;
    previous = node;
  }

  /**
   * Moves all the nodes of another list to the end of this one, without calling {@link #emptied}.
   */
  final void appendAll(Link head) {
    if (!head.isEmpty()) {
      head.next.previous = previous;
      head.previous.next = this;
      previous.next = head.next;
      previous = head.previous;
      head.previous = head;
      head.next = head;
    }
  }

  final void unlink() {
    Link neighbour = next;
    if (neighbour != this) {
      neighbour.previous = previous;
      previous.next = neighbour;
      previous = this;
      next = this;
      if (neighbour.isEmpty()) {
        neighbour.emptied();
      }
    }
  }

  /** Tells a head that its last node has left. */
  void emptied() {}
}
