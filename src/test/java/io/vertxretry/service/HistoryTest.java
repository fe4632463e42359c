package io.vertxretry.service;

import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** What was sent, what came back, and sending it again. */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
class HistoryTest extends ProcessRig {
  private static final JsonObject CONFIG =
      json(
          "{'history': '30d', 'resultTtl': 1, 'deadLetterTtl': 1, 'allowedHosts': '*', 'allowedNetworks': '127.0.0.1', 'throttleOn': 429}");
  private static final JsonObject GROUP = json("{'group': 'g'}");

  @Parameter Store kind;

  @Override
  Store store() {
    return kind;
  }

  private List<JsonObject> attempts(String id) {
    return result(client.attempts(id)).stream().map(JsonObject.class::cast).toList();
  }

  private List<String> told(String id) {
    return attempts(id).stream()
        .map(
            attempt ->
                Stream.of("number", "status", "response", "error")
                    .map(attempt::getValue)
                    .filter(Objects::nonNull)
                    .map(String::valueOf)
                    .collect(Collectors.joining("|")))
        .toList();
  }

  private List<String> ids(JsonObject query) {
    List<String> ids = new ArrayList<>();
    String next = null;
    do {
      JobPage page = result(client.list(query.copy().put("limit", 2).put("after", next)));
      page.jobs().forEach(job -> ids.add(job.id()));
      next = page.next();
    } while (next != null);
    return ids;
  }

  @Test
  void eachAttemptIsKeptThroughARedriveAndAResendUntilItsJobIsReplaced() {
    Servers server =
        Servers.start(
            vertx,
            Servers.status(503),
            Servers.status(429),
            Servers.Fault.STALL_IN_BODY,
            Servers.status(404),
            Servers.status(200));
    deploy(CONFIG);
    Job job =
        Job.http(HttpMethod.GET, server.url("/"))
            .withId("a")
            .withPolicy(json("{'attempts': 3, 'delay': 1, 'attemptTimeout': '1s'}"));
    Instant before = Instant.now().minusMillis(1);
    refusal(client.run(job), 502);
    result(client.redrive("a"));
    ending("a");
    assertThat(result(client.resend(json("{'id': 'a'}")))).isOne();
    ending("a");
    assertThat(told("a"))
        .map(line -> line.replaceAll("timed out.*", "timed out"))
        .containsExactly(
            "1|503|503|HTTP status 503",
            "2|200|part|Attempt 2 timed out",
            "3|404|404|HTTP status 404",
            "1|200|200",
            "1|200|200");
    assertThat(attempts("a").get(0).getInstant("startedAt")).isBetween(before, Instant.now());
    assertThat(attempts("a").get(1).getLong("durationMs")).isGreaterThanOrEqualTo(999);
    assertThat(result(client.job("a")).toJson()).isEqualTo(job.toJson());
    result(client.run(job));
    assertThat(told("a")).hasSize(1);
    refusal(client.attempts("unknown"), 404);
  }

  @Test
  void theLatestHundredAttemptsOfABusJobAreKept() {
    deploy(CONFIG);
    AtomicInteger calls = new AtomicInteger();
    vertx.eventBus().consumer("t", message -> message.fail(500, "call " + calls.incrementAndGet()));
    refusal(
        client.run(
            Job.eventBus("t", 1).withId("a").withPolicy(json("{'attempts': 9, 'delay': 0}"))),
        502);
    for (int i = 0; i < 14; i++) {
      result(client.redrive("a"));
      ending("a");
    }
    assertThat(told("a"))
        .hasSize(100)
        .startsWith("9|RECIPIENT_FAILURE 500: call 36")
        .endsWith("9|RECIPIENT_FAILURE 500: call 135");
  }

