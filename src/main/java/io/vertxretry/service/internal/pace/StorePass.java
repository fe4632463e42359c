package io.vertxretry.service.internal.pace;

import io.vertxretry.service.internal.store.Paged;

/**
 * Where a gate is in its pass through the jobs that it has left in the store, which it wakes in the
 * order of their serials.
 */
final class StorePass {
  private static final long NONE = Long.MAX_VALUE;

  /** The serial after which the store may have such jobs. */
  private long after = NONE;

  /**
   * The same for the next pass. Jobs that are stored during one wait for it, so that none is woken
   * twice before another is woken once.
   */
  private long nextAfter = NONE;

  private boolean hasBegun;

  void stored(long serial) {
    if (hasBegun) {
      nextAfter = Math.min(nextAfter, serial - 1);
    } else {
      after = Math.min(after, serial - 1);
    }
  }

  boolean hasMore() {
    return after != NONE;
  }

  /** Returns the serial after which the next page starts. */
  long beginPage() {
    hasBegun = true;
    return after;
  }

  void endPage(Paged woken) {
    if (woken.isLast()) {
      after = nextAfter;
      nextAfter = NONE;
      hasBegun = false;
    } else {
      after = woken.next();
    }
  }
}
