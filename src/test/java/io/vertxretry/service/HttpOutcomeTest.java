package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Servers;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** An HTTP job's state agrees with what its target did. */
class HttpOutcomeTest extends ServiceRig {
  private void allow(JsonObject config, Servers... servers) {
    deploy(
        config
            .put(
                "allowedHosts",
                Stream.of(servers)
                    .map(server -> Servers.HOST + ":" + server.port)
                    .collect(Collectors.joining(",")))
            .put("policies", JsonObject.of("default", QUICK)));
  }

  private static Job post(Servers server) {
    return Job.http(HttpMethod.POST, server.url("/"), json("{'n': 1}"));
  }

  @Test
  void waitingForAConnectionSpendsNoAttemptTimeout() {
    Servers server =
        Servers.start(vertx, request -> vertx.setTimer(100, id -> request.response().end()));
    allow(json("{'maxPerTarget': 1}"), server);
    List<Future<JobStatus>> jobs =
        Stream.generate(() -> client.run(post(server).withPolicy(json("{'attemptTimeout': '1s'}"))))
            .limit(14)
            .toList();
    assertThat(jobs).map(job -> result(job).attempts()).containsOnly(1);
    assertThat(server.seen).hasSize(14);
  }

  @ParameterizedTest
  @ValueSource(ints = {307, 308})
  void aRedirectThatKeepsTheMethodTakesTheBodyAndNoSecret(int code) {
    Servers other = Servers.start(vertx, status(200));
    Servers origin = Servers.start(vertx, status(code, "Location", other.url("/there")));
    allow(new JsonObject(), origin, other);
    result(client.run(post(origin).withHeader("Authorization", "s3cret")));
    assertThat(other.seen)
        .map(
            seen ->
                seen.method()
                    + " "
                    + seen.uri()
                    + " "
                    + seen.body()
                    + " "
                    + seen.headers().get("Content-Type")
                    + " "
                    + seen.headers().get("Authorization"))
        .containsExactly("POST /there {\"n\":1} application/json null");
  }

  @ParameterizedTest
  @CsvSource({
    "POST, 301, /, 1, cannot be followed",
    "PUT, 302, /, 1, cannot be followed",
    "GET, 300, /, 1, cannot be followed",
    "GET, 302, , 1, cannot be followed",
    "GET, 302, /, 17, more than 16 redirects"
  })
  void aRedirectThatIsNotFollowedFailsTheJob(
      String method, int code, String location, int requests, String why) {
    Servers server =
        Servers.start(vertx, location == null ? status(code) : status(code, "Location", location));
    allow(new JsonObject(), server);
    assertThat(refusal(client.run(Job.http(HttpMethod.valueOf(method), server.url("/"))), 502))
        .hasMessageContaining(why);
    assertThat(server.seen).hasSize(requests);
  }

  @Test
  void aPostThatWasTakenHasSucceededWhateverBecomesOfItsResponse() {
    Servers server =
        Servers.start(
            vertx,
            request -> request.response().end("x".repeat(101)),
            Servers.Fault.CLOSE_IN_BODY,
            Servers.Fault.STALL_IN_BODY);
    allow(json("{'maxBodyBytes': 100}"), server);
    for (String policy :
        List.of("{}", "{}", "{'attemptTimeout': '500ms'}", "{'deadline': '500ms'}")) {
      assertThat(result(client.run(post(server).withIdempotent().withPolicy(json(policy)))))
          .extracting(JobStatus::state, JobStatus::resultDropped)
          .containsExactly(JobStatus.State.SUCCEEDED, true);
    }
    assertThat(server.seen).hasSize(4);
  }

  @Test
  void anErrorPageThatIsTooLargeIsRetried() {
    Servers server =
        Servers.start(
            vertx,
            request -> request.response().setStatusCode(503).end("x".repeat(101)),
            status(200));
    allow(json("{'maxBodyBytes': 100}"), server);
    assertThat(result(client.run(Job.http(HttpMethod.GET, server.url("/")))).attempts())
        .isEqualTo(2);
  }

