package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import java.util.List;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** A node that is short of memory is slower, and gets all of it back. */
class MemoryLimitTest extends ServiceRig {
  private void deployFor(Servers server) {
    deploy(
        JsonObject.of(
            "allowedHosts",
            Servers.HOST + ":" + server.port,
            "maxMemoryBytes",
            1 << 20,
            "maxPerTarget",
            16));
  }

  private Future<JobStatus> get(Servers server, String path, JsonObject policy) {
    return client.run(Job.http(HttpMethod.GET, server.url(path)).withPolicy(policy));
  }

  @Test
  void responsesThatAreCutOffGiveTheirMemoryBack() {
    SplittableRandom sizes = new SplittableRandom(1);
    Servers server =
        Servers.start(
            vertx,
            request -> {
              HttpServerResponse response = request.response();
              String body = "x".repeat(1 + sizes.nextInt(300_000));
              switch (request.path().equals("/well") ? -1 : sizes.nextInt(3)) {
                case -1 -> response.end("x".repeat(500_000));
                case 0 -> response.setChunked(true).write(body);
                case 1 -> response.setStatusCode(503).end(body);
                default -> response.end(body);
              }
            });
    deployFor(server);
    SplittableRandom random = new SplittableRandom(2);
    for (int round = 0; round < 6; round++) {
      Await.settled(
          Future.join(
              IntStream.range(0, 80)
                  .mapToObj(
                      i ->
                          get(
                              server,
                              "/",
                              JsonObject.of(
                                  "attempts",
                                  4,
                                  "delay",
                                  1,
                                  "attemptTimeout",
                                  5 + random.nextInt(60),
                                  "deadline",
                                  50 + random.nextInt(300))))
                  .toList()));
    }
    assertThat(result(get(server, "/well", QUICK)).state()).isEqualTo(JobStatus.State.SUCCEEDED);
  }

  @Test
  void aHedgeDoesNotWaitForTheMemoryOfTheAttemptBeforeIt() {
    Queue<HttpServerRequest> requests = new ConcurrentLinkedQueue<>();
    Servers server = Servers.start(vertx, requests::add);
    deployFor(server);
    Future<JobStatus> job =
        client.run(
            Job.http(HttpMethod.GET, server.url("/"))
                .withId("j")
                .withPolicy(json("{'attempts': 2, 'hedgingDelay': 100}")));
    eventually(() -> requests.size() == 2);
    String body = "x".repeat(500_000);
    requests.remove().response().setStatusCode(503).end(body);
    eventually(() -> !result(client.status("j")).errors().isEmpty());
    requests.remove().response().end(body);
    assertThat(result(job).attempts()).isEqualTo(2);
  }

  @Test
  void aJobKeepsFewerErrorsWhenThereIsNoRoomForThem() {
    AtomicInteger calls = new AtomicInteger();
    vertx
        .eventBus()
        .consumer("t", message -> message.fail(500, calls.incrementAndGet() + "e".repeat(400)));
    deploy(JsonObject.of("maxMemoryBytes", 16 << 10));
    for (int job = 1; job <= 2; job++) {
      refusal(
          client.run(
              Job.eventBus("t", 1).withId("j").withPolicy(json("{'attempts': 20, 'delay': 1}"))),
          502);
      List<String> errors = result(client.status("j")).errors();
      assertThat(errors).hasSizeBetween(5, 15);
      assertThat(errors.get(0)).contains(" " + (job * 20 - 19) + "e");
      assertThat(errors.get(errors.size() - 1)).contains(" " + job * 20 + "e");
    }
  }
}
