package io.vertxretry.internal.context;

import org.jspecify.annotations.Nullable;

/**
 * A node of a circular list, which it can leave in constant time. A list is named by one node of
 * its own, the head. Not thread-safe.
 */
public class ListNode {
  private ListNode previous = this;
  private ListNode next = this;

  /** Returns the first node of the list that this heads, or null. */
  public final @Nullable ListNode first() {
    return isEmpty() ? null : next;
  }

  public final boolean isEmpty() {
    return next == this;
  }

  /** Moves the node from wherever it is to the end of this list. */
  public final void append(ListNode node) {
    node.unlink();
    node.previous = previous;
    node.next = this;
    previous.next = node;
    previous = node;
  }

  /**
   * Moves all the nodes of another list to the end of this one, without calling {@link #emptied}.
   */
  public final void appendAll(ListNode head) {
    if (!head.isEmpty()) {
      head.next.previous = previous;
      head.previous.next = this;
      previous.next = head.next;
      previous = head.previous;
      head.previous = head;
      head.next = head;
    }
  }

  public final void unlink() {
    ListNode neighbour = next;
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
  protected void emptied() {}
}
