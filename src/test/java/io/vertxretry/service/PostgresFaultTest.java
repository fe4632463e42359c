package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.SecurePostgres;
import io.vertxretry.support.Seeds;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/** Getting into PostgreSQL, and what can be wrong with it. */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "The server's key needs POSIX permissions")
class PostgresFaultTest extends ProcessRig {
  private static SecurePostgres database;

  @BeforeAll
  static void startDatabase() throws IOException, GeneralSecurityException {
    database = new SecurePostgres();
  }

  @AfterAll
  static void stopDatabase() {
    database.close();
  }

  private static Future<String> deployOn(Vertx node, String store) {
    return node.deployVerticle(
        new RetryVerticle(), new DeploymentOptions().setConfig(JsonObject.of("store", store)));
  }

  private String refused(String store) {
    try (Logs logs = new Logs()) {
      Throwable refusal = failure(deployOn(vertx, store));
      assertThat(refusal).hasNoCause().hasMessageNotContaining("s3cret");
      assertThat(logs.lines).noneMatch(line -> line.contains("s3cret"));
      return refusal.getMessage();
    }
  }

  private void serves(String store) {
    try (Logs logs = new Logs()) {
      String deployment = result(deployOn(vertx, store));
      assertThat(result(client.submit(Job.eventBus("t", 1).withId("a")))).isEqualTo("a");
      result(vertx.undeploy(deployment));
      assertThat(logs.lines).isNotEmpty().noneMatch(line -> line.contains("s3cret"));
    }
  }

  @Test
  void aPasswordMayHaveSignsAndIsNeverShown() {
    serves(database.uri("app") + "?connect_timeout=5&application_name=shop");
    serves(
        database.uri("app").replaceFirst("//.*@", "//") + "?user=app&password=s3cret$+:=%26é%20@/");
  }

  @Test
  void whatKeepsANodeOutIsNamed() {
    String uri = database.uri("app");
    assertThat(refused(uri.replace("s3cret", "s3cret2")))
        .contains(
            "store postgresql://127.0.0.1:", "password authentication failed for user \"app\"");
    assertThat(refused(uri + "none")).contains("does not exist");
    assertThat(refused(uri.replace(":" + database.server.port, ":" + Servers.closedPort())))
        .contains("Connection refused");
    assertThat(refused(uri + "?sslmode=s3cret")).contains("sslmode must be");
    assertThat(refused(uri + "?target_session_attrs=standby"))
        .contains("target_session_attrs must be");
    assertThat(refused(uri + "?passfile=s3cret")).contains("passfile");
    assertThat(refused("postgresql://app:1?s3cret@127.0.0.1/db")).startsWith("store must be");
    Store.sql(uri, "REVOKE CREATE ON SCHEMA public FROM PUBLIC");
    assertThat(refused(uri)).contains("permission denied for schema public");
  }

  @Test
  void eachSslModeEncryptsAndChecksWhatItSays() {
    String root = "&sslrootcert=" + database.certificate;
    for (String mode : List.of("prefer", "require", "verify-ca" + root, "verify-full" + root)) {
      serves(database.uri("tls") + "?sslmode=" + mode);
    }
    String uri = database.uri("tls");
    String byName = uri.replace(Servers.HOST, "localhost");
    assertThat(refused(uri)).contains("no encryption");
    assertThat(refused(uri + "?sslmode=verify-full")).containsAnyOf("trusts", "certification path");
    assertThat(refused(byName + "?sslmode=verify-full" + root))
        .containsAnyOf("names the host", "localhost found");
    assertThat(refused(uri + "?sslmode=verify-ca&sslrootcert=none.pem")).contains("none.pem");
    assertThat(refused(uri + "?" + root.substring(1))).contains("need an sslmode");
    serves(byName + "?sslmode=verify-ca" + root);
    serves(
        database.uri("certified")
            + "?sslmode=require&sslcert="
            + database.certificate
            + "&sslkey="
            + database.key);
  }

  @Test
  void withNoRootCertificateTheJvmsAreTrusted() {
    List<String> options =
        List.of(
            "-cp",
            Jvm.CLASS_PATH,
            "-Djavax.net.ssl.trustStore=" + database.keyStore,
            "-Djavax.net.ssl.trustStorePassword=changeit");
    NodeProcess node =
        launch(
                JsonObject.of("store", database.uri("tls") + "?sslmode=verify-full"),
                new NodeProcess.Command(options, Map.of(), List.of()))
            .awaitServing();
    assertThat(result(node.submit(node.probe("a", "1s"))).getString("id")).isEqualTo("a");
  }

