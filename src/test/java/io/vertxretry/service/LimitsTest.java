package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertx.core.shareddata.AsyncMap;
import io.vertxretry.support.Await;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class LimitsTest extends ServiceRig {
  private static final int JOBS = 10_000;

  @Test
  void everyAcceptedJobEndsExactlyOnceThroughFailuresAbortsAndAnUndeploy() {
    JsonObject config =
        json(
            "{'deadLetterAddress': 'dead', 'policies': {'default': {'attempts': 4, 'delay': 5, 'jitter': 'full'}}}");
    String deployment =
        result(
            vertx.deployVerticle(
                RetryVerticle.class.getName(),
                new DeploymentOptions().setConfig(config).setInstances(2)));
    Queue<Message<JsonObject>> target = inbox("t");
    Queue<Message<JsonObject>> done = inbox("done");
    Queue<Message<JsonObject>> dead = inbox("dead");
    result(
        Future.all(
            IntStream.range(0, JOBS)
                .mapToObj(
                    i -> client.submit(Job.eventBus("t", i).withId("j" + i).withNotify("done")))
                .toList()));
    refusal(client.submit(Job.eventBus("t", 0)), 429);

    SplittableRandom random = new SplittableRandom(1);
    List<Future<Integer>> aborts = new ArrayList<>();
    Future<Void> undeploy = null;
    while (undeploy == null || !undeploy.isComplete()) {
      Message<JsonObject> call = target.poll();
      if (call != null && random.nextInt(10) == 0) {
        aborts.add(client.abort("j" + random.nextInt(JOBS)));
      }
      if (call != null && random.nextBoolean()) {
        call.reply("ok");
      } else if (call != null) {
        call.fail(500, "no");
      }
      if (undeploy == null && done.size() > JOBS / 2) {
        undeploy = vertx.undeploy(deployment);
      }
    }
    int abortsThatHit = aborts.stream().mapToInt(abort -> result(abort)).sum();
    vertx.eventBus().publish("done", JsonObject.of("last", true));
    vertx.eventBus().publish("dead", JsonObject.of("last", true));
    Function<Queue<Message<JsonObject>>, List<JsonObject>> drain =
        inbox ->
            Stream.generate(() -> next(inbox).body())
                .takeWhile(body -> !body.containsKey("last"))
                .toList();
    List<JsonObject> endings = drain.apply(done);

    Map<Integer, Long> byCode =
        endings.stream()
            .collect(
                Collectors.groupingBy(
                    status -> status.getInteger("code", 200), TreeMap::new, Collectors.counting()));
    System.out.println("Endings of " + JOBS + " jobs, by code: " + byCode);
    assertThat(endings)
        .hasSize(JOBS)
        .extracting(status -> status.getString("id"))
        .doesNotHaveDuplicates();
    assertThat(byCode).containsEntry(499, (long) abortsThatHit).containsKeys(200, 503);
    assertThat(drain.apply(dead).stream().map(letter -> letter.getString("id")).sorted().toList())
        .isEqualTo(
            endings.stream()
                .filter(status -> status.getInteger("code", 0) > 499)
                .map(status -> status.getString("id"))
                .sorted()
                .toList());
  }

  @Test
  void aSlotIsFreedByAnEndingAndByARefusal() {
    deploy(json("{'maxJobs': 2}"));
    Queue<Message<JsonObject>> target = inbox("t");
    Future<JobStatus> first = client.run(Job.eventBus("t", 1).withId("a"));
    refusal(client.submit(Job.eventBus("t", 1).withId("a")), 409);
    result(client.submit(Job.eventBus("t", 1)));
    refusal(client.submit(Job.eventBus("t", 1)), 429);
    next(target).reply("ok");
    result(first);
    assertThat(result(client.submit(Job.eventBus("t", 1).withId("a")))).isEqualTo("a");
  }

  private List<String> keptAfterRunning(String config, int... sizes) {
    deploy(json(config));
    vertx.eventBus().<Integer>consumer("t", message -> message.reply("x".repeat(message.body())));
    for (int i = 0; i < sizes.length; i++) {
      assertThat(result(client.run(Job.eventBus("t", sizes[i]).withId("" + i))).result())
          .asString()
          .hasSize(sizes[i]);
    }
    return IntStream.range(0, sizes.length)
        .mapToObj(i -> "" + i)
        .filter(id -> Await.settled(client.status(id)).succeeded())
        .toList();
  }

  @Test
  void keptResultsAreBoundedInNumber() {
    assertThat(keptAfterRunning("{'maxResults': 2}", 1, 1, 1, 1)).containsExactly("2", "3");
  }

  @Test
  void keptResultsAreBoundedInBytes() {
    assertThat(keptAfterRunning("{'maxResultBytes': 2500}", 1000, 1000, 1000, 3000))
        .containsExactly("0", "1", "2", "3");
    assertThat(Stream.of("0", "1", "2").map(id -> result(client.status(id)).resultDropped()))
        .as("results go before states do")
        .containsExactly(true, false, false);
    assertThat(result(call("status", json("{'id': '3'}"))).getMap())
        .containsEntry("resultDropped", true)
        .doesNotContainKey("result");
  }

  @Test
  void keptResultsExpireEvenAfterAnUndeploy() {
    String deployment = deploy(json("{'resultTtl': '200ms'}"));
    refusal(client.run(Job.eventBus("nobody", 1).withPolicy(QUICK)), 502);
    result(vertx.undeploy(deployment));
    io.vertxretry.Leftovers.assertNone(vertx);
    AsyncMap<String, String> stored =
        result(vertx.sharedData().getAsyncMap("io.vertxretry.store.vertx.retry"));
    eventually(() -> result(stored.keys()).isEmpty());
  }

  @Test
  void whatMemoryCannotHoldIsRefusedAndAKeptResultMakesRoom() {
    deploy(json("{'maxMemoryBytes': '1 MB'}"));
    vertx.eventBus().consumer("echo", message -> message.reply("x".repeat(300_000)));
    inbox("silent");
    result(client.run(Job.eventBus("echo", 1).withId("kept")));
    assertThat(result(client.status("kept")).resultDropped()).isFalse();
    Job large = Job.eventBus("silent", "x".repeat(180_000));
    String first = result(client.submit(large));
    result(client.submit(large));
    assertThat(refusal(client.submit(large), 429)).hasMessageContaining("maxMemoryBytes");
    assertThat(refusal(client.submit(Job.eventBus("silent", "x".repeat(600_000))), 413))
        .hasMessageContaining("maxMemoryBytes");
    assertThat(result(client.status("kept")).resultDropped()).isTrue();
    result(client.abort(first));
    result(client.submit(large));
  }

  @Test
  void fromTheTenthRetryOnAWaitIsAtLeast100Ms() {
    deploy(json("{'eventsAddress': 'events'}"));
    Queue<Message<JsonObject>> told = inbox("events");
    refusal(
        client.run(Job.eventBus("nobody", 1).withPolicy(json("{'attempts': 12, 'delay': 0}"))),
        502);
    eventually(() -> told.size() == 24);
    assertThat(
            told.stream().map(event -> event.body().getInteger("waitMs")).filter(Objects::nonNull))
        .containsExactly(0, 0, 0, 0, 0, 0, 0, 0, 0, 100, 100);
  }

  @Test
  void whileOneDeploymentStopsTheOtherTakesEveryJob() {
    String stopping = deploy(new JsonObject());
    deploy(new JsonObject());
    inbox("silent");
    result(
        Future.all(
            Stream.generate(() -> client.submit(Job.eventBus("silent", 1))).limit(4000).toList()));
    Future<Void> undeploy = vertx.undeploy(stopping);
    for (int i = 0; i < 1000 && !undeploy.isComplete(); i++) {
      assertThat(result(client.submit(Job.eventBus("silent", 1)))).isNotBlank();
    }
  }
}
