package io.vertxretry.benchmark;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertxretry.support.Jvm;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Function;
import java.util.stream.Stream;

/** Runs a workload in a JVM of its own, so that its heap and its compiled code are its own too. */
final class SecondJvm {
  private SecondJvm() {}

  /**
   * Returns what the class's {@code main} printed. An OutOfMemoryError fails it, even one that is
   * caught.
   */
  static String run(Class<?> main, String heap, String... arguments) {
    List<String> command =
        new ArrayList<>(
            List.of(
                Jvm.tool("java"),
                "-Xms" + heap,
                "-Xmx" + heap,
                "-XX:+UseG1GC",
                "-XX:+ExitOnOutOfMemoryError",
                "-cp",
                Jvm.CLASS_PATH,
                main.getName()));
    System.getProperties().stringPropertyNames().stream()
        .filter(name -> name.startsWith("peer."))
        .forEach(name -> command.add(1, "-D" + name + "=" + System.getProperty(name)));
    command.addAll(List.of(arguments));
    try {
      Process process =
          new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start();
      String output = new String(process.getInputStream().readAllBytes(), UTF_8);
      if (process.waitFor() != 0) {
        throw new IllegalStateException(main.getSimpleName() + " failed: " + output);
      }
      return output;
    } catch (IOException | InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }

  /**
   * For a {@code main}: prints the work's text, and exits though Vert.x's threads would keep the
   * JVM alive.
   */
  @SuppressWarnings("SystemExitOutsideMain")
  static void print(Callable<String> work) {
    try {
      System.out.print(work.call());
    } catch (Throwable failed) {
      System.getLogger("benchmark").log(System.Logger.Level.ERROR, "The workload failed", failed);
      System.exit(1);
    }
    System.exit(0);
  }

  /** Gives the work a new store of the kind, and removes it afterwards. */
  static <T> T withStore(Store kind, Function<String, T> work) {
    try {
      Path directory = Files.createTempDirectory("vertx-retry-benchmark");
      try (Postgres server = kind == Store.POSTGRES ? new Postgres() : null) {
        return work.apply(
            server == null ? kind.create(directory) : server.uri(server.newDatabase()));
      } finally {
        try (Stream<Path> files = Files.walk(directory)) {
          files.sorted(Comparator.reverseOrder()).forEach(file -> file.toFile().delete());
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
