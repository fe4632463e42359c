package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** An operator's actions, each called on another node than the one that accepted the jobs. */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
class AdminTest extends ServiceRig {
  private static final JsonObject PATIENT = json("{'attempts': 2, 'delay': '10m'}");

  @Parameter Store kind;

  private RetryClient operator;
  private Vertx other;
  private final List<String> deployed = new ArrayList<>();

  @Override
  Store store() {
    return kind;
  }

  private void deployTwo(JsonObject config, RetryVerticleOptions options) {
    other = newNode(new VertxOptions());
    deployed.add(result(deploy(vertx, config, options)));
    deployed.add(result(deploy(other, config, new RetryVerticleOptions())));
    operator = RetryClient.create(other);
  }

  private void awaitWaiting(String id) {
    eventually(
        () ->
            Await.settled(
                    operator
                        .status(id)
                        .map(status -> status.nextAttemptAt() != null && !status.errors().isEmpty())
                        .otherwise(false))
                .result());
  }

  @Test
  void aStuckJobIsSeenAndSentNowWhereverItWaits() {
    Servers server =
        Servers.start(vertx, Servers.status(503), Servers.status(503), Servers.status(200));
    String host = Servers.HOST + ":" + server.port;
    deployTwo(JsonObject.of("allowedHosts", host), new RetryVerticleOptions());
    Job job =
        Job.http(HttpMethod.PUT, server.url("/"), "body").withGroup("it's; --").withPolicy(PATIENT);
    result(client.submit(job.withId("stored")));
    Future<JobStatus> inMemory = client.run(job.withId("held"));
    awaitWaiting("stored");
    awaitWaiting("held");

    assertThat(result(operator.list(JsonObject.of("target", host))).jobs())
        .hasSize(2)
        .allSatisfy(
            status -> {
              assertThat(List.of(status.group(), status.target()))
                  .containsExactly("it's; --", host);
              assertThat(status.nextAttemptAt()).isAfter(status.startedAt().plusSeconds(200));
            });
    assertThat(result(operator.list(JsonObject.of("target", "other:1"))).jobs()).isEmpty();
    assertThat(result(operator.job("stored")).toJson()).isEqualTo(job.withId("stored").toJson());
    assertThat(result(operator.stats()))
        .isEqualTo(
            json(
                "{'running': 2, 'due': 0, 'failed': 0, 'oldestDueMs': 0, 'outbox': 0, 'targets': [{'target': '"
                    + host
                    + "', 'running': 2, 'failed': 0}]}"));

    assertThat(result(operator.retryNow(JsonObject.of("group", "' OR ''='")))).isZero();
    assertThat(result(operator.retryNow(JsonObject.of("group", "it's; --", "target", host))))
        .isEqualTo(2);
    assertThat(result(inMemory).attempts()).isEqualTo(2);
    assertThat(ending("stored").nextAttemptAt()).isNull();
    refusal(operator.job("stored"), 404);
  }

  @Test
  void bulkActionsCoverEveryMatchOnce() {
    int jobs = 700;
    deployTwo(new JsonObject(), new RetryVerticleOptions());
    AtomicInteger calls = new AtomicInteger();
    Stream.of(vertx, other)
        .forEach(
            node ->
                node.eventBus()
                    .consumer("t", message -> message.fail(400, "no " + calls.incrementAndGet())));
    Queue<Message<JsonObject>> unanswered = inbox("busy");
    inParallel(jobs, i -> client.submit(Job.eventBus("t", i).withGroup("g")));
    eventually(() -> result(operator.stats()).getInteger("failed") == jobs);

    assertThat(result(operator.redriveAll(json("{'target': 't'}")))).isEqualTo(jobs);
    eventually(
        () -> calls.get() == 2 * jobs && result(operator.stats()).getInteger("running") == 0);

    Future<JobStatus> running =
        client.run(Job.eventBus("busy", 1).withId("running").withGroup("g"));
    next(unanswered);
    assertThat(result(operator.delete(json("{'group': 'g'}")))).isEqualTo(jobs + 1);
    refusal(running, 499);
    refusal(operator.status("running"), 404);
    result(vertx.undeploy(deployed.get(0)));
    result(other.undeploy(deployed.get(1)));
    for (String table : List.of("jobs", "aborts", kind == Store.SQLITE ? "bodies" : "outbox")) {
      assertThat(Store.sql(location(), "SELECT count(*) FROM vertx_retry_" + table))
          .as(table)
          .containsExactly("0");
    }
  }

