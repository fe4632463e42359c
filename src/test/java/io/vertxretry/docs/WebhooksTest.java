package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.standardwebhooks.Webhook;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.HttpJobAttempt;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobStatus;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.service.RetryVerticleOptions;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WebhooksTest extends Examples {
  private record Customer(String url, String secret) {}

  private final Map<String, Customer> table = new ConcurrentHashMap<>();
  private volatile boolean isTableDown;
  @TempDir Path directory;
  private RetryClient client;

  private Future<Customer> findCustomer(String id) {
    return isTableDown ? never() : Future.succeededFuture(table.get(id));
  }

  private Future<Customer> disableEndpoint(String id) {
    return Future.succeededFuture(table.remove(id));
  }

  // example: sign
  Future<?> sign(HttpJobAttempt attempt) {
    return findCustomer(attempt.group())
        .timeout(2, TimeUnit.SECONDS)
        .recover(lookUpFailed -> attempt.defer(ofSeconds(30)))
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

  /**
   * Starts a receiver that checks each signature before it answers, and makes it the customer's.
   */
  private String receive(String customer, String secret, Handler<HttpServerRequest> answer) {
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
                                new Webhook(secret(secret))
                                    .verify(
                                        body.toString(),
                                        request.headers().names().stream()
                                            .collect(
                                                Collectors.toMap(
                                                    name -> name, request.headers()::getAll)));
                                log.add(request.getHeader("webhook-signature"));
                                answer.handle(request);
                              } catch (Exception forged) {
                                request.response().setStatusCode(401).end();
                              }
                            }));
    table.put(
        customer,
        new Customer(
            "http://" + Servers.HOST + ":" + result(server.listen(0, Servers.HOST)).actualPort(),
            secret(secret)));
    return customer;
  }

  /** The page's own config, but for where its file is and that it may reach loopback. */
  private String deploy() throws IOException {
    JsonObject config =
        Pages.json("webhooks.md", 0)
            .put("store", Store.SQLITE.create(directory))
            .put("allowedNetworks", "127.0.0.1");
    String configFile =
        Files.writeString(directory.resolve("webhooks.json"), config.encode()).toString();
    client = RetryClient.create(vertx);

    // example: webhook-deploy
    Future<String> deployed =
        vertx.deployVerticle(
            new RetryVerticle(new RetryVerticleOptions().setBeforeHttpAttempt(this::sign)),
            new DeploymentOptions().setConfig(JsonObject.of("configFile", configFile)));
    // end

    // example: webhook-gone
    vertx
        .eventBus()
        .<JsonObject>consumer(
            "webhooks.failed",
            letter -> {
              JobStatus failed = JobStatus.fromJson(letter.body());
              if (failed.result() instanceof JsonObject response
                  && response.getInteger("status") == 410) {
                disableEndpoint(failed.group())
                    .compose(disabled -> client.abortGroup(failed.group()));
              }
            });
    // end
    return result(deployed);
  }

  private String send(String customerId) {
    String url = table.get(customerId).url();

    // example: webhook
    Job job =
        Job.http(HttpMethod.POST, url, JsonObject.of("type", "order.paid", "order", 42))
            .withId("paid-42:" + customerId)
            .withGroup(customerId)
            .withIdempotent();
    Future<Boolean> created = client.submitIfAbsent(job);
    // end
    assertThat(result(created)).isTrue();
    return job.toJson().getString("id");
  }

  private JobStatus await(String id, Predicate<JobStatus> condition) {
    eventually(() -> condition.test(result(client.status(id))));
    return result(client.status(id));
  }

  private JobStatus delivered(String id) {
    return await(id, job -> job.state() == JobStatus.State.SUCCEEDED);
  }

  /** The long run waits out the receiver's tolerance of five minutes. */
  @Test
  void aWebhookIsSignedAnewAfterItsSecretAndItsUrlHaveChanged() throws IOException {
    try (Logs logs = new Logs()) {
      String deployment = deploy();
      String id = send(receive("moves", "the old secret", Servers.status(503)));
      await(id, job -> job.nextAttemptAt() != null && !job.errors().isEmpty());
      result(client.pause(JsonObject.of("group", "moves")));
      receive("moves", "the new secret", Servers.status(200));
      vertx.timer(Boolean.getBoolean("long") ? 305_000 : 1).await();
      result(
          client
              .retryNow(JsonObject.of("id", id))
              .compose(due -> client.resume(JsonObject.of("group", "moves"))));
      delivered(id);
      result(vertx.undeploy(deployment));
      assertThat(log).hasSize(2);
      assertThat(Files.readString(directory.resolve("jobs.db"), ISO_8859_1) + logs.lines)
          .contains(id)
          .doesNotContain(log.get(0), log.get(1), "whsec_");
    }
  }

  @Test
  void oneEventGoesToReceiversThatRedirectThrottleAndAreGone() throws IOException {
    deploy();
    AtomicInteger requests = new AtomicInteger();
    String redirected =
        send(
            receive(
                "redirects",
                "s",
                request ->
                    Servers.status(request.path().equals("/") ? 303 : 200, "Location", "/sign-in")
                        .handle(request)));
    String throttled =
        send(
            receive(
                "throttles",
                "s",
                request ->
                    Servers.status(requests.incrementAndGet() < 3 ? 429 : 200).handle(request)));
    send(receive("gone", "s", Servers.status(410)));
    assertThat(await(redirected, job -> !job.errors().isEmpty()))
        .extracting(JobStatus::state, job -> job.errors().get(0))
        .containsExactly(JobStatus.State.RUNNING, "HTTP status 303");
    assertThat(delivered(throttled).attempts()).isOne();
    eventually(() -> !table.containsKey("gone"));
  }

  @Test
  @Slow
  void aReceiverThatHangsIsRetried() throws IOException {
    deploy();
    AtomicInteger requests = new AtomicInteger();
    String id =
        send(
            receive(
                "hangs",
                "s",
                request -> {
                  if (requests.incrementAndGet() > 1) {
                    request.response().end();
                  }
                }));
    assertThat(delivered(id).errors()).singleElement().asString().contains("timed out");
  }

  /** In the long run it is away for five minutes. */
  @Test
  @Slow
  void aTableOfSecretsThatIsAwayCostsNoAttempt() throws IOException {
    deploy();
    isTableDown = true;
    try (Logs logs = new Logs()) {
      String id = send(receive("waits", "s", Servers.status(200)));
      vertx.timer(Boolean.getBoolean("long") ? 300_000 : 1).await();
      await(id, job -> job.nextAttemptAt() != null);
      isTableDown = false;
      result(client.retryNow(JsonObject.of("id", id)));
      assertThat(delivered(id))
          .extracting(JobStatus::attempts, JobStatus::errors)
          .containsExactly(1, List.of());
      assertThat(logs.lines)
          .isNotEmpty()
          .allMatch(line -> line.endsWith("was deferred for 30 s, with no attempt spent"));
    }
  }
}
