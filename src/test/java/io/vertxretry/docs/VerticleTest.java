package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobException;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import org.junit.jupiter.api.Test;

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
    assertThat(result(done.future())).isEqualTo(Pages.json("verticle.md", 2));
  }
}