  @Test
  void aBadQueryChangesNothingAndNamesItsFault() {
    deployTwo(new JsonObject(), new RetryVerticleOptions());
    result(client.submit(Job.eventBus("t", 1).withId("a").withPolicy(PATIENT)));
    Map.of(
            "{}",
            "\"all\": true",
            "{'state': 'running'}",
            "\"all\": true",
            "{'all': false}",
            "\"all\": true",
            "{'group': null}",
            "group",
            "{'group': '', 'all': true}",
            "group",
            "{'grop': 'g'}",
            "grop",
            "{'target': ['t']}",
            "target",
            "{'target': 'https://a.test/'}",
            "host:port",
            "{'all': true, 'state': 'stuck'}",
            "state",
            "{'all': true, 'group': null}",
            "group")
        .forEach(
            (query, fault) ->
                Stream.<Function<JsonObject, Future<Integer>>>of(
                        operator::delete, operator::retryNow, operator::redriveAll)
                    .forEach(
                        action ->
                            assertThat(refusal(action.apply(json(query)), 400))
                                .hasMessageContaining(fault)));
    for (String action : List.of("delete", "retryNow", "redriveAll", "job", "stats")) {
      assertThat(Await.failure(call(action, json("{'all': true}"))))
          .hasMessageContaining("the header action must be");
      refusal(
          client.submit(
              Job.eventBus("vertx.retry.admin", json("{'all': true}"))
                  .withHeader("action", action)),
          403);
    }
    assertThat(result(operator.status("a")).state()).isEqualTo(JobStatus.State.RUNNING);
  }

  @Test
  void prometheusGetsEachMeterUntilTheUndeploy() {
    PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    deployTwo(
        json("{'maxPerAddress': 1}"),
        new RetryVerticleOptions().setMetrics(JobMetrics.create(registry)));
    String second =
        result(
            vertx.deployVerticle(
                () ->
                    new RetryVerticle(
                        new RetryVerticleOptions().setMetrics(JobMetrics.create(registry))),
                new DeploymentOptions()
                    .setInstances(2)
                    .setConfig(withStore(json("{'maxPerAddress': 1}")))));
    result(vertx.undeploy(second));
    vertx.eventBus().consumer("good", message -> message.reply("ok"));
    Queue<Message<JsonObject>> busy = inbox("busy");
    result(client.run(Job.eventBus("good", 1)));
    refusal(client.run(Job.eventBus("nobody", 1).withPolicy(QUICK)), 502);
    refusal(client.submit(Job.eventBus("t", 1).withPolicy("unknown")), 400);
    inParallel(2, i -> client.submit(Job.eventBus("busy", i)));
    result(operator.submit(Job.eventBus("nobody", 1).withPolicy(PATIENT)));
    List<String> expected =
        Stream.of(
                "jobs{@,state='running'} 3",
                "jobs{@,state='due'} 1",
                "jobs{@,state='failed'} 1",
                "jobs{@,state='outbox'} 0",
                "store_up{@} 1",
                "jobs_attempts_total{@,result='succeeded'} 1",
                "jobs_attempts_total{@,result='failed'} 3",
                "jobs_duration_seconds_count{@,state='succeeded'} 1",
                "jobs_duration_seconds_count{@,state='failed'} 1",
                "jobs_refused_total{@,code='400'} 1")
            .map(
                line ->
                    "vertx_retry_" + line.replace("@", "address='vertx.retry'").replace('\'', '"'))
            .toList();
    eventually(
        () ->
            expected.stream().allMatch(registry.scrape()::contains)
                && registry.get("vertx.retry.jobs.lag").timeGauge().value() > 0);
    assertThat(registry.scrape()).doesNotContain("code=\"502\"");
    next(busy).reply("ok");
    next(busy).reply("ok");
    result(vertx.undeploy(deployed.get(0)));
    assertThat(registry.getMeters()).isEmpty();
  }

  @Test
  void aFileGivesItsSpaceBack() {
    assumeTrue(kind == Store.SQLITE);
    deploy(new JsonObject());
    inParallel(60, i -> client.submit(Job.eventBus("t", "x".repeat(500_000)).withPolicy(PATIENT)));
    assertThat(result(client.delete(json("{'all': true}")))).isEqualTo(60);
    eventually(
        () ->
            Stream.of(directory.toFile().listFiles()).mapToLong(java.io.File::length).sum()
                < 3_000_000);
  }
}
