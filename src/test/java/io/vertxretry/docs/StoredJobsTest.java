package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.Job;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StoredJobsTest extends Examples {
  @Test
  void aWebhookFailsIsListedAndIsRedriven(@TempDir Path directory) throws IOException {
    Servers server = Servers.start(vertx, status(410), status(200));
    String url = server.url("/hook");
    JsonObject config =
        Pages.json("stored-jobs.md", 0).put("store", Store.SQLITE.create(directory));
    config.getJsonArray("allowedHosts").add(Servers.HOST + ":" + server.port);
    String configFile =
        Files.writeString(directory.resolve("webhooks.json"), config.encode()).toString();
    RetryClient client = RetryClient.create(vertx);
    vertx
        .eventBus()
        .<JsonObject>consumer("webhooks.done", done -> log.add(done.body().getString("state")));
    // example: webhook-deploy
    Future<String> deployed =
        vertx.deployVerticle(
            new RetryVerticle(),
            new DeploymentOptions().setConfig(JsonObject.of("configFile", configFile)));
    // end
    result(deployed);
    // example: webhook
    Future<String> accepted =
        client.submit(
            Job.http(HttpMethod.POST, url, JsonObject.of("type", "order.paid", "order", 42))
                .withId("paid-42")
                .withGroup("customer-7")
                .withHeader("Idempotency-Key", "paid-42")
                .withNotify("webhooks.done"));
    // end
    assertThat(result(accepted)).isEqualTo("paid-42");
    eventually(() -> log.size() == 1);
    // example: redrive
    Future<?> redriven =
        client
            .list(JsonObject.of("state", "failed", "group", "customer-7"))
            .compose(
                page ->
                    Future.all(page.jobs().stream().map(job -> client.redrive(job.id())).toList()));
    // end
    result(redriven);
    eventually(() -> log.size() == 2);
    assertThat(log).containsExactly("failed", "succeeded");
    result(vertx.undeploy(deployed.result()));
  }
}
