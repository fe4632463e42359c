package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** One target, or one node, holds up no other. The long run prints the times. */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
class FairnessTest extends ServiceRig {
  @Parameter Store kind;

  @Override
  Store store() {
    return kind;
  }

  @Override
  Timings timings() {
    return Timings.USUAL;
  }

  private static JsonObject local(String more) {
    return json("{'allowedHosts': '*', 'allowedNetworks': '127.0.0.1', 'drainTimeout': 0}")
        .mergeIn(json(more));
  }

  private void figure(String what, long start) {
    System.out.println(
        "FIGURE " + kind + ", " + what + ": " + ProcessRig.millisSince(start) + " ms");
  }

  @Test
  void aSlowConsumersBacklogStaysInTheStore() {
    deploy(local("{'maxMemoryBytes': '64MiB'}"));
    AtomicInteger answered = new AtomicInteger();
    vertx
        .eventBus()
        .consumer(
            "slow",
            message ->
                vertx.setTimer(
                    NodeProcess.LONG ? 4_000 : 1_000,
                    due -> message.reply(answered.incrementAndGet())));
    inParallel(3_000, i -> client.submit(Job.eventBus("slow", "x".repeat(5_000))));
    eventually(() -> answered.get() >= 64);
    Servers host =
        Servers.start(vertx, request -> vertx.setTimer(100, due -> request.response().end()));
    long start = System.nanoTime();
    inParallel(
        400, i -> client.submit(Job.http(HttpMethod.POST, host.url("/"), "x".repeat(5_000))));
    eventually(() -> host.seen.size() == 400);
    figure("400 jobs beside a slow consumer", start);
    assertThat(
            result(client.list(json("{'target': 'slow', 'state': 'running', 'limit': 1000}")))
                .jobs())
        .filteredOn(job -> job.nextAttemptAt() == null)
        .as("in memory")
        .hasSizeLessThan(200);
  }

  @Test
  void jobsThatAreSubmittedToOneNodeAreSharedWithAnother() {
    Vertx other = newNode(new VertxOptions());
    AtomicInteger elsewhere = new AtomicInteger();
    inbox("work");
    other.eventBus().consumer("work", message -> elsewhere.incrementAndGet());
    List.of(vertx, other)
        .forEach(node -> result(deploy(node, local("{}"), new RetryVerticleOptions())));
    long start = System.nanoTime();
    inParallel(500, i -> client.submit(Job.eventBus("work", i)));
    eventually(() -> elsewhere.get() == 64);
    figure("until the other node is at its limit", start);
  }

  @Test
  void oneHostsLargeResponsesLeaveMemoryForAnothers() {
    deploy(local("{'maxMemoryBytes': '64MiB'}"));
    Buffer most = Buffer.buffer(new byte[7 << 20]);
    AtomicInteger written = new AtomicInteger();
    Servers large =
        Servers.start(
            vertx,
            request ->
                request
                    .response()
                    .setChunked(true)
                    .write(most)
                    .onSuccess(taken -> written.incrementAndGet()));
    Servers small = Servers.start(vertx, request -> request.response().end("x".repeat(200_000)));
    inParallel(
        200,
        i ->
            client.submit(
                Job.http(HttpMethod.GET, large.url("/"))
                    .withPolicy(json("{'attemptTimeout': '10m'}"))));
    eventually(() -> large.seen.size() == 64 && written.get() > 0);
    long start = System.nanoTime();
    for (int i = 0; i < 5; i++) {
      assertThat(result(client.run(Job.http(HttpMethod.GET, small.url("/")))).resultDropped())
          .isFalse();
    }
    figure("five responses beside large ones", start);
  }

  @Slow
  @Test
  void aNodeThatCannotRunAJobLetsTheOtherClaimItFirst() {
    Vertx old = newNode(new VertxOptions());
    result(deploy(old, local("{}"), new RetryVerticleOptions()));
    deploy(local("{'policies': {'new': {'delays': ['5100ms'], 'jitter': 'none'}}}"));
    Queue<Message<JsonObject>> target = inbox("t");
    inParallel(20, i -> client.submit(Job.eventBus("t", i).withPolicy("new")));
    for (int i = 0; i < 20; i++) {
      next(target).fail(500, "not yet");
    }
    long start = System.nanoTime();
    try (Logs logs = new Logs()) {
      eventually(() -> target.size() == 20);
      figure("a retry that is due after 5,100 ms", start);
      assertThat(logs.lines).as("each is put back once at most").doesNotHaveDuplicates();
    }
  }

  @Test
  void aPostThatAnotherNodeAbortsInFlightCountsItsAttempt() {
    Servers silent = Servers.start(vertx, request -> {});
    Vertx other = newNode(new VertxOptions());
    List.of(vertx, other)
        .forEach(node -> result(deploy(node, local("{}"), new RetryVerticleOptions())));
    result(client.submit(Job.http(HttpMethod.POST, silent.url("/")).withId("a")));
    eventually(() -> silent.seen.size() == 1);
    result(RetryClient.create(other).abort("a"));
    assertThat(ending("a").attempts()).isOne();
  }
}
