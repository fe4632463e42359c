package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Handler;
import io.vertx.core.ThreadingModel;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** Jobs that must not fail for a reason of ours. */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
class SchedulingTest extends ServiceRig {
  @Parameter Store kind;

  @Override
  Store store() {
    return kind;
  }

  private long count(String state) {
    return result(client.stats()).getLong(state);
  }

  @Test
  void aSlowConsumerGetsEachJobOnce() {
    int jobs = NodeProcess.LONG ? 20_000 : 500;
    deploy(
        JsonObject.of(
            "policies",
            JsonObject.of(
                "default", JsonObject.of("attemptTimeout", NodeProcess.LONG ? "3s" : "1s"))));
    AtomicInteger processed = new AtomicInteger();
    result(
        vertx.deployVerticle(
            context ->
                vertx
                    .eventBus()
                    .consumer(
                        "work",
                        message -> {
                          java.util.concurrent.locks.LockSupport.parkNanos(3_000_000);
                          message.reply(processed.incrementAndGet());
                        })
                    .completion(),
            new DeploymentOptions().setThreadingModel(ThreadingModel.WORKER)));
    Queue<Message<JsonObject>> done = inbox("done");
    inParallel(jobs, i -> client.submit(Job.eventBus("work", i).withNotify("done")));
    for (int i = 0; i < jobs; i++) {
      assertThat(next(done).body().getString("state")).isEqualTo("succeeded");
    }
    assertThat(processed).hasValue(jobs);
  }

  @Test
  void eachAddressHasItsOwnLimitAndQueuedJobsAreDue() {
    deploy(json("{'maxPerAddress': {'receipts': 2, 'mail.*': 3}}"));
    Queue<Message<JsonObject>> receipts = inbox("receipts");
    Queue<Message<JsonObject>> mail = inbox("mail.eu");
    inParallel(20, i -> client.submit(Job.eventBus(i % 2 == 0 ? "receipts" : "mail.eu", i)));
    eventually(() -> count("due") == 15);
    assertThat(List.of(receipts.size(), mail.size())).containsExactly(2, 3);
    next(receipts).reply("ok");
    eventually(() -> receipts.size() == 2);

    result(client.delete(json("{'all': true}")));
  }

  @Test
  void aStoredJobWaitsForItsConsumerWithNoAttemptSpent() {
    String first = deploy(new JsonObject());
    result(
        client.submit(
            Job.eventBus("late", 1)
                .withId("a")
                .withPolicy(json("{'attempts': 2, 'delay': '10m'}"))));
    eventually(() -> result(client.status("a")).nextAttemptAt() != null);
    result(vertx.undeploy(first));
    assertThat(refusal(client.abort("a"), 503)).hasMessageContaining("is not running");
    try (Logs logs = new Logs()) {
      deploy(new JsonObject());
      result(client.retryNow(json("{'id': 'a'}")));
      eventually(
          () ->
              logs.lines.stream()
                  .anyMatch(line -> line.contains("put back") && line.contains("NO_HANDLERS")));
    }
    vertx.eventBus().consumer("late", message -> message.reply("ok"));
    assertThat(ending("a"))
        .extracting(JobStatus::state, JobStatus::attempts)
        .containsExactly(JobStatus.State.SUCCEEDED, 2);
  }

  @Test
  void aSubmittedJobWaitsForAConsumerThatRestarts() {
    deploy(new JsonObject());
    MessageConsumer<Object> first = vertx.eventBus().consumer("t");
    first.handler(message -> first.unregister().onComplete(gone -> message.fail(500, "stopping")));
    try (Logs logs = new Logs()) {
      result(
          client.submit(
              Job.eventBus("t", 1).withId("a").withPolicy(json("{'attempts': 2, 'delay': 1}"))));
      eventually(() -> logs.lines.stream().anyMatch(line -> line.contains("put back")));
    }
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    assertThat(ending("a").state()).isEqualTo(JobStatus.State.SUCCEEDED);
  }

