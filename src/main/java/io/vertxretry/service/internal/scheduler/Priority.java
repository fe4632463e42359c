package io.vertxretry.service.internal.scheduler;

/**
 * How much a target is trusted with what all targets share, best first. A priority and those below
 * it may together fill only its share, so the rest stays free for better ones.
 */
enum Priority {
  /** It answers, and has nothing now. Its first request must never wait for other targets. */
  IDLE_AND_ANSWERING(8),
  /** It answers, and has less than its window. */
  WITHIN_WINDOW(7),
  /** It has not been tried, and has nothing now. Thousands of these may turn out to hang. */
  UNTRIED(6),
  /** It does not answer, or asks for more than its window. */
  BEYOND_WINDOW(4);

  private final int eighths;

  Priority(int eighths) {
    this.eighths = eighths;
  }

  long shareOf(long capacity) {
    return Math.max(1, capacity / 8 * eighths + capacity % 8 * eighths / 8);
  }
}
