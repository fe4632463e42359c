package io.vertxretry.service.internal.log;

import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * The verticle's log. Warnings that callers or an outage can cause are bounded in number. Any
 * thread may use it.
 */
public final class ServiceLog {
  public static final System.Logger LOG = System.getLogger("io.vertxretry.service.RetryVerticle");

  private static final int LINES = 10;
  private static final long WINDOW_NANOS = TimeUnit.SECONDS.toNanos(60);

  private final String subject;
  private long windowStart = System.nanoTime();
  private long count;

  /** The subject is what the lines are about, for the count of those left out. */
  public ServiceLog(String subject) {
    this.subject = subject;
  }

  public synchronized void warn(Supplier<String> line) {
    if (System.nanoTime() - windowStart > WINDOW_NANOS) {
      flush();
    }
    if (++count <= LINES) {
      warning(
          line.get()
              + (count == LINES
                  ? " (more " + subject + " in this minute will only be counted)"
                  : ""));
    }
  }

  /** Says how many lines were left out, and starts anew. */
  public synchronized void flush() {
    if (count > LINES) {
      warning((count - LINES) + " more " + subject + " were not logged one by one");
    }
    count = 0;
    windowStart = System.nanoTime();
  }

  public static void warning(String line) {
    LOG.log(System.Logger.Level.WARNING, line);
  }
}