  @Test
  void aResponseIsTextWhateverItsBytesAndHoldsNoSecret() {
    Map<String, Buffer> bodies =
        Map.of(
            "text/plain; charset=ISO-8859-1",
            Buffer.buffer("caf\u00e9", "ISO-8859-1"),
            "text/plain; charset=nonsense",
            Buffer.buffer(new byte[] {0, -1, 'x'}),
            "text/long",
            Buffer.buffer("x" + "\u00e9".repeat(5000)),
            "text/echo",
            Buffer.buffer("t0k\\/en pa55 qu3ry " + ".".repeat(1002) + "t0k/en"));
    Servers server =
        Servers.start(
            vertx,
            request ->
                request
                    .response()
                    .putHeader("Content-Type", request.getHeader("Accept"))
                    .end(bodies.get(request.getHeader("Accept"))));
    result(
        deploy(
            vertx,
            CONFIG,
            new RetryVerticleOptions()
                .setBeforeHttpAttempt(
                    attempt -> Future.succeededFuture(attempt.headers().add("Token", "t0k/en")))));
    bodies
        .keySet()
        .forEach(
            type ->
                result(
                    client.run(
                        Job.http(
                                HttpMethod.GET,
                                server.url("/?key=qu3ry").replace("//", "//me:pa55@"))
                            .withId(type)
                            .withHeader("Accept", type))));
    assertThat(
            Stream.of(
                    "text/plain; charset=ISO-8859-1",
                    "text/plain; charset=nonsense",
                    "text/long",
                    "text/echo")
                .map(id -> attempts(id).get(0).getString("response")))
        .containsExactly(
            "caf\u00e9",
            "\0\ufffdx",
            "x" + "\u00e9".repeat(511),
            "*** *** *** " + ".".repeat(1002) + "***");
  }

  @Test
  void aRangeOfTimeIsListedInEitherOrderAndResentOnce() {
    deploy(CONFIG);
    List<Object> delivered = new CopyOnWriteArrayList<>();
    vertx.eventBus().consumer("t", message -> message.reply(delivered.add(message.body())));
    List<Instant> starts = new ArrayList<>();
    for (String id : List.of("a", "b", "c", "d", "e")) {
      result(client.run(Job.eventBus("t", id).withId(id).withGroup("g")));
      starts.add(result(client.status(id)).startedAt());
      result(vertx.timer(2));
    }
    for (JsonObject scope : List.of(GROUP, json("{'target': 't'}"), new JsonObject())) {
      JsonObject range = scope.copy().put("since", starts.get(1)).put("until", starts.get(4));
      assertThat(ids(scope.copy().put("order", "newest"))).containsExactly("e", "d", "c", "b", "a");
      assertThat(ids(range)).containsExactly("b", "c", "d");
      assertThat(ids(range.put("order", "newest"))).containsExactly("d", "c", "b");
    }
    JobPage page = result(client.list(json("{'limit': 1}")));
    assertThat(page.toJson())
        .isEqualTo(
            JsonObject.of("jobs", JsonArray.of(page.jobs().get(0).toJson()), "next", page.next()));
    assertThat(
            result(
                client.resend(GROUP.copy().put("state", "succeeded").put("since", starts.get(3)))))
        .isEqualTo(2);
    List.of("d", "e").forEach(this::ending);
    assertThat(delivered).containsExactlyInAnyOrder("a", "b", "c", "d", "e", "d", "e");
    Map.of(
            "{'since': '2026-01-05'}",
            "since must",
            "{'until': 5}",
            "until must",
            "{'order': 'up'}",
            "order must")
        .forEach(
            (query, fault) ->
                assertThat(refusal(client.list(json(query)), 400)).hasMessageContaining(fault));
    assertThat(refusal(client.resend(JsonObject.of("since", starts.get(0))), 400))
        .hasMessageContaining("must have an id, a group or a target");
  }

  @Test
  void aJobThatAnotherNodeAbortsAndResendsAtOnceRunsAgain() {
    deploy(CONFIG);
    Queue<Message<JsonObject>> first = inbox("t");
    Vertx other = newNode(new VertxOptions());
    other.eventBus().consumer("t", message -> message.reply("ok"));
    result(deploy(other, CONFIG, new RetryVerticleOptions()));
    result(client.submit(Job.eventBus("t", 1).withId("a").withGroup("g")));
    next(first);
    vertx.setPeriodic(
        10, tick -> Stream.ofNullable(first.poll()).forEach(message -> message.reply("ok")));
    RetryClient there = RetryClient.create(other);
    Future<Integer> resent = there.abort("a").compose(aborted -> there.resend(GROUP));
    assertThat(result(resent)).isOne();
    assertThat(ending("a").state()).isEqualTo(JobStatus.State.SUCCEEDED);
  }

  @Test
  void withoutHistoryOnlyFailedJobsAreResentAndAttemptsIsRefusedByName() {
    deploy(new JsonObject());
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    result(client.run(Job.eventBus("t", 1).withId("a").withGroup("g")));
    refusal(client.run(Job.eventBus("nobody", 1).withGroup("g").withPolicy(QUICK)), 502);
    assertThat(result(client.resend(GROUP))).isOne();
    assertThat(refusal(client.attempts("a"), 400)).hasMessageContaining("needs history");
  }

