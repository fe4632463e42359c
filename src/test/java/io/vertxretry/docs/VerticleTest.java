package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.EventBusOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertx.spi.cluster.hazelcast.HazelcastClusterManager;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobException;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class VerticleTest extends Examples {
  private void deploy() {
    vertx.eventBus().consumer("orders.save", message -> message.reply("saved"));
    JsonObject config = Pages.json("verticle.md", 0);
    // example: deploy
    Future<String> deployed =
        vertx.deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config));
    // end
    result(deployed);
  }

  @Test
  void theClientRunsAJob() {
    deploy();
    // example: client
    RetryClient client = RetryClient.create(vertx);
    Job job =
        Job.eventBus("orders.save", JsonObject.of("item", "tea"))
            .withId("order-42")
            .withPolicy("patient");

    client
        .run(job)
        .onSuccess(status -> log.add("the reply was " + status.result()))
        .onFailure(
            error ->
                log.add(
                    error instanceof JobException refusal
                        ? "failed: " + refusal.code()
                        : "no answer"));
    // end
    eventually(() -> !log.isEmpty());
    assertThat(log).containsExactly("the reply was saved");
  }

  @Test
  void aPlainMessageSubmitsAJob() {
    deploy();
    Promise<JsonObject> done = Promise.promise();
    vertx.eventBus().<JsonObject>consumer("orders.done", message -> done.complete(message.body()));
    JsonObject job = Pages.json("verticle.md", 1);
    // example: message
    Future<Message<JsonObject>> accepted =
        vertx
            .eventBus()
            .request("vertx.retry", job, new DeliveryOptions().addHeader("action", "submit"));
    // end
    assertThat(result(accepted).body()).isEqualTo(JsonObject.of("id", "order-42"));
    JsonObject shown = Pages.json("verticle.md", 2);
    assertThat(result(done.future()).put("startedAt", shown.getString("startedAt")))
        .isEqualTo(shown);
  }

  @Test
  @Slow
  void theLaunchersCommandGivesAServiceThatACallerCanReach(@TempDir Path directory)
      throws IOException {
    String xml =
        Files.readString(Path.of("docs", "cluster.xml"))
            .replace("5701", "" + Servers.closedPort())
            .replace("vertx-retry", "test-" + UUID.randomUUID());
    Path cluster = Files.writeString(directory.resolve("cluster.xml"), xml);
    Files.writeString(directory.resolve("retry.json"), Pages.json("verticle.md", 0).encode());
    String command =
        Pages.blocks(Path.of("docs", "verticle.md"), "sh")
            .get(0)
            .replaceAll("(?s).*\njava |'|\\\\\n", "");
    try (Jvm service =
        new Jvm(
            directory,
            Stream.of(command.strip().split(" +"))
                .map(word -> word.equals("lib/*") ? Jvm.CLASS_PATH : word)
                .toArray(String[]::new))) {
      service.awaitOutput("Serving retry jobs");
      Vertx caller =
          result(
              Vertx.builder()
                  .with(
                      new VertxOptions()
                          .setEventBusOptions(new EventBusOptions().setHost(Servers.HOST)))
                  .withClusterManager(
                      new HazelcastClusterManager(
                          new com.hazelcast.config.FileSystemXmlConfig(cluster.toFile())))
                  .buildClustered());
      try {
        result(
            caller
                .eventBus()
                .consumer("orders.save", message -> message.reply("saved"))
                .completion());
        assertThat(result(RetryClient.create(caller).run(Job.eventBus("orders.save", 1))).result())
            .isEqualTo("saved");
      } finally {
        result(caller.close());
      }
    }
  }
}
