package io.vertxretry.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Jvm;
import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import java.util.spi.ToolProvider;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The module in JVMs that have only its required dependencies: no Micrometer, and no databind. */
class PackagingTest {
  private static final Pattern REQUIRED =
      Pattern.compile(
          "classes|(netty-|jackson-core|jspecify|vertx-(core|web-c|uri-template|auth-common)).*");
  private static final String TESTS = Path.of("target", "test-classes").toAbsolutePath().toString();

  @TempDir Path directory;

  private static String required() {
    return Stream.of(Jvm.CLASS_PATH.split(File.pathSeparator, -1))
        .filter(entry -> REQUIRED.matcher(new File(entry).getName()).matches())
        .collect(Collectors.joining(File.pathSeparator));
  }

  private void assertWorks(String module, String... options) throws IOException {
    try (Jvm jvm =
        new Jvm(
            directory,
            Stream.concat(Stream.of(options), Stream.of(Standalone.class.getName()))
                .toArray(String[]::new))) {
      assertThat(jvm.awaitSuccess())
          .contains(
              "http [put null]",
              "queue [/held, /after]",
              "job 2 [null]",
              "proxy hello",
              "module " + module);
    }
  }

  @Test
  void itWorksOnTheClassPath() throws IOException {
    assertWorks("null", "-cp", required() + File.pathSeparator + TESTS);
  }

  @Test
  void itWorksOnTheModulePathWithNoFlags() throws IOException {
    assertWorks("io.vertxretry", "-p", required(), "--add-modules", "io.vertxretry", "-cp", TESTS);
  }

  @Test
  void itWorksOnTheModulePathWithWebClientsInterceptors() throws IOException {
    assertWorks(
        "io.vertxretry",
        "-p",
        required(),
        "--add-modules",
        "io.vertxretry",
        "--add-exports",
        "io.vertx.web.client/io.vertx.ext.web.client.impl=io.vertxretry",
        "-cp",
        TESTS);
  }

  @Test
  void aUsersModuleCompilesWithoutMicrometer() throws IOException {
    Path module =
        Files.writeString(
            directory.resolve("module-info.java"), "module shop { requires io.vertxretry; }");
    StringWriter messages = new StringWriter();
    PrintWriter out = new PrintWriter(messages);
    int status =
        ToolProvider.findFirst("javac")
            .orElseThrow()
            .run(out, out, "-p", required(), "-d", directory.toString(), module.toString());
    assertThat(status).as(messages.toString()).isZero();
  }

  @Test
  void theLauncherDeploysTheVerticleWithItsConfig() throws IOException {
    Path config = Files.writeString(directory.resolve("retry.json"), "{\"maxJobs\": \"5\"}");
    String[] command = {
      "-cp",
      Jvm.CLASS_PATH,
      "io.vertx.launcher.application.VertxApplication",
      RetryVerticle.class.getName(),
      "-conf",
      config.toString(),
      "-instances",
      "2"
    };
    try (Jvm jvm = new Jvm(directory, command)) {
      jvm.awaitOutput("Succeeded in deploying verticle");
      jvm.terminate();
    }
    Files.writeString(config, "{\"maxJobs\": \"many\"}");
    try (Jvm jvm = new Jvm(directory, command)) {
      jvm.awaitOutput("maxJobs must be a whole number");
    }
  }
}
