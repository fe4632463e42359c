package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Pauses and limits, set on one node and kept by another. */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
class PauseTest extends ProcessRig {
  private static final JsonObject GROUP = json("{'group': 'g'}");
  private static final Job JOB = Job.eventBus("t", 1).withGroup("g");

  @Parameter Store kind;
  private final List<Long> arrivals = new CopyOnWriteArrayList<>();

  @Override
  Store store() {
    return kind;
  }

  private String serve(Vertx node) {
    node.eventBus().consumer("t", message -> message.reply(arrivals.add(System.nanoTime())));
    return result(deploy(node, new JsonObject(), new RetryVerticleOptions()));
  }

  private long count(String what) {
    return result(client.stats()).getLong(what);
  }

  @ParameterizedTest
  @ValueSource(strings = {"{'group': 'g'}", "{'target': 't'}"})
  void aPauseOutlivesARestartAndAResumeOnAnotherNodeEndsIt(String scope) {
    String first = serve(vertx);
    result(client.pause(json(scope)));
    inParallel(700, i -> client.submit(JOB.withId("j" + i)));
    result(vertx.undeploy(first));
    serve(vertx);
    Future<JobStatus> held = client.run(JOB.withId("held"));
    vertx.eventBus().consumer("u", message -> message.reply("ok"));
    result(client.run(Job.eventBus("u", 1)));
    eventually(() -> count("due") == 0);
    assertThat(result(client.retryNow(json(scope)))).isZero();
    assertThat(List.of(result(client.status("j1")), result(client.status("held"))))
        .allMatch(job -> job.nextAttemptAt() == null && job.attempts() == 0);
    assertThat(result(client.limits())).containsExactly(json(scope).put("paused", true));
    assertThat(arrivals).isEmpty();
    Vertx other = newNode(new VertxOptions());
    serve(other);
    result(RetryClient.create(other).resume(json(scope)));
    assertThat(result(held).attempts()).isOne();
    eventually(() -> count("running") == 0);
    assertThat(arrivals).hasSize(701);
    assertThat(result(client.limits())).isEmpty();
  }

  @Test
  void aPausedJobFailsAtItsDeadlineSaysSoAndIsBroughtBack() {
    serve(vertx);
    result(client.pause(GROUP));
    Job hasty = JOB.withPolicy(json("{'deadline': '1500ms'}"));
    result(client.submit(hasty.withId("stored")));
    assertThat(List.of(refusal(client.run(hasty), 504), ending("stored").failure()))
        .allMatch(why -> why.getMessage().endsWith("after 0 attempts (it was paused)"));
    result(client.resume(GROUP));
    assertThat(result(client.redriveAll(GROUP))).isEqualTo(2);
    eventually(() -> arrivals.size() == 2);
  }

  @Test
  void aLimitSpacesAttemptsOutlastsAPauseAndItsRemovalFreesTheRest() {
    serve(vertx);
    result(client.limit(json("{'group': 'g', 'perSecond': 20}")));
    result(client.pause(GROUP));
    inParallel(1_000, i -> client.submit(JOB));
    long resumed = System.nanoTime();
    result(client.resume(GROUP));
    assertThat(result(client.limits()))
        .containsExactly(json("{'group': 'g', 'paused': false, 'perSecond': 20}"));
    eventually(() -> arrivals.size() > 25);
    IntStream.range(0, 25)
        .forEach(
            i ->
                assertThat((arrivals.get(i) - resumed) / 1_000_000)
                    .isGreaterThanOrEqualTo(50L * i - 5));
    result(client.limit(GROUP));
    eventually(() -> arrivals.size() == 1_000);
  }

  @Test
  void aPauseStopsARequestThatIsStillInItsHook() {
    Servers server = Servers.start(vertx, Servers.status(200));
    Promise<Void> called = Promise.promise();
    Promise<Void> signed = Promise.promise();
    result(
        deploy(
            vertx,
            JsonObject.of("allowedHosts", "localhost:" + server.port),
            new RetryVerticleOptions()
                .setBeforeHttpAttempt(
                    attempt -> {
                      called.tryComplete();
                      return signed.future();
                    })));
    result(client.submit(Job.http(HttpMethod.POST, "http://localhost:" + server.port).withId("a")));
    result(called.future());
    JsonObject host = JsonObject.of("target", "LocalHost:" + server.port);
    result(client.pause(host));
    signed.complete();
    eventually(() -> result(client.status("a")).attempts() == 0);
    assertThat(server.seen).isEmpty();
    result(client.resume(host));
    assertThat(ending("a"))
        .extracting(JobStatus::state, JobStatus::attempts)
        .containsExactly(JobStatus.State.SUCCEEDED, 1);
  }

  @Test
  void deletingAGroupAloneRemovesItsLimitsAndSendsNothing() {
    serve(vertx);
    result(client.pause(GROUP));
    inParallel(300, i -> client.submit(JOB));
    result(client.delete(json("{'group': 'g', 'state': 'failed'}")));
    assertThat(result(client.limits())).hasSize(1);
    assertThat(result(client.delete(GROUP))).isEqualTo(300);
    assertThat(result(client.limits())).isEmpty();
    assertThat(arrivals).isEmpty();
  }

