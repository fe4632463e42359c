package io.vertxretry.service;

import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Store;
import java.io.File;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Each store in a JVM that has only the required dependencies, with its driver or without. */
class DriverTest extends ProcessRig {
  private static final String REQUIRED =
      "classes|(netty-(?!codec-native)|jackson-core|jspecify|vertx-(core|web-c|uri-template|auth-common)).*";
  private static final String TESTS = Path.of("target", "test-classes").toAbsolutePath().toString();

  private NodeProcess launch(String store, boolean asModules, String jars, String modules) {
    String path =
        Stream.of(Jvm.CLASS_PATH.split(File.pathSeparator, -1))
            .filter(entry -> new File(entry).getName().matches(REQUIRED + "|(" + jars + ")-.*"))
            .collect(Collectors.joining(File.pathSeparator));
    List<String> options =
        asModules
            ? List.of("-p", path, "--add-modules", "io.vertxretry," + modules, "-cp", TESTS)
            : List.of("-cp", path + File.pathSeparator + TESTS);
    return launch(
        JsonObject.of("store", store), new NodeProcess.Command(options, Map.of(), List.of()));
  }

  @ParameterizedTest
  @CsvSource({
    "SQLITE, org.xerial:sqlite-jdbc, sqlite-jdbc",
    "POSTGRES, io.vertx:vertx-pg-client, vertx-pg-client|vertx-sql-client|scram|saslprep|stringprep"
  })
  void aMissingDriverIsNamedAndTheAdviceWorksOnTheModulePath(
      Store kind, String coordinates, String jars) {
    String store = kind.create(directory);
    NodeProcess onClassPath = launch(store, false, "none", "");
    String advice = launch(store, true, "none", "java.base").awaitRefusal();
    assertThat(advice).contains("driver is missing", coordinates, "--add-modules");
    assertThat(onClassPath.awaitRefusal())
        .contains("driver is missing", coordinates)
        .doesNotContain("--add-modules", "pa55word");

    NodeProcess node =
        launch(store, true, jars, advice.replaceAll(".*--add-modules (\\S+),.*started", "$1"))
            .awaitServing();
    result(node.submit(Job.eventBus("probe", 1).withId("a").withNotify("endings")));
    node.jvm.awaitOutput("ended a succeeded");
    node.jvm.terminate();
    assertThat(Store.sql(store, "SELECT state FROM vertx_retry_jobs")).containsExactly("succeeded");
  }
}
