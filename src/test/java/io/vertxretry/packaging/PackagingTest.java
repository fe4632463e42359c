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

  @Test
  void aCodeThatItsModuleHidesGetsOneWarningWithTheCure() throws IOException {
    Path module =
        Files.writeString(
            directory.resolve("module-info.java"), "module shop { requires io.vertxretry; }");
    Path main =
        Files.writeString(
            directory.resolve("Busy.java"),
            """
        package shop;

        public class Busy extends Exception {
          public int getCode() { return 7; }

          public static void main(String[] arguments) {
            var seven = io.vertxretry.policy.Conditions.code(7);
            System.out.println("matched " + (seven.test(new Busy()) || seven.test(new Busy())));
          }
        }
        """);
    String out = directory.resolve("shop").toString();
    assertThat(
            ToolProvider.findFirst("javac")
                .orElseThrow()
                .run(
                    System.out,
                    System.out,
                    "-p",
                    required(),
                    "-d",
                    out,
                    module.toString(),
                    main.toString()))
        .isZero();
    String path = required() + File.pathSeparator + out;
    String cure = "shop/shop=io.vertxretry";
    try (Jvm jvm = new Jvm(directory, "-p", path, "-m", "shop/shop.Busy")) {
      assertThat(jvm.awaitSuccess())
          .contains("matched false")
          .containsOnlyOnce("--add-exports " + cure);
    }
    try (Jvm jvm = new Jvm(directory, "-p", path, "--add-exports", cure, "-m", "shop/shop.Busy")) {
      assertThat(jvm.awaitSuccess()).contains("matched true").doesNotContain("WARNING");
    }
  }
}
