package io.vertxretry.packaging;

import io.vertxretry.support.Jvm;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The ways to run a user's program with only the dependencies that it needs. */
enum Launch {
  CLASS_PATH,
  MODULE_PATH,
  MODULE_PATH_WITH_FLAG;

  static final String FLAG =
      "--add-exports io.vertx.web.client/io.vertx.ext.web.client.impl=io.vertxretry";

  private static final String REQUIRED =
      "classes|(netty-(?!codec-native)|jackson-core|jspecify|vertx-(core|web-c|uri-template|auth-common)).*";
  private static final String TESTS = Path.of("target", "test-classes").toAbsolutePath().toString();

  static String required() {
    return path(REQUIRED);
  }

  private static String path(String names) {
    return Stream.of(Jvm.CLASS_PATH.split(File.pathSeparator, -1))
        .filter(entry -> new File(entry).getName().matches(names))
        .collect(Collectors.joining(File.pathSeparator));
  }

  Jvm start(Path directory, Class<?> main, String... options) throws IOException {
    return start(directory, required(), main, options);
  }

  Jvm startWithOAuth2(Path directory, Class<?> main) throws IOException {
    return start(directory, path(REQUIRED + "|vertx-auth-oauth2.*"), main);
  }

  private Jvm start(Path directory, String path, Class<?> main, String... options)
      throws IOException {
    List<String> command = new ArrayList<>(List.of(options));
    command.addAll(
        this == CLASS_PATH
            ? List.of("-cp", path + File.pathSeparator + TESTS)
            : List.of(
                "-p",
                path,
                "--add-modules",
                path.contains("vertx-auth-oauth2")
                    ? "io.vertxretry,io.vertx.auth.oauth2"
                    : "io.vertxretry",
                "-cp",
                TESTS));
    if (this == MODULE_PATH_WITH_FLAG) {
      command.addAll(List.of(FLAG.split(" ", 2)));
    }
    command.add(main.getName());
    return new Jvm(directory, command.toArray(String[]::new));
  }
}
