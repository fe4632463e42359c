package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.standardwebhooks.Webhook;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.HttpJobAttempt;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobStatus;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.service.RetryVerticleOptions;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Base64;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WebhooksTest extends Examples {
  private record Customer(String url, String secret) {}

  private final Map<String, Customer> table = new ConcurrentHashMap<>();

  private Future<Customer> findCustomer(String id) {
    return Future.succeededFuture(table.get(id));
  }

  // example: sign
  Future<?> sign(HttpJobAttempt attempt) {
    return findCustomer(attempt.group())
        .compose(
            customer -> {
              long now = Instant.now().getEpochSecond();
              try {
                String signature =
                    new Webhook(customer.secret())
                        .sign(attempt.jobId(), now, attempt.body().toString());
                attempt.setUrl(customer.url());
                attempt
                    .headers()
                    .set("webhook-id", attempt.jobId())
                    .set("webhook-timestamp", Long.toString(now))
                    .set("webhook-signature", signature);
                return Future.succeededFuture();
              } catch (Exception badSecret) {
                return Future.failedFuture(badSecret);
              }
            });
  }

  // end

  private static String secret(String text) {
    return "whsec_" + Base64.getEncoder().encodeToString(text.getBytes(UTF_8));
  }

  private String receiver(String secret, int status) {
    HttpServer server =
        vertx
            .createHttpServer()
            .requestHandler(
                request ->
                    request
                        .body()
                        .onSuccess(
                            body -> {
                              try {
                                new Webhook(secret)
                                    .verify(
                                        body.toString(),
                                        request.headers().names().stream()
                                            .collect(
                                                Collectors.toMap(
                                                    name -> name, request.headers()::getAll)));
                                log.add(request.getHeader("webhook-signature"));
                                request.response().setStatusCode(status).end();
                              } catch (Exception forged) {
                                request.response().setStatusCode(401).end();
                              }
                            }));
    return "http://" + Servers.HOST + ":" + result(server.listen(0, Servers.HOST)).actualPort();
  }

  /** The long run waits out the receiver's tolerance of five minutes. */
  @Test
  void aWebhookIsSignedAnewAfterItsSecretAndItsUrlHaveChanged(@TempDir Path directory)
      throws IOException {
    String url = receiver(secret("the old secret"), 503);
    String moved = receiver(secret("the new secret"), 200);
    table.put("customer-7", new Customer(url, secret("the old secret")));
    JsonObject config =
        Pages.json("webhooks.md", 0)
            .put("store", Store.SQLITE.create(directory))
            .put("allowedNetworks", "127.0.0.1");
    config.getJsonObject("policies").getJsonObject("default").put("delays", JsonArray.of("1h"));
    String configFile =
        Files.writeString(directory.resolve("webhooks.json"), config.encode()).toString();
    RetryClient client = RetryClient.create(vertx);
    try (Logs logs = new Logs()) {
      // example: webhook-deploy
      Future<String> deployed =
          vertx.deployVerticle(
              new RetryVerticle(new RetryVerticleOptions().setBeforeHttpAttempt(this::sign)),
              new DeploymentOptions().setConfig(JsonObject.of("configFile", configFile)));
      // end
      result(deployed);
      // example: webhook
      Job job =
          Job.http(HttpMethod.POST, url, JsonObject.of("type", "order.paid", "order", 42))
              .withId("paid-42")
              .withGroup("customer-7")
              .withIdempotent();
      Future<Boolean> created = client.submitIfAbsent(job);
      // end
      assertThat(result(created)).isTrue();
      eventually(() -> result(client.status("paid-42")).nextAttemptAt() != null && log.size() == 1);
      table.put("customer-7", new Customer(moved, secret("the new secret")));
      vertx.timer(Boolean.getBoolean("long") ? 305_000 : 1).await();
      assertThat(result(client.retryNow(JsonObject.of("id", "paid-42")))).isOne();
      eventually(() -> result(client.status("paid-42")).state() == JobStatus.State.SUCCEEDED);
      result(vertx.undeploy(deployed.result()));
      assertThat(log).hasSize(2);
      assertThat(Files.readString(directory.resolve("jobs.db"), ISO_8859_1) + logs.lines)
          .contains("paid-42")
          .doesNotContain(log.get(0), log.get(1), "whsec_");
    }
  }
}