  @Test
  void aNewerFormatIsRefusedAndNotTouched() {
    String uri = database.uri("app");
    serves(uri);
    Store.sql(uri, "UPDATE vertx_retry_format SET version = 2");
    String rows =
        "SELECT xmin::text FROM vertx_retry_jobs UNION ALL SELECT xmin::text FROM vertx_retry_services UNION ALL SELECT xmin::text FROM vertx_retry_nodes";
    List<String> before = Store.sql(uri, rows);
    assertThat(refused(uri)).contains("it has format 2", "only format 1");
    assertThat(Store.sql(uri, rows)).hasSize(2).isEqualTo(before);
  }

  @Test
  void nodesThatStartTogetherMakeTheTablesOnce() {
    List<Vertx> nodes = Stream.generate(Vertx::vertx).limit(8).toList();
    try {
      for (int round = 0; round < Seeds.rounds(2); round++) {
        String uri = database.uri("postgres");
        result(Future.all(nodes.stream().map(node -> deployOn(node, uri)).toList()));
        assertThat(Store.sql(uri, "SELECT version FROM vertx_retry_format")).containsExactly("1");
        assertThat(Store.sql(uri, "SELECT address FROM vertx_retry_services")).hasSize(1);
        assertThat(Store.sql(uri, "SELECT owner FROM vertx_retry_nodes")).hasSameSizeAs(nodes);
        nodes.forEach(node -> node.deploymentIDs().forEach(id -> result(node.undeploy(id))));
      }
    } finally {
      nodes.forEach(node -> result(node.close()));
    }
  }

  @Test
  void aNodeThatStartsAfterAnOutageLetsTheOthersRenewBeforeItDropsTheirLeases() {
    String uri = database.uri("app");
    serves(uri);
    Store.sql(uri, "INSERT INTO vertx_retry_nodes VALUES (7, 0)");
    result(deployOn(vertx, uri));
    // A write, which comes after any that the start has queued.
    result(client.abort("a"));
    String lapsed = "SELECT owner FROM vertx_retry_nodes WHERE owner = 7";
    assertThat(Store.sql(uri, lapsed)).hasSize(1);
    eventually(() -> Store.sql(uri, lapsed).isEmpty());
  }

  @Test
  void aCommitIsWaitedForThoughTheDatabasesDefaultIsNotTo() {
    String uri = database.uri("app");
    Store.sql(
        uri,
        "ALTER DATABASE "
            + uri.substring(uri.lastIndexOf('/') + 1)
            + " SET synchronous_commit = off");
    result(deployOn(vertx, uri));
    Store.sql(
        uri,
        "ALTER TABLE vertx_retry_jobs ADD waited text DEFAULT current_setting('synchronous_commit')");
    result(client.submit(Job.eventBus("t", 1)));
    assertThat(Store.sql(uri, "SELECT waited FROM vertx_retry_jobs")).containsExactly("on");
  }

  @Test
  void aRowThatTheDatabaseRefusesIsNotQuoted() {
    String uri = database.uri("app");
    result(deployOn(vertx, uri));
    Store.sql(uri, "ALTER TABLE vertx_retry_jobs ADD CONSTRAINT closed CHECK (weight < 0)");
    assertThat(refusal(client.submit(Job.eventBus("t", 1).withId("s3cret")), 503))
        .hasMessageContaining("\"closed\"")
        .hasMessageNotContaining("s3cret");
  }

  @Test
  void aMeterShowsThatTheStoreIsUnreachable() {
    PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    try (Postgres server = new Postgres()) {
      String deployment =
          result(
              vertx.deployVerticle(
                  new RetryVerticle(
                      new RetryVerticleOptions().setMetrics(JobMetrics.create(registry))),
                  new DeploymentOptions()
                      .setConfig(JsonObject.of("store", server.uri(server.newDatabase())))));
      server.stop();
      eventually(() -> registry.get("vertx.retry.store.up").gauge().value() == 0);
      server.start();
      eventually(() -> registry.get("vertx.retry.store.up").gauge().value() == 1);
      result(vertx.undeploy(deployment));
    }
  }
}