  @Test
  void aBadScopeOrRateIsRefusedByName() {
    serve(vertx);
    Map.of(
            "{}",
            "group or target",
            "{'group': 'g', 'target': 't'}",
            "not both",
            "{'id': 'a'}",
            "\"id\"",
            "{'group': ' '}",
            "group must",
            "{'target': 'https://a.test/'}",
            "target must",
            "{'group': 'g', 'perSecond': 0}",
            "perSecond must be positive",
            "{'group': 'g', 'perSecond': -1}",
            "perSecond must be positive",
            "{'group': 'g', 'perSecond': 'fast'}",
            "perSecond must")
        .forEach(
            (body, fault) ->
                assertThat(refusal(client.limit(json(body)), 400)).hasMessageContaining(fault));
    result(client.pause(json("{'target': 'B\u00fccher.test:443'}")));
    assertThat(result(client.limits()).getJsonObject(0).getString("target"))
        .isEqualTo("xn--bcher-kva.test:443");
    assertThat(refusal(client.pause(json("{'group': 'g', 'perSecond': 1}")), 400))
        .hasMessageContaining("perSecond");
  }

  @Test
  @Slow
  void atMostTenThousandScopesAreKeptAndOneWithNeitherIsForgotten() {
    String deployment = serve(vertx);
    inParallel(10_000, i -> client.pause(JsonObject.of("group", "g" + i)));
    refusal(client.pause(GROUP), 429);
    result(client.limit(json("{'group': 'g1', 'perSecond': 0.5}")));
    result(client.resume(json("{'group': 'g0'}")));
    result(client.pause(GROUP));
    assertThat(result(client.limits()))
        .hasSize(10_000)
        .contains(json("{'group': 'g1', 'paused': true, 'perSecond': 0.5}"));
    assumeTrue(kind == Store.POSTGRES);
    eventually(
        () -> Store.sql(location(), "SELECT count(*) FROM vertx_retry_limits").contains("10000"));
    result(vertx.undeploy(deployment));
  }

  @Test
  @Slow
  void aPauseReachesAnotherProcessWithinTwoSecondsAndHoldsThroughAKill() {
    Servers server =
        Servers.start(
            vertx,
            request -> {
              arrivals.add(System.nanoTime());
              vertx.setTimer(200, due -> request.response().end());
            });
    JsonObject config =
        withStore(
            JsonObject.of("allowedHosts", Servers.HOST + ":" + server.port, "maxPerTarget", 4));
    NodeProcess first = start(config);
    NodeProcess second = kind == Store.POSTGRES ? start(config) : first;
    inParallel(
        200, i -> first.submit(Job.http(HttpMethod.PUT, server.url("/" + i)).withGroup("g")));
    result(second.admin("pause", GROUP));
    long paused = System.nanoTime();
    letLast(paused, 3_000);
    processes.forEach(node -> node.jvm.kill());
    NodeProcess next = start(config);
    letLast(System.nanoTime(), 1_500);
    assertThat(arrivals).hasSizeLessThan(200).allMatch(time -> time - paused < 2_000_000_000);
    result(next.admin("resume", GROUP));
    eventually(() -> next.list(json("{'state': 'succeeded'}")).size() == 200);
  }

  @ParameterizedTest
  @ValueSource(strings = {"paused", "throttled"})
  @EnabledIfSystemProperty(named = "long", matches = "true")
  void anotherGroupsWaitAndTheCostArePrintedBehindAHundredThousandJobs(String how) {
    Servers server =
        Servers.start(
            vertx,
            request -> {
              if (request.path().equals("/free")) {
                arrivals.add(System.nanoTime());
              }
              request.response().setStatusCode(request.path().equals("/free") ? 200 : 429).end();
            });
    NodeProcess node =
        start(
            withStore(
                JsonObject.of(
                    "allowedHosts", Servers.HOST + ":" + server.port, "throttleOn", 429)));
    result(node.admin(how.equals("paused") ? "pause" : "resume", GROUP));
    double idle = percentOfACore(node);
    long worst = 0;
    for (int round = 1; round <= 20; round++) {
      inParallel(
          5_000, i -> node.submit(Job.http(HttpMethod.PUT, server.url("/held")).withGroup("g")));
      long start = System.nanoTime();
      int count = round;
      result(node.submit(Job.http(HttpMethod.PUT, server.url("/free")).withGroup("other")));
      eventually(() -> arrivals.size() == count);
      worst = Math.max(worst, millisSince(start));
    }
    System.out.printf(
        "FIGURE %s, %s: worst wait %d ms; %.2f%% of a core, and %.2f%% with no jobs%n",
        kind, how, worst, percentOfACore(node), idle);
    assertThat(worst).isLessThan(1_000);
  }

  private double percentOfACore(NodeProcess node) {
    letLast(System.nanoTime(), 3_000);
    Duration before = node.jvm.cpu();
    letLast(System.nanoTime(), 8_000);
    return node.jvm.cpu().minus(before).toMillis() / 80.0;
  }
}
