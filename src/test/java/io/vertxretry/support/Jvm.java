package io.vertxretry.support;

import static io.vertxretry.support.Await.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** A second JVM, whose output the test can read. */
public final class Jvm implements AutoCloseable {
  public static final String CLASS_PATH = System.getProperty("java.class.path");

  private final Path log;
  private final Process process;

  public Jvm(Path directory, String... arguments) throws IOException {
    this(directory, Map.of(), arguments);
  }

  public Jvm(Path directory, Map<String, String> environment, String... arguments)
      throws IOException {
    log = Files.createTempFile(directory, "jvm", ".log");
    List<String> command =
        new ArrayList<>(List.of(tool("java"), "-ea:io.vertxretry...", "-XX:TieredStopAtLevel=1"));
    command.addAll(List.of(arguments));
    ProcessBuilder builder =
        new ProcessBuilder(command)
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile());
    builder.environment().putAll(environment);
    process = builder.start();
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

  /** Stops every thread, as a long collection or a frozen machine does. Not on Windows. */
  public void pause() {
    run("sh", "-c", "kill -STOP " + process.pid());
  }

  public void resume() {
    run("sh", "-c", "kill -CONT " + process.pid());
  }

  /** Lets no file grow past a number of bytes, which may be "unlimited". Only on Linux. */
  public void limitFileSize(String bytes) {
    run("prlimit", "--pid", "" + process.pid(), "--fsize=" + bytes + ":");
  }

  /** Only on Linux. */
  public void limitDescriptors(int most) {
    run("prlimit", "--pid", "" + process.pid(), "--nofile=" + most + ":" + most);
  }

  public Duration cpu() {
    return process.info().totalCpuDuration().orElseThrow();
  }

  /** Runs a command, which must succeed. */
  public static void run(String... command) {
    try {
      Process tool = new ProcessBuilder(command).redirectErrorStream(true).start();
      String output = new String(tool.getInputStream().readAllBytes(), UTF_8);
      assertThat(tool.onExit().join().exitValue()).as(output).isZero();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public void terminate() {
    process.destroy();
    eventually(() -> !process.isAlive());
  }

  public void kill() {
    process.destroyForcibly().onExit().join();
    assertThat(output()).doesNotContain(Confinement.BREACH);
  }

  @Override
  public void close() {
    kill();
  }
}
