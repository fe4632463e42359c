package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.HttpRetryOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobException;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Servers;
import java.util.Set;
import org.junit.jupiter.api.Test;

class HttpAndVerticleTest extends Examples {
  @Test
  void aGetAndAKeyedPostAreRetried() {
    retry = with(DEFAULTS.withBackoff(Backoff.none()));
    Servers server = Servers.start(vertx, status(503), status(503), status(200));
    String url = server.url("/orders");
    // example: http
    WebClient client = WebClient.create(vertx);
    HttpRetry http = HttpRetry.create(client, retry.with(p -> p.withAttemptTimeout(ofSeconds(5))));

    Future<HttpResponse<Buffer>> orders =
        http.send(client.getAbs(url)).expecting(HttpResponseExpectation.SC_SUCCESS);

    Future<HttpResponse<Buffer>> created =
        http.sendJson(
            client.postAbs(url).putHeader("Idempotency-Key", "order-42"),
            JsonObject.of("item", "tea"));
    // end
    assertThat(result(orders).statusCode()).isEqualTo(200);
    assertThat(result(created).statusCode()).isEqualTo(200);
    assertThat(server.seen).hasSize(4);
    client.close();
  }

  @Test
  void optionsReplaceTheStatuses() {
    retry = with(DEFAULTS.withBackoff(Backoff.none()));
    Servers server = Servers.start(vertx, status(409), status(500));
    WebClient client = WebClient.create(vertx);
    // example: http-options
    HttpRetry http =
        HttpRetry.create(
            client,
            retry,
            new HttpRetryOptions().setStatuses(Set.of(409, 503)).setMaxRetryAfter(ofSeconds(10)));
    // end
    assertThat(result(http.send(client.getAbs(server.url("/")))).statusCode()).isEqualTo(500);
    client.close();
  }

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