  @Test
  void aLongRetryAfterIsWaitedFor() {
    Servers server = Servers.start(vertx, Servers.status(429, "Retry-After", "120"));
    deploy(JsonObject.of("allowedHosts", Servers.HOST + ":" + server.port));
    result(client.submit(Job.http(HttpMethod.PUT, server.url("/")).withId("a")));
    eventually(() -> result(client.status("a")).nextAttemptAt() != null);
    assertThat(result(client.status("a")).nextAttemptAt()).isAfter(Instant.now().plusSeconds(60));
  }

  @Test
  void aRollingDeployFailsNoJobAndRepeatsNoAnsweredRequest() {
    Map<String, Integer> arrivals = new ConcurrentHashMap<>();
    Handler<HttpServerRequest> slowly =
        request -> {
          arrivals.merge(request.path(), 1, Integer::sum);
          vertx.setTimer(
              150,
              due ->
                  request
                      .response()
                      .setStatusCode(
                          request.path().startsWith("/new") && arrivals.get(request.path()) == 1
                              ? 503
                              : 200)
                      .end());
        };
    Servers oldHost = Servers.start(vertx, slowly);
    Servers newHost = Servers.start(vertx, slowly);
    JsonObject before =
        JsonObject.of(
            "maxPerTarget",
            4,
            "maxPerAddress",
            1,
            "allowedHosts",
            JsonArray.of(Servers.HOST + ":" + oldHost.port));
    JsonObject after =
        before.copy().put("policies", json("{'fresh': {'attempts': 2, 'delay': '200ms'}}"));
    after.getJsonArray("allowedHosts").add(Servers.HOST + ":" + newHost.port);
    List<Vertx> nodes = List.of(vertx, newNode(new VertxOptions()));
    List<String> deployed =
        nodes.stream()
            .map(node -> result(deploy(node, before, new RetryVerticleOptions())))
            .toList();
    int each = NodeProcess.LONG ? 200 : 40;
    for (int i = 0; i < nodes.size(); i++) {
      Vertx node = nodes.get(i);
      RetryClient near = RetryClient.create(node);
      String step = "-" + i + "-";
      inParallel(each, n -> near.submit(Job.http(HttpMethod.PUT, oldHost.url("/old" + step + n))));
      result(node.undeploy(deployed.get(i)));
      node.eventBus().consumer("fresh", message -> node.setTimer(20, due -> message.reply("ok")));
      result(deploy(node, after, new RetryVerticleOptions()));
      inParallel(
          each,
          n ->
              near.submit(
                  Job.http(HttpMethod.PUT, newHost.url("/new" + step + n)).withPolicy("fresh")));
      inParallel(
          each, n -> near.submit(Job.eventBus("fresh", n).withPolicy(json("{'attempts': 1}"))));
      // Long enough for the node that is not upgraded to claim some.
      result(vertx.timer(1_200));
    }
    eventually(() -> count("running") == 0);
    assertThat(count("failed")).isZero();
    assertThat(arrivals)
        .hasSize(4 * each)
        .allSatisfy(
            (path, count) -> assertThat(count).as(path).isEqualTo(path.startsWith("/new") ? 2 : 1));
  }

  @Test
  void onlyTheJobThatIsInFlightWhenItsNodeDiesGetsTheBlame() {
    String first = deploy(new JsonObject());
    for (String id : List.of("poison", "harmless")) {
      result(client.submit(Job.eventBus("t", id).withId(id).withPolicy(json("{'delay': '10m'}"))));
      eventually(() -> result(client.status(id)).nextAttemptAt() != null);
    }
    result(vertx.undeploy(first));
    Store.sql(
        location(),
        "UPDATE vertx_retry_jobs SET owner = 7, ready_at = NULL, due_at = 1, takeovers = 9, in_flight = CASE id WHEN 'poison' THEN 1 ELSE 0 END");
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    deploy(new JsonObject());
    assertThat(ending("poison").failure()).hasMessageContaining("10 times");
    assertThat(ending("harmless").state()).isEqualTo(JobStatus.State.SUCCEEDED);
  }
}
