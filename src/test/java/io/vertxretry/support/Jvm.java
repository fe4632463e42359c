package io.vertxretry.support;

import static io.vertxretry.support.Await.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A second JVM, whose output the test can read. */
public final class Jvm implements AutoCloseable {
  public static final String CLASS_PATH = System.getProperty("java.class.path");

  private final Path log;
  private final Process process;

  public Jvm(Path directory, String... arguments) throws IOException {
    log = Files.createTempFile(directory, "jvm", ".log");
    List<String> command = new ArrayList<>(List.of(tool("java"), "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of(arguments));
    process =
        new ProcessBuilder(command)
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
  }

  public static String tool(String name) {
    return Path.of(System.getProperty("java.home"), "bin", name).toString();
  }

  public String output() {
    try {
      return Files.readString(log);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void awaitOutput(String text) {
    eventually(() -> output().contains(text) || !process.isAlive());
    assertThat(output()).contains(text);
  }

  /** Waits for the JVM to exit by itself, and returns what it printed. */
  public String awaitSuccess() {
    eventually(() -> !process.isAlive());
    assertThat(process.exitValue()).as(output()).isZero();
    return output();
  }

  public void terminate() {
    process.destroy();
    eventually(() -> !process.isAlive());
  }

  public void kill() {
    process.destroyForcibly().onExit().join();
  }

  @Override
  public void close() {
    kill();
  }
}
