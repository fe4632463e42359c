package io.vertxretry.support;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.zonky.test.db.postgres.embedded.EmbeddedPostgres;
import io.zonky.test.db.postgres.embedded.PgBinaryResolver;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.compressors.xz.XZCompressorOutputStream;

/** A real PostgreSQL on loopback, with fsync on, that a test can stop and start again. */
public final class Postgres implements AutoCloseable {
  private static final List<String> TOOLS = List.of("initdb", "pg_ctl", "postgres");

  /** The newest of the machine's own installations, or null to use the embedded one. */
  public static final File INSTALLED = installed();

  private static final PgBinaryResolver LAUNCHERS = (system, machine) -> launchers();

  private static Postgres shared;

  public final int port = Servers.closedPort();
  public final Path directory;
  private final AtomicInteger databases = new AtomicInteger();
  private EmbeddedPostgres server;

  public Postgres() {
    try {
      directory = Files.createTempDirectory("vertx-retry-pg");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    start();
  }

  private static File installed() {
    File[] versions = requireNonNullElse(new File("/usr/lib/postgresql").listFiles(), new File[0]);
    File found =
        Stream.concat(
                Stream.of(versions).sorted(Comparator.reverseOrder()),
                Stream.of(requireNonNullElse(System.getenv("PATH"), "").split(File.pathSeparator))
                    .map(bin -> new File(bin).getParentFile()))
            .filter(
                home ->
                    home != null
                        && TOOLS.stream()
                            .allMatch(tool -> new File(home, "bin/" + tool).canExecute()))
            .findFirst()
            .orElse(null);
    System.out.println(
        "PostgreSQL: " + (found == null ? "the embedded one" : "the machine's own, in " + found));
    return found;
  }

  /**
   * The library takes its programs only as an archive, so this is one of scripts that run the
   * machine's.
   */
  private static InputStream launchers() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (TarArchiveOutputStream archive =
        new TarArchiveOutputStream(new XZCompressorOutputStream(bytes))) {
      for (String tool : TOOLS) {
        byte[] script =
            ("#!/bin/sh\nexec '" + new File(INSTALLED, "bin/" + tool) + "' \"$@\"\n")
                .getBytes(UTF_8);
        TarArchiveEntry entry = new TarArchiveEntry("bin/" + tool);
        entry.setSize(script.length);
        entry.setLastModifiedTime(java.nio.file.attribute.FileTime.fromMillis(0));
        archive.putArchiveEntry(entry);
        archive.write(script);
        archive.closeArchiveEntry();
      }
    }
    return new ByteArrayInputStream(bytes.toByteArray());
  }

  /** One server for all the tests that do not stop it. */
  public static synchronized Postgres shared() {
    if (shared == null) {
      shared = new Postgres();
      Runtime.getRuntime().addShutdownHook(new Thread(shared::close));
    }
    return shared;
  }

  public synchronized void start() {
    try {
      EmbeddedPostgres.Builder builder = EmbeddedPostgres.builder();
      if (INSTALLED != null) {
        builder
            .setPgBinaryResolver(LAUNCHERS)
            .setServerConfig("unix_socket_directories", directory.toString());
      }
      server =
          builder
              .setPort(port)
              .setDataDirectory(directory)
              .setCleanDataDirectory(false)
              .setRegisterShutdownHook(false)
              .setPGStartupWait(Duration.ofMinutes(1))
              .setServerConfig("listen_addresses", Servers.HOST)
              .setServerConfig("fsync", "on")
              .setServerConfig("synchronous_commit", "on")
              .setOutputRedirector(ProcessBuilder.Redirect.DISCARD)
              .setErrorRedirector(ProcessBuilder.Redirect.DISCARD)
              .start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public synchronized void stop() {
    try {
      server.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Makes an empty database, and returns its name. */
  public String newDatabase() {
    String name = "db" + databases.incrementAndGet();
    execute("postgres", "CREATE DATABASE " + name);
    return name;
  }

  public String uri(String database) {
    return "postgresql://postgres:pa55word@" + Servers.HOST + ":" + port + "/" + database;
  }

  public String jdbcUrl(String database) {
    return "jdbc:postgresql://" + Servers.HOST + ":" + port + "/" + database + "?user=postgres";
  }

  public void execute(String database, String sql) {
    try (Connection connection = DriverManager.getConnection(jdbcUrl(database));
        Statement statement = connection.createStatement()) {
      statement.execute(sql);
    } catch (SQLException e) {
      throw new IllegalStateException(e);
    }
  }

  @Override
  public void close() {
    stop();
    try (Stream<Path> files = Files.walk(directory)) {
      files.sorted(Comparator.reverseOrder()).forEach(file -> file.toFile().delete());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
