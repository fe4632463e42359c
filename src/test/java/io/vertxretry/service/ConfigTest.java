package io.vertxretry.service;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The config as operators give it, and what the verticle then logs. */
class ConfigTest extends ServiceRig {
  private Throwable refused(JsonObject config) {
    return failure(
        vertx.deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config)));
  }

  private JsonObject file(String text, Charset charset) throws IOException {
    return JsonObject.of(
        "config_file",
        Files.writeString(directory.resolve("retry.json"), text, charset).toString());
  }

  @Test
  void aFileFillsInWhatTheOtherKeysLeaveOutAndOneLineSaysWhatIsServed() throws IOException {
    JsonObject config =
        file(
                "{\"ALLOWED_HOSTS\": \"*.a.test\", \"allowed-addresses\": [\"file\"]}",
                StandardCharsets.UTF_16)
            .put("allowedAddresses", "given")
            .put("store", Store.POSTGRES.create(directory));
    try (Logs logs = new Logs()) {
      result(
          vertx.deployVerticle(
              () -> new RetryVerticle(),
              new DeploymentOptions().setConfig(config).setInstances(3)));
      assertThat(logs.lines)
          .singleElement()
          .asString()
          .contains("\"vertx.retry\"", "postgresql://127.0.0.1:", "[*.a.test]", "[given]")
          .doesNotContain("pa55word");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      {~"maxJobs": 5,~}                | line 3
      {"maxJobs": 5,}                  | a comma too many
      {"maxJobs": NaN}                 | no NaN
      {"store": s3cret}                | line 1
      {"maxJobs": 1,~"maxJobs": 2}     | line 2
      {}~{}                            | line 2
      {"maxJobs": 1                    | line 1
      []                               | must hold a JSON object
      ``                               | must hold a JSON object
      {"maxJob": 1}                    | unknown key "maxJob"
      {"configFile": "other.json"}     | another configFile
      """)
  void aBadFileFailsTheDeployment(String text, String cause) throws IOException {
    assertThat(refused(file(text.replace('~', '\n'), UTF_8)))
        .hasMessageContainingAll("retry.json", cause)
        .hasMessageNotContaining("s3cret");
  }

  @Test
  void aMissingFileOrAnUnknownStoreFailsTheDeployment() {
    assertThat(refused(JsonObject.of("configFile", directory.resolve("none.json").toString())))
        .hasMessageContaining("cannot be read");
    for (String store :
        List.of(
            "mysql://me:s3cret@db/x",
            "postgresql://me:s3/cret@db/x",
            "sqlite:",
            "sqlite://jobs.db",
            "sqlite:file:jobs.db",
            "sqlite:jobs.db?journal_mode=WAL",
            "jdbc:mysql://db/x?password=s3cret",
            "jdbc:sqlite::memory:",
            "jdbc:postgresql://db/x;user=me;password=s3cret",
            "postgresql://db/x&password=s3cret",
            "postgresql://db/x?user=me;password=s3cret",
            "sqlite::memory:")) {
      assertThat(refused(JsonObject.of("store", store)))
          .hasMessageStartingWith("store must be")
          .hasMessageNotContaining("s3");
    }
  }

  /** Only parses, so nothing is sent anywhere. */
  @ParameterizedTest
  @CsvSource({
    "https://a.example.test, true",
    "http://a.b.Example.test, true",
    "http://example.test, false",
    "http://badexample.test, false",
    "http://a.example.test:81, false",
    "http://a.example.test.other.test, false",
    "http://a.ports.test:81, true"
  })
  void aWildcardAllowsSubdomainsOnly(String url, boolean allowed) {
    ServiceConfig config =
        ServiceConfig.read(json("{'allowedHosts': ['*.example.test', '*.ports.test:81']}"));
    assertThat(
            catchThrowable(
                    () -> JobRequest.read(Job.http(HttpMethod.GET, url).toJson(), config, null))
                == null)
        .isEqualTo(allowed);
  }

  @Test
  void aJobsKeysMayBeSpelledAnyWayAndItsDescriptionHasNoSecret() {
    deploy(new JsonObject());
    vertx.eventBus().consumer("t", message -> message.reply(message.headers().get("X_Key")));
    Job job =
        Job.fromJson(json("{'ID': 'a', 'event_bus': {'Address': 't', 'HEADERS': {}}}"))
            .withHeader("X_Key", "s3cret");
    assertThat(result(client.run(job)))
        .extracting(JobStatus::id, JobStatus::result)
        .containsExactly("a", "s3cret");
    assertThat(job).hasToString("Job[id=a, address=t]");
    assertThat(Job.http(HttpMethod.PUT, "https://me:s3cret@a.test:8/s3cret?s3cret", "s3cret"))
        .hasToString("Job[method=PUT, host=a.test:8]");
  }

  @Test
  void listAndRedriveNeedAStore() {
    deploy(new JsonObject());
    assertThat(
            List.of(refusal(client.list(new JsonObject()), 400), refusal(client.redrive("a"), 400)))
        .allMatch(refusal -> refusal.getMessage().contains("needs a store"));
  }

  @Test
  void submittedJobsThatFailOrAreCutShortAreLoggedInFewLines() {
    String deployment = deploy(new JsonObject());
    inbox("silent");
    try (Logs logs = new Logs()) {
      ending(result(client.submit(Job.eventBus("nobody", 1).withId("first").withPolicy(QUICK))));
      result(
          Future.all(
              Stream.generate(() -> client.submit(Job.eventBus("silent", 1))).limit(100).toList()));
      result(vertx.undeploy(deployment));
      assertThat(logs.lines).hasSize(11).first().asString().contains("\"first\"", "NO_HANDLERS");
      assertThat(logs.lines).last().asString().startsWith("91 more jobs");
    }
  }

  @Test
  void oneAddressIsServedFromOneStore() {
    String first = deploy(new JsonObject());
    JsonObject stored = JsonObject.of("store", Store.SQLITE.create(directory));
    assertThat(refused(stored)).hasMessageContaining("store must be memory, which already serves");
    result(vertx.undeploy(first));
    deploy(stored);
    deploy(stored);
    assertThat(refused(new JsonObject())).hasMessageContaining("store must be sqlite:");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
"""
{'delays': ['5s', '2h']}                     | will not all be used
{'hedgingDelay': '2s', 'attemptTimeout': '1s'} | hedgingDelay has no effect
{'jitter': 'decorrelated', 'minDelay': 0}    | never waits
""")
  void aPolicyThatCannotDoWhatItSaysIsWarnedOf(String policy, String warning) {
    try (Logs logs = new Logs()) {
      deploy(json("{'policies': {'p': " + policy + "}}"));
      assertThat(logs.lines).hasSize(2).first().asString().contains(warning);
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
"""
{'policies': {'p': {'delays': '1,5s'}}} | decimal comma
{'allowedHosts': 'bücher.test'}         | Punycode
{'allowedHosts': '::1'}                 | brackets
""")
  void aRefusalSaysWhatToWriteInstead(String config, String advice) {
    assertThat(refused(json(config))).hasMessageContaining(advice);
  }

  @Test
  void aFileInAnotherEncodingIsToldToBeUtf8() throws IOException {
    assertThat(refused(file("{\"address\": \"café\"}", StandardCharsets.ISO_8859_1)))
        .hasMessageContaining("it is not UTF-8");
  }

  @Test
  void aUriThatTheDriverWouldMisreadIsRefused() {
    String place = Servers.HOST + ":" + Servers.closedPort() + "/db";
    assertThat(refused(JsonObject.of("store", "postgresql://" + place)))
        .hasMessageContaining("names no user");
    assertThat(refused(JsonObject.of("store", "postgresql://me@" + place + "?ssl=true")))
        .hasMessageContaining("give sslmode");
  }
}