  @Test
  void aJobSaysWhyItWasNotRetried() {
    Servers server =
        Servers.start(
            vertx, status(503), status(404), status(429, "Retry-After", "3600"), status(503));
    allow(new JsonObject(), server);
    Job get = Job.http(HttpMethod.GET, server.url("/"));
    assertThat(
            Stream.of(
                    post(server),
                    get,
                    get,
                    get.withPolicy(json("{'budget': {'ratio': 0, 'minPerSecond': 0}}")))
                .map(job -> refusal(client.run(job), 502).getMessage()))
        .containsExactly(
            "gave up after 1 attempt (the request is not safe to repeat): HTTP status 503",
            "gave up after 1 attempt (the status is not one to retry): HTTP status 404",
            "gave up after 1 attempt (Retry-After asks for more than 60 s): HTTP status 429",
            "gave up after 1 attempt (the retry budget is spent): HTTP status 503");
  }

  @Test
  void aSharedPauseHoldsBackOtherJobsForTheHost() {
    List<Long> arrivals = new CopyOnWriteArrayList<>();
    Servers server =
        Servers.start(
            vertx,
            request -> {
              arrivals.add(System.nanoTime());
              status(arrivals.size() == 1 ? 429 : 200, "Retry-After", "0.5").handle(request);
            });
    allow(json("{'sharedPause': true}"), server);
    refusal(client.run(post(server)), 502);
    assertThat(
            result(client.run(post(server).withPolicy(json("{'attemptTimeout': 400}")))).attempts())
        .isOne();
    assertThat(Duration.ofNanos(arrivals.get(1) - arrivals.get(0)))
        .isGreaterThanOrEqualTo(ofMillis(500));
  }

  @Test
  void jsonIsUtf8WhateverItsLabelSays() {
    Servers server =
        Servers.start(
            vertx,
            request ->
                request
                    .response()
                    .putHeader("Content-Type", "application/problem+json; charset=ISO-8859-1")
                    .end("\"Zo\u00eb\""));
    allow(new JsonObject(), server);
    assertThat(((JsonObject) result(client.run(post(server))).result()).getString("body"))
        .isEqualTo("\"Zo\u00eb\"");
  }

  @Test
  void responsesThatDoNotFitTogetherTakeTurns() {
    String body = "x".repeat(300_000);
    Servers server = Servers.start(vertx, request -> request.response().setChunked(true).end(body));
    allow(json("{'maxMemoryBytes': '1 MB'}"), server);
    List<Future<JobStatus>> jobs =
        Stream.generate(() -> client.run(Job.http(HttpMethod.GET, server.url("/"))))
            .limit(20)
            .toList();
    assertThat(jobs)
        .map(job -> ((JsonObject) result(job).result()).getString("body").length())
        .containsOnly(body.length());
    assertThat(server.seen).hasSize(20);
  }

  @Test
  void aHedgeThatIsHeldBackLeavesThePauseForTheNextAttempt() {
    Queue<HttpServerRequest> slow = new ConcurrentLinkedQueue<>();
    Servers server =
        Servers.start(
            vertx,
            request -> {
              if (request.path().equals("/slow")) {
                slow.add(request);
              } else {
                request.response().setStatusCode(429).putHeader("Retry-After", "40").end();
              }
            });
    allow(json("{'sharedPause': true}"), server);
    result(
        client.submit(
            Job.http(HttpMethod.GET, server.url("/slow"))
                .withId("j")
                .withPolicy(QUICK.copy().put("hedgingDelay", 1000))));
    eventually(() -> !slow.isEmpty());
    failure(
        client.run(
            Job.http(HttpMethod.GET, server.url("/limit")).withPolicy(json("{'attempts': 1}"))));
    result(vertx.timer(1200));
    slow.remove().response().setStatusCode(500).end();
    eventually(() -> !result(client.status("j")).errors().isEmpty());
    result(vertx.timer(300));
    assertThat(slow).isEmpty();
  }
}