  @Test
  @Slow
  void throughKillsEachStoredOutcomeIsOnRecordOnceAndADeleteLeavesNothing() {
    Servers server =
        Servers.start(
            vertx,
            request ->
                request
                    .response()
                    .setStatusCode(ThreadLocalRandom.current().nextBoolean() ? 503 : 200)
                    .end());
    List<String> accepted = new CopyOnWriteArrayList<>();
    for (int kill = 0; kill < (NodeProcess.LONG ? 20 : 2); kill++) {
      NodeProcess node = start(withStore(CONFIG));
      inParallel(
          200,
          i ->
              node.submit(
                      Job.http(HttpMethod.PUT, server.url("/"))
                          .withGroup("g")
                          .withPolicy(json("{'attempts': 4, 'delay': 20}")))
                  .map(reply -> accepted.add(reply.getString("id")))
                  // A node that is starved of CPU stops trusting its lease, and refuses jobs.
                  .recover(
                      error ->
                          error instanceof JobException refusal
                                  && refusal.code() == JobException.Code.UNAVAILABLE
                              ? Future.succeededFuture(false)
                              : Future.failedFuture(error)));
      node.jvm.kill();
    }
    String deployment = deploy(CONFIG);
    assertThat(accepted).isNotEmpty();
    for (String id : accepted) {
      JobStatus job = ending(id);
      assertThat(attempts(id))
          .map(attempt -> attempt.getInteger("number"))
          .isEqualTo(IntStream.rangeClosed(1, job.attempts()).boxed().toList());
    }
    result(client.delete(GROUP));
    result(vertx.undeploy(deployment));
    for (String table : List.of("jobs", "aborts", kind == Store.SQLITE ? "bodies" : "outbox")) {
      assertThat(Store.sql(location(), "SELECT 1 FROM vertx_retry_" + table)).isEmpty();
    }
  }

  /** The store is filled while it has no history, so turning that on is an upgrade. */
  @Test
  @EnabledIfSystemProperty(named = "long", matches = "true")
  void pagesAmongAMillionJobsAreTimed() {
    result(vertx.undeploy(deploy(new JsonObject())));
    long now = System.currentTimeMillis();
    Store.sql(
        location(),
"""
WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1000000)
INSERT INTO vertx_retry_jobs (service, id, job_group, target, labels, weight, state, started_at, deadline_at, due_at, expires_at)
SELECT 1, 'j' || n, CASE WHEN n %% 2 = 0 THEN 'g' ELSE 'c' || n %% 999 END, 'eventBus t', '{}', 1, 'succeeded',
  %d + n, 0, 0, %d FROM numbers"""
            .formatted(now - 2_000_000, now + 3_600_000));
    long start = System.nanoTime();
    try (Logs logs = new Logs()) {
      deploy(CONFIG);
      System.out.println(
          "FIGURE " + kind + ": deployed with history in " + millisSince(start) + " ms");
      logs.lines.stream()
          .filter(line -> line.contains("owner run: "))
          .forEach(line -> Store.sql(location(), line.split("owner run: ", 2)[1]));
    }
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    result(client.run(Job.eventBus("t", 1).withId("a")));
    JsonObject range =
        GROUP
            .copy()
            .put("since", Instant.ofEpochMilli(now - 1_900_000))
            .put("until", Instant.ofEpochMilli(now - 1_400_000));
    Map<String, Supplier<Future<Integer>>> calls =
        new TreeMap<>(
            Map.of("attempts", () -> client.attempts("a").map(attempts -> 100 * attempts.size())));
    Stream.of(range, range.copy().put("order", "newest"), GROUP.copy().put("order", "newest"))
        .forEach(
            query ->
                calls.put(
                    query.fieldNames().toString(),
                    () -> client.list(query).map(page -> page.jobs().size())));
    calls.forEach(
        (name, call) -> {
          List<Long> micros = new ArrayList<>();
          for (int i = 0; i < 21; i++) {
            long asked = System.nanoTime();
            assertThat(result(call.get())).isEqualTo(100);
            micros.add((System.nanoTime() - asked) / 1000);
          }
          Collections.sort(micros);
          System.out.printf(
              "FIGURE %s, %s: %d (%d to %d) us%n",
              kind, name, micros.get(10), micros.get(0), micros.get(20));
        });
  }
}
