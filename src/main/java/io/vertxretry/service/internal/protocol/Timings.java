package io.vertxretry.service.internal.protocol;

/**
 * The service's real waits, in milliseconds. Tests shorten them.
 *
 * @param lease how long a lease lasts after it is taken or renewed
 * @param trust how long after a renewal a node with a durable store may start attempts. It also
 *     bounds how late an abort reaches a node that is cut off
 * @param renewal the pause between two renewals, each of which is followed by housekeeping
 * @param storePoll the pause between two looks for due jobs
 * @param outboxPoll the pause between two looks at the outbox
 * @param drain the default of {@code drainTimeout}
 * @param storeGrace how long a shutdown waits for the store
 * @param watch how often the caller of {@code run} asks after its job, and how long it waits for an
 *     answer
 */
public record Timings(
    long lease,
    long trust,
    long renewal,
    long storePoll,
    long outboxPoll,
    long drain,
    long storeGrace,
    long watch) {
  public static final Timings USUAL =
      new Timings(12_000, 5_000, 1_000, 500, 200, 5_000, 5_000, 5_000);

  private static volatile Timings current = USUAL;

  public static Timings get() {
    return current;
  }

  /** For tests. It holds for the whole JVM. */
  public static void set(Timings timings) {
    current = timings;
  }
}
