package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.config.ConfigRetriever;
import io.vertx.config.ConfigRetrieverOptions;
import io.vertx.config.ConfigStoreOptions;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.service.internal.config.ConfigFile;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.support.Logs;
import io.vertxretry.support.SecurePostgres;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * One config in each form that {@code vertx-config} reads, for a database that checks its password.
 */
class ConfigSourcesTest extends ProcessRig {
  private static final String PASSWORD = "Xy/9+Qz==%41 @";
  private static SecurePostgres postgres;

  @BeforeAll
  static void startPostgres() throws Exception {
    postgres = new SecurePostgres();
    postgres.server.execute("postgres", "ALTER USER app PASSWORD '" + PASSWORD + "'");
  }

  @AfterAll
  static void stopPostgres() {
    postgres.close();
  }

  private static final Map<String, String> FORMS =
      Map.of(
          "json",
"""
{"store": "STORE", "storeUser": "app", "storePassword": "SECRET", "allowedAddresses": ["a.b", "c"], "history": "30d",
 "followRedirects": false, "throttleOn": [429, 503], "maxPerTarget": {"10.0.0.1": 4},
 "policies": {"default": {"delays": ["1m30s", "2m"], "budget": {"ratio": 0.5, "minPerSecond": 3}}}}""",
          "yaml",
"""
store: STORE
store-user: app
store-password: "SECRET"
allowed-addresses: [a.b, c]
history: 30d
follow-redirects: no
throttle-on: [429, 503]
max-per-target: {10.0.0.1: 4}
policies:
  default:
    delays: [1m 30s, 2m]
    budget: {ratio: 0.5, min-per-second: 3}""",
          "properties",
"""
store=STORE
store.user=app
store.password=SECRET
allowedAddresses[1]=c
allowedAddresses[0]=a.b
history=30d
followRedirects=no
throttleOn=429,503
maxPerTarget.10.0.0.1=4
policies.default.delays=1m30s, 2m
policies.default.budget.ratio=0.5
policies.default.budget.minPerSecond=3""",
          // The environment's values are converted as those of a properties file are.
          "environment",
"""
STORE=STORE
STORE_USER=app
STORE_PASSWORD=SECRET
ALLOWED_ADDRESSES=a.b,c
HISTORY=30d
FOLLOW_REDIRECTS=off
THROTTLE_ON=429, 503
MAX_PER_TARGET={"10.0.0.1": 4}
POLICIES_DEFAULT_DELAYS=90s, 2m
POLICIES_DEFAULT_BUDGET_RATIO=0.5
POLICIES_DEFAULT_BUDGET_MIN_PER_SECOND=3""");

