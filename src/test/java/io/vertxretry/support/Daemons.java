package io.vertxretry.support;

import static io.vertxretry.support.Await.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;

/** Servers from Debian's packages, in a directory of their own. Some refuse to run as root. */
public final class Daemons implements AutoCloseable {
  public final Path directory;
  private final List<Process> started = new ArrayList<>();

  public Daemons() {
    try {
      directory = Files.createTempDirectory("vertx-retry-servers");
      Files.setPosixFilePermissions(directory, PosixFilePermissions.fromString("rwxrwxrwx"));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Starts a command line, whose words hold no space. */
  public Process start(String line) {
    String user =
        System.getProperty("user.name").equals("root")
            ? "setpriv --reuid=nobody --regid=nogroup --clear-groups "
            : "";
    try {
      started.add(
          new ProcessBuilder((user + line).split(" ", -1))
              .directory(directory.toFile())
              .redirectErrorStream(true)
              .redirectOutput(ProcessBuilder.Redirect.appendTo(directory.resolve("log").toFile()))
              .start());
      return started.get(started.size() - 1);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void run(String line) {
    assertThat(start(line).onExit().join().exitValue()).as(line).isZero();
  }

  public static void kill(Process server) {
    List<ProcessHandle> children = server.descendants().toList();
    server.destroyForcibly();
    children.forEach(ProcessHandle::destroyForcibly);
    server.onExit().join();
  }

  public static void awaitSql(String store) {
    eventually(
        () -> {
          try {
            return !Store.sql(store, "SELECT 1").isEmpty();
          } catch (IllegalStateException notYet) {
            return false;
          }
        });
  }

  @Override
  public void close() {
    started.forEach(Daemons::kill);
    Jvm.run("rm", "-rf", directory.toString());
  }
}
