package io.vertxretry.service.internal.scheduler;

/** What a target has earned, best first. Each may fill a resource up to its own level. */
enum Standing {
  /** It answered last time, and has nothing now. */
  ANSWERING(8),
  /** It answered last time, and has less than it has earned. */
  EARNED(7),
  /** It has not been tried, and has nothing now. */
  UNTRIED(6),
  /** It did not answer last time, or asks for more than it has earned. */
  UNPROVEN(4);

  /** How much of a resource this and the standings below it may have together. */
  final int eighths;

  Standing(int eighths) {
    this.eighths = eighths;
  }
}
