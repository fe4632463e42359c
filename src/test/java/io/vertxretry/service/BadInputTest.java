package io.vertxretry.service;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.target.Errors;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.service.internal.target.Target;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Seeds;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class BadInputTest extends ServiceRig {
  private static final JsonObject CONFIG =
      json(
          "{'allowedHosts': ['127.0.0.1:1', 'plain.test'], 'allowedAddresses': ['t', 'orders.*', 'vertx.*'], 'maxBodyBytes': 300}");

  private void assertRefused(Future<?> call, int code, String message) {
    ReplyException refusal = failure(call, ReplyException.class);
    assertThat(refusal)
        .hasMessageContaining(message)
        .hasMessageNotContaining("s3cret")
        .hasMessageNotContaining("\n");
    assertThat(refusal.failureCode()).isEqualTo(code);
  }

  private void assertStillServing() {
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    assertThat(result(client.run(Job.eventBus("t", 1))).result()).isEqualTo("ok");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {} | 400 | either eventBus or http
          {'eventBus': {}, 'http': {}} | 400 | eventBus and http must not both be given
          {'eventbuss': {}} | 400 | unknown key "eventbuss"
          {'eventBus': 't'} | 400 | eventBus must be an object
          {'eventBus': {}} | 400 | eventBus.address is missing
          {'eventBus': {'address': 't', 'bdy': 1}} | 400 | unknown key "eventBus.bdy"
          {'eventBus': {'address': 't', 'headers': 'a: s3cret'}} | 400 | eventBus.headers must be an object
          {'eventBus': {'address': 't', 'headers': {'a': 's3cret\\nb'}}} | 400 | eventBus.headers.a must have no line break
          {'id': 7, 'eventBus': {'address': 't'}} | 400 | id must be a string
          {'group': ' ', 'eventBus': {'address': 't'}} | 400 | group must be a string
          {'policy': 'nope', 'eventBus': {'address': 't'}} | 400 | policy must be an object or one of default, but was "nope"
          {'policy': {'attempts': 0}, 'eventBus': {'address': 't'}} | 400 | policy: attempts must be at least 1
          {'http': {}} | 400 | http.url is missing
          {'http': {'url': 'ftp://127.0.0.1:1/?s3cret'}} | 400 | http.url must be an absolute URL
          {'http': {'url': '/path?s3cret'}} | 400 | http.url must be an absolute URL
          {'http': {'url': '127.0.0.1:1/?s3cret'}} | 400 | http.url must be an absolute URL
          {'http': {'url': 'http://127.0.0.1:1/a\\r\\nb?s3cret'}} | 400 | http.url must be a valid URL
          {'http': {'url': 'http://127.0.0.1:99999/'}} | 400 | http.url must have a valid host
          {'http': {'url': 'http://a@127.0.0.1:1@127.0.0.1:2/'}} | 400 | http.url must have a valid host
          {'http': {'url': 'http://127.0.0.1:1', 'method': 'CONNECT'}} | 400 | http.method must be one of
          {'http': {'url': 'http://127.0.0.1:1', 'headers': {'A': 's3cret\\r\\nB: c'}}} | 400 | http.headers.A must have no line break
          {'http': {'url': 'http://127.0.0.1:1', 'headers': {'A: s3cret': ''}}} | 400 | http.headers must have valid names
          {'http': {'url': 'http://127.0.0.1:1', 'headers': {'A': null}}} | 400 | http.headers.A must be a string
          {'http': {'url': 'http://127.0.0.1:1', 'headers': {'A': '\\u010a'}}} | 400 | http.headers.A must have only ISO-8859-1
          {'http': {'url': 'http://127.0.0.1:1', 'headers': {'HOST': 'x'}}} | 400 | http.headers.HOST must not be given
          {'http': {'url': 'http://127.0.0.1:1', 'bodyBase64': '*'}} | 400 | http.bodyBase64 must be valid Base64
          {'http': {'url': 'http://127.0.0.1:2/?s3cret'}} | 403 | http.url: "127.0.0.1:2" is not in allowedHosts
          {'http': {'url': 'http://127.0.0.1:1@127.0.0.1:2/'}} | 403 | "127.0.0.1:2" is not in allowedHosts
          {'eventBus': {'address': 'orders'}} | 403 | eventBus.address: "orders" is not in allowedAddresses
          {'eventBus': {'address': 'vertx.retry'}} | 403 | the module's own
          {'eventBus': {'address': 'vertx.retry.abort'}} | 403 | the module's own
          {'notify': 'vertx.retry.abort.node.1', 'eventBus': {'address': 't'}} | 403 | notify:
          {'notify': 'tt', 'eventBus': {'address': 't'}} | 403 | notify: "tt" is not in allowedAddresses
          """)
  void aBadJobGetsItsCodeAndTheFieldsName(String job, int code, String message) {
    deploy(CONFIG);
    assertRefused(call("run", json(job)), code, message);
    assertRefused(call("submit", json(job)), code, message);
    assertStillServing();
  }

  @Test
  void aBadEnvelopeOrAnOversizedJobIsRefused() {
    deploy(CONFIG);
    assertRefused(
        vertx.eventBus().request(RetryVerticle.ADDRESS, new JsonObject()),
        400,
        "action must be run, submit, submitIfAbsent or status, but was null");
    assertRefused(call("start", new JsonObject()), 400, "but was \"start\"");
    for (Object body : Arrays.asList(null, "s3cret", 1, new JsonArray(), Buffer.buffer("{}"))) {
      assertRefused(call("run", body), 400, "the body must be a JSON object");
    }
    assertRefused(call("status", new JsonObject()), 400, "id is missing");
    assertRefused(
        call("run", Job.eventBus("t", 1).withId("x".repeat(257)).toJson()),
        400,
        "id must have at most 256");
    assertRefused(
        call("run", Job.eventBus("t", "\u00e9".repeat(151)).toJson()),
        413,
        "eventBus.body is larger than maxBodyBytes (300)");
    assertRefused(
        call("run", Job.http(HttpMethod.PUT, "http://127.0.0.1:1", new byte[301]).toJson()),
        413,
        "http.bodyBase64");
    assertRefused(
        call("run", Job.eventBus("t", 1).withHeader("a", "x".repeat(70_000)).toJson()),
        413,
        "eventBus.headers");
    assertRefused(
        call("run", Job.http(HttpMethod.GET, "http://127.0.0.1:1/" + "x".repeat(20_000)).toJson()),
        413,
        "http.url");
    Object deep = 1;
    for (int i = 0; i < 500; i++) {
      deep = i % 2 == 0 ? JsonArray.of(deep) : JsonObject.of("a", deep);
    }
    assertRefused(
        call("run", Job.eventBus("t", deep).toJson()),
        400,
        "eventBus.body must be nested at most 100 levels deep");
    assertStillServing();
  }

  @Test
  void aFailureThatNobodyCanBeToldOfIsLogged() {
    deploy(CONFIG);
    try (Logs logs = new Logs()) {
      vertx
          .eventBus()
          .send(
              RetryVerticle.ADDRESS,
              json("{'id\\nforged': 1}"),
              new DeliveryOptions().addHeader("action", "submit"));
      assertStillServing();
      assertThat(logs.lines)
          .singleElement()
          .asString()
          .contains("no reply address failed with 400")
          .doesNotContain("\n");
    }
  }

  @Test
  void httpJobsAreRefusedByDefault() {
    deploy(new JsonObject());
    refusal(client.run(Job.http(HttpMethod.GET, "http://127.0.0.1:1/")), 403);
  }

  @ParameterizedTest
  @CsvSource({
    "http://Plain.TEST/, true",
    "https://plain.test, true",
    "http://plain.test:80, true",
    "http://plain.test:443, false",
    "http://plain.test.other.test, false",
    "http://my_app:8080, true",
    "http://my_app, false",
    "http://[::1]:81, true"
  })
  void aHostWithoutAPortAllowsOnlyTheSchemesDefault(String url, boolean allowed) {
    ServiceConfig config =
        ServiceConfig.read(json("{'allowedHosts': [' PLAIN.test ', 'my_app:08080', '[::1]:81']}"));
    assertThat(
            catchThrowable(
                    () -> JobRequest.read(Job.http(HttpMethod.GET, url).toJson(), config, null))
                == null)
        .isEqualTo(allowed);
  }

  @ParameterizedTest
  @ValueSource(strings = {"[429.0]", "429.0", "[4.29e2]", "' 429.00 '", "['\u00a0429']"})
  void aStatusIsReadAsAnyWholeNumberIs(String statuses) {
    ServiceConfig config =
        ServiceConfig.read(
            json("{'throttleOn': " + statuses + ", 'httpRetryOn': " + statuses + "}"));
    assertThat(config.throttleOn()).containsExactly(429);
    assertThat(config.httpRules().statuses()).containsExactly(429);
  }

  @ParameterizedTest
  @ValueSource(strings = {"[429.5]", "[42.9]", "[4290]", "''", "[null]", "['']"})
  void whatIsNoStatusIsRefused(String statuses) {
    for (String key : List.of("throttleOn", "httpRetryOn")) {
      assertThat(
              catchThrowable(() -> ServiceConfig.read(json("{'" + key + "': " + statuses + "}"))))
          .hasMessageContaining(key);
    }
  }

  @Test
  void configIsReadAsPeopleTypeIt() {
    ServiceConfig config =
        ServiceConfig.read(
            json(
                "{'address': ' jobs ', 'maxJobs': ' 12 ', 'maxBodyBytes': 1e3, 'maxDeadline': '2 H', 'resultTtl': '30000', 'allowedAddresses': 'a, b.*'}"));
    assertThat(
            List.of(
                config.address(),
                config.maxJobs(),
                config.maxBodyBytes(),
                config.policies().of(Fields.of(new JsonObject()), "default").deadline(),
                config.retention().ttl(),
                config.allowed().addresses()))
        .containsExactly("jobs", 12, 1000, ofHours(2), ofSeconds(30), List.of("a", "b.*"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {'maxjob': 1} | unknown key "maxjob"
          {'maxJobs': 0} | maxJobs must be at least 1
          {'maxBodyBytes': '10 parsecs'} | maxBodyBytes must be a whole number
          {'resultTtl': 'soon'} | resultTtl must be a duration
          {'address': 'vertx.retry.abort'} | address must not be
          {'deadLetterAddress': 'vertx.retry'} | deadLetterAddress must not be one of the module's own
          {'allowedHosts': ['https://a.test']} | allowedHosts must each be a host or host:port
          {'allowedHosts': ['a.*.test']} | allowedHosts must each be
          {'allowedHosts': ['me:s3cret@a.test']} | allowedHosts must each be
          {'allowedHosts': [1]} | allowedHosts[0] must be a string
          {'allowedAddresses': ['*.save']} | allowedAddresses must each have a * only at the end
          {'policies': {'p': {'factor': 0}}} | policies.p: factor must be at least 1
          {'policies': {'p': {'deadline': '2h'}}} | policies.p: deadline must be at most maxDeadline
          {'policies': {'attempts': 3}} | policies.attempts must be an object
          """)
  void badConfigFailsTheDeploymentByName(String config, String message) {
    assertThat(
            failure(
                vertx.deployVerticle(
                    new RetryVerticle(), new DeploymentOptions().setConfig(json(config)))))
        .hasMessageStartingWith(message)
        .hasMessageNotContaining("s3cret");
  }

  /** Only parses, so nothing is sent anywhere. */
  @Test
  void aMangledJobIsAcceptedWithinTheAllowListsOrRefusedCleanly() {
    ServiceConfig config = ServiceConfig.read(CONFIG);
    List<String> samples =
        List.of(
            "{'id': 'a', 'group': 'g', 'policy': {'attempts': 2}, 'notify': 'orders.done', 'eventBus': {'address': 't', 'body': [1], 'headers': {'k': 's3cret'}}}",
            "{'policy': 'default', 'http': {'method': 'put', 'url': 'http://u:s3cret@127.0.0.1:1/p?k=s3cret#f', 'headers': {'K': 's3cret'}, 'bodyBase64': 'AAAA'}}");
    Seeds.forAll(
        5000,
        random -> {
          JsonObject job = json(Seeds.pick(random, samples));
          JsonObject holder = job;
          String key = Seeds.pick(random, List.copyOf(holder.fieldNames()));
          while (holder.getValue(key) instanceof JsonObject inner && random.nextInt(8) > 0) {
            holder = inner;
            key = Seeds.pick(random, List.copyOf(holder.fieldNames()));
          }
          holder.put(
              key,
              holder.getValue(key) instanceof String text && random.nextInt(8) > 0
                  ? Seeds.mangle(random, text)
                  : Seeds.pick(
                      random,
                      Arrays.<Object>asList(null, 1, true, "", new JsonArray(), new JsonObject())));
          try {
            Target target = JobRequest.read(job, config, null).target();
            assertThat(target.name()).isIn("eventBus t", "http 127.0.0.1:1");
            assertThat(Errors.describe(new IOException("failed"), target::secrets))
                .isEqualTo("IOException: failed");
          } catch (IllegalArgumentException | Refusal refusal) {
            assertThat(refusal.getMessage()).contains(key).doesNotContain("\n", "\r");
          }
        });
  }
}
