package io.vertxretry.packaging;

import static io.vertxretry.packaging.Launch.required;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Jvm;
import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.spi.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The module in JVMs that have only its required dependencies: no Micrometer, and no databind. */
class PackagingTest {
  @TempDir Path directory;

  @ParameterizedTest
  @EnumSource
  void aUsersProgramWorks(Launch launch) throws IOException {
    try (Jvm jvm = launch.start(directory, Standalone.class)) {
      assertThat(jvm.awaitSuccess())
          .contains(
              "http [put null]",
              "queue [/held, /after]",
              "job 2 [null]",
              "proxy hello",
              "module " + (launch == Launch.CLASS_PATH ? "null" : "io.vertxretry"));
    }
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
