package io.vertxretry.service.internal.store.sqlite;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Keeps other processes off a store, by a file beside it. A POSIX lock alone would not: a process
 * loses it when any of its code closes the file, as a backup does. So the file also names its
 * holder.
 */
final class ProcessLock {
  static final String IN_USE = "the file is in use by another process (it is locked)";

  private ProcessLock() {}

  /** Returns what gives the lock up. This blocks. */
  static Closeable take(Path store) throws IOException {
    FileChannel file =
        FileChannel.open(
            SqliteFile.create(Path.of(store + "-lock")),
            StandardOpenOption.READ,
            StandardOpenOption.WRITE);
    try {
      // Long enough for a process that was killed to go.
      for (long start = System.nanoTime(); isHeld(file, store); LockSupport.parkNanos(20_000_000)) {
        if (System.nanoTime() - start > TimeUnit.SECONDS.toNanos(2)) {
          throw new IOException(IN_USE);
        }
      }
      file.truncate(0).write(UTF_8.encode(holder(ProcessHandle.current(), store)), 0);
    } catch (IOException | RuntimeException failed) {
      file.close();
      throw failed;
    }
    return () -> {
      try (file) {
        file.truncate(0);
      }
    };
  }

  private static boolean isHeld(FileChannel file, Path store) throws IOException {
    FileLock lock = file.tryLock();
    if (lock == null) {
      return true;
    }
    ByteBuffer bytes = ByteBuffer.allocate(8192);
    file.read(bytes, 0);
    String named = UTF_8.decode(bytes.flip()).toString();
    // A dead process that nobody has waited for has no command.
    boolean isAlive =
        named.matches("(?s)\\d{1,18} .*")
            && ProcessHandle.of(Long.parseLong(named.split(" ", 2)[0]))
                .filter(
                    process ->
                        process.info().command().isPresent()
                            && holder(process, store).equals(named))
                .isPresent();
    if (isAlive) {
      lock.release();
    }
    return isAlive;
  }

  /** With the path, so that a copy of the directory is not held too. */
  private static String holder(ProcessHandle process, Path store) {
    return process.pid() + " " + process.info().startInstant().orElse(null) + " " + store;
  }
}
