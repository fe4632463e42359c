package io.vertxretry.service.internal.config;

import java.lang.management.ManagementFactory;

/** Works out how many HTTP connections this process can safely have open. */
final class ConnectionLimit {
  /** A connection takes 11 kB, or several times that with TLS, and jobs need most of the heap. */
  private static final long HEAP_PER_CONNECTION = 128 << 10;

  /** The rest are for the application's own sockets and files. */
  private static final int DESCRIPTORS_PER_CONNECTION = 4;

  /** For a JVM that does not tell its limit. */
  private static final long USUAL_DESCRIPTORS = 4096;

  private ConnectionLimit() {}

  static int safe() {
    long byHeap = Runtime.getRuntime().maxMemory() / HEAP_PER_CONNECTION;
    long least = Math.min(byHeap, descriptors() / DESCRIPTORS_PER_CONNECTION);
    return (int) Math.max(1, Math.min(least, Integer.MAX_VALUE));
  }

  private static long descriptors() {
    try {
      return ManagementFactory.getOperatingSystemMXBean()
                  instanceof com.sun.management.UnixOperatingSystemMXBean unix
              && unix.getMaxFileDescriptorCount() > 0
          ? unix.getMaxFileDescriptorCount()
          : Long.MAX_VALUE;
    } catch (LinkageError noManagementModule) {
      return USUAL_DESCRIPTORS;
    }
  }
}