  @ParameterizedTest
  @ValueSource(strings = {"json", "yaml", "properties", "environment"})
  void eachFormGivesTheSameService(String form) throws IOException {
    String database = postgres.server.newDatabase();
    postgres.server.execute(database, "CREATE SCHEMA jobs AUTHORIZATION app");
    String store =
        "jdbc:postgresql://"
            + Servers.HOST
            + ":"
            + postgres.server.port
            + "/"
            + database
            + "?currentSchema=jobs&ApplicationName=my+shop&user=wrong";
    Path file =
        Files.writeString(
            directory.resolve("config"),
            FORMS.get(form).replaceFirst("(?<=[\" =])STORE", store).replace("SECRET", PASSWORD));
    JsonObject json =
        result(
            ConfigRetriever.create(
                    vertx,
                    new ConfigRetrieverOptions()
                        .setScanPeriod(0)
                        .addStore(
                            new ConfigStoreOptions()
                                .setType("file")
                                .setFormat(form.replace("environment", "properties"))
                                .setConfig(JsonObject.of("path", file.toString()))))
                .getConfig());

    ServiceConfig config = ServiceConfig.read(ConfigFile.merge(json));
    assertThat(
            List.of(
                config.allowed().addresses(),
                config.retention().history(),
                config.followRedirects(),
                config.throttleOn(),
                config.limits().of("http 10.0.0.1:80")))
        .containsExactly(List.of("a.b", "c"), Duration.ofDays(30), false, Set.of(429, 503), 4);
    assertThat(config.policies().of(Fields.of(new JsonObject()), "default").budget())
        .extracting(RetryBudget::ratio, RetryBudget::minPerSecond)
        .containsExactly(0.5, 3);
    try (Logs logs = new Logs()) {
      String deployment = deploy(json);
      result(client.submit(Job.eventBus("c", 1).withId("a")));
      eventually(() -> result(client.status("a")).nextAttemptAt() != null);
      assertThat(result(client.status("a")).nextAttemptAt())
          .isBetween(Instant.now().plusSeconds(60), Instant.now().plusSeconds(91));
      assertThat(
              Store.sql(
                  postgres.server.uri(database),
                  "SELECT id FROM jobs.vertx_retry_jobs WHERE EXISTS (SELECT FROM pg_stat_activity WHERE application_name = 'my shop')"))
          .containsExactly("a");
      result(vertx.undeploy(deployment));
      Throwable refused =
          failure(
              deploy(
                  vertx,
                  JsonObject.of(
                      "store", store, "storeUser", "app", "storePassword", PASSWORD + "!"),
                  new RetryVerticleOptions()));
      assertThat(logs.lines + " " + config + config.store() + config.store().server() + refused)
          .contains("password authentication failed")
          .doesNotContain("Xy");
    }
  }

  @Test
  void aFlatKeyChangesOneValueOfAFileAndAConflictIsNamed() throws IOException {
    Path file =
        Files.writeString(
            directory.resolve("retry.json"),
            json("{'policies': {'a.b': {'attempts': 2, 'delay': 1}, 'c': {}}}")
                .put("store", "jdbc:sqlite:" + directory.resolve("jobs.db"))
                .encode());
    deploy(JsonObject.of("configFile", file.toString(), "policies.a.b.attempts", "4"));
    assertThat(refusal(client.run(Job.eventBus("nobody", 1).withPolicy("a.b")), 502))
        .hasMessageContaining("after 4 attempts");
    result(client.submit(Job.eventBus("nobody", 1).withPolicy("c")));
    Map.of(
            "{'maxPerTarget': 4, 'maxPerTarget.a.test': 1}",
            "not both",
            "{'policies.a.atempts': 1}",
            "atempts",
            "{'history': '30s 1m'}",
            "history must be a duration",
            "{'sharedPause': 'maybe'}",
            "true or false",
            "{'store': 'postgresql://127.0.0.1/a', 'storePassword': 1.50}",
            "in quotes")
        .forEach(
            (config, fault) ->
                assertThat(failure(deploy(vertx, json(config), new RetryVerticleOptions())))
                    .hasMessageContaining(fault));
  }

  @Test
  void aMistypedPasswordIsExplainedAndNeverShown() {
    String store = "postgresql://app@" + Servers.HOST + ":" + postgres.server.port + "/postgres";
    Map.of(
            JsonObject.of("store", store, "storePassword", 717263),
            "came as a number",
            JsonObject.of("store", store),
            "as storePassword",
            JsonObject.of("store", store, "storePassword", ""),
            "as storePassword",
            JsonObject.of("storePassword:717263", null),
            "unknown key \"storePassword:...\"",
            JsonObject.of("configFile", "postgresql://app:717263@db/jobs"),
            "was a URI")
        .forEach(
            (config, cause) ->
                assertThat(failure(deploy(vertx, config, new RetryVerticleOptions())))
                    .hasMessageContaining(cause)
                    .hasMessageNotContaining("717263"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"[a, b]", "a b"})
  void aListThatIsReadAsOtherAddressesIsLogged(String list) {
    try (Logs logs = new Logs()) {
      ServiceConfig.read(JsonObject.of("allowedAddresses", list));
      assertThat(logs.lines).singleElement().asString().contains("use commas and no brackets");
    }
  }
}
