package io.vertxretry.service.internal.store.sqlite;

import io.vertx.core.Completable;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;

/**
 * One SQLite file, with the one connection and the one thread that all this process's services use
 * it through. The connection locks the file for as long as it is open.
 */
final class SqliteFile {
  /** Work on the file's thread, in one transaction. */
  interface Work<T extends @Nullable Object> {
    T run(Statements sql) throws SQLException;
  }

  /** In pages of 4 kB. */
  private static final int SHRINK_STEP = 4096;

  private static final Set<PosixFilePermission> OWNER_ONLY =
      PosixFilePermissions.fromString("rw-------");

  /** Guarded by the class's lock, as {@link #users} is. */
  private static final Map<Path, SqliteFile> OPEN = new HashMap<>();

  private final Path path;
  private final Statements sql;
  private final Closeable lock;
  private final ExecutorService thread;
  private int users;

  /** The leases. They are not in the file, so that one can be given up on a full disk. */
  final Set<Long> liveOwners = ConcurrentHashMap.newKeySet();

  private SqliteFile(Path path, Statements sql, Closeable lock) {
    this.lock = lock;
    this.path = path;
    this.sql = sql;
    this.thread = Executors.newSingleThreadExecutor(work -> new Thread(work, "vertx-retry-sqlite"));
  }

  /** This blocks. */
  static synchronized SqliteFile open(Path given) throws IOException, SQLException {
    Path path = create(given);
    SqliteFile file = OPEN.get(path);
    if (file == null) {
      Closeable lock = ProcessLock.take(path);
      try {
        file = new SqliteFile(path, connect(path), lock);
      } catch (IOException | SQLException | RuntimeException failed) {
        lock.close();
        throw failed;
      }
      OPEN.put(path, file);
    }
    file.users++;
    return file;
  }

  static Path create(Path path) throws IOException {
    try {
      if (isPosix(path)) {
        Files.createFile(path, PosixFilePermissions.asFileAttribute(OWNER_ONLY));
      } else {
        Files.createFile(path);
      }
    } catch (FileAlreadyExistsException existing) {
      if (Files.isDirectory(path)) {
        throw new IOException("it is a directory", existing);
      }
    } catch (NoSuchFileException missing) {
      throw new IOException("its directory does not exist", missing);
    }
    return path.toRealPath();
  }

  private static boolean isPosix(Path path) {
    return path.getFileSystem().supportedFileAttributeViews().contains("posix");
  }

  private static Connection openConnection(Path path) throws IOException, SQLException {
    Properties properties = new Properties();
    properties.setProperty("jdbc.get_generated_keys", "false");
    // Long enough for a process that was killed to let go.
    properties.setProperty("busy_timeout", "2000");
    try {
      // As a URI, in which no part of the name can pass for an option.
      return DriverManager.getConnection("jdbc:sqlite:" + path.toUri(), properties);
    } catch (SQLException failed) {
      // The driver says only "Error opening connection".
      if (String.valueOf(failed.getCause()).contains("native library")) {
        throw new IOException(
            "the driver cannot load its native library. Set the system property org.sqlite.tmpdir to a directory where it may write and run that",
            failed);
      }
      throw failed;
    }
  }

  private static Statements connect(Path path) throws IOException, SQLException {
    Connection connection = openConnection(path);
    try {
      Statements sql = new Statements(connection);
      sql.script("PRAGMA locking_mode = EXCLUSIVE");
      // Before anything is written, since a file that is not ours to change must stay as it is.
      boolean isNew = SqliteSchema.check(sql);
      if (isPosix(path)) {
        for (Path part : List.of(path, Path.of(path + "-wal"))) {
          if (Files.exists(part) && !Files.getPosixFilePermissions(part).equals(OWNER_ONLY)) {
            Files.setPosixFilePermissions(part, OWNER_ONLY);
          }
        }
      }
      sql.script(
          "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -65536; PRAGMA wal_autocheckpoint = 8192; PRAGMA journal_size_limit = 67108864");
      connection.setAutoCommit(false);
      SqliteSchema.prepare(sql, isNew);
      connection.commit();
      return sql;
    } catch (IOException | SQLException | RuntimeException failed) {
      connection.close();
      throw failed;
    }
  }

  /** Does the work and commits it, and then tells {@code done}, on the file's thread. */
  <T extends @Nullable Object> void run(Work<T> work, Completable<T> done) {
    thread.execute(
        () -> {
          T result;
          try {
            result = work.run(sql);
            sql.commit();
          } catch (Throwable failed) {
            sql.rollBack();
            done.fail(failed);
            return;
          }
          done.succeed(result);
        });
  }

  /**
   * Gives a step's worth of free pages back to the file system, if there are many, and tells
   * whether there were. It must be called on the file's thread.
   */
  static boolean shrink(Statements sql) throws SQLException {
    long free = sql.number("SELECT freelist_count AS n FROM pragma_freelist_count");
    long used = sql.number("SELECT page_count AS n FROM pragma_page_count") - free;
    if (free < SHRINK_STEP / 8 || free < used / 4) {
      return false;
    }
    if (sql.number("SELECT auto_vacuum AS n FROM pragma_auto_vacuum") != 0) {
      sql.script("PRAGMA incremental_vacuum(" + SHRINK_STEP + ")");
      sql.outsideTransaction("PRAGMA wal_checkpoint(TRUNCATE)");
    } else if (used < SHRINK_STEP) {
      // A file that 1.1 made has to be rewritten once, which is quick only while it holds little.
      sql.outsideTransaction(
          "PRAGMA auto_vacuum = INCREMENTAL; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
    }
    return true;
  }

  /** This blocks. */
  void close() throws InterruptedException, ExecutionException, IOException {
    synchronized (SqliteFile.class) {
      if (--users == 0) {
        OPEN.remove(path);
        try (lock) {
          thread.submit(sql::close).get();
        } finally {
          thread.shutdown();
        }
      }
    }
  }
}
