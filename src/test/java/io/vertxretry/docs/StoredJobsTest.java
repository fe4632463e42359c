package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.pgclient.PgBuilder;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.Retry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobException;
import io.vertxretry.service.JobMetrics;
import io.vertxretry.service.JobPage;
import io.vertxretry.service.JobStatus;
import io.vertxretry.service.Outbox;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.service.RetryVerticleOptions;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import io.vertxretry.testing.VirtualClock;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StoredJobsTest extends Examples {
  @TempDir Path directory;

  private String deploy(JsonObject config) {
    return result(
        vertx.deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config)));
  }

  @Test
  void theReadmesThreeWaysIn() {
    vertx.eventBus().consumer("prices", message -> message.reply(3));
    Servers server = Servers.start(vertx, Servers.status(200));
    String url = server.url("/");
    Retry retry = this.retry;
    // example: readme-web-client
    WebClient client = RetryWebClient.create(WebClient.create(vertx), retry);
    Future<HttpResponse<Buffer>> response = client.getAbs(url).send();
    // end
    assertThat(result(response).statusCode()).isEqualTo(200);
    String store = Store.SQLITE.create(directory);
    // example: readme-job
    JsonObject config = JsonObject.of("store", store); // "sqlite:jobs.db", or a PostgreSQL URI
    Future<String> id =
        vertx
            .deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config))
            .compose(deployed -> RetryClient.create(vertx).submit(Job.eventBus("prices", "tea")));
    // end
    eventually(
        () ->
            result(RetryClient.create(vertx).status(result(id))).state()
                == JobStatus.State.SUCCEEDED);
  }

  @Test
  void aStoredJobRunsInTheUsersOwnCode() {
    deploy(
        JsonObject.of(
            "store",
            Store.SQLITE.create(directory),
            "policies",
            JsonObject.of("default", JsonObject.of("delay", 1))));
    RetryClient client = RetryClient.create(vertx);
    // example: own-code
    vertx
        .eventBus()
        .<JsonObject>consumer(
            "receipts",
            message -> {
              String jobId = message.headers().get("vertx-retry-id"); // the same for each attempt
              save(jobId)
                  .onComplete(message::reply, error -> message.fail(500, error.getMessage()));
            });

    Future<Boolean> created =
        client.submitIfAbsent(
            Job.eventBus("receipts", JsonObject.of("order", 42)).withId("receipt-42"));
    // end
    assertThat(result(created)).isTrue();
    eventually(() -> "saved receipt-42".equals(result(client.status("receipt-42")).result()));
  }

  @Test
  void aJobIsEnqueuedInATransaction() {
    String store = Store.POSTGRES.create(directory);
    deploy(JsonObject.of("store", store));
    Store.sql(store, "CREATE TABLE orders (id int)");
    Pool pool = PgBuilder.pool().connectingTo(store).using(vertx).build();
    vertx.eventBus().consumer("receipts", message -> message.reply(log.add("sent")));
    Job job = Job.eventBus("receipts", 42);
    // example: outbox
    Future<String> jobId =
        pool.withTransaction(
            transaction ->
                transaction
                    .preparedQuery("INSERT INTO orders (id) VALUES ($1)")
                    .execute(Tuple.of(42))
                    .compose(inserted -> Outbox.submit(transaction, job)));
    // end
    assertThat(result(RetryClient.create(vertx).status(result(jobId))).target())
        .isEqualTo("receipts");
    Store.sql(store, Pages.blocks(Path.of("docs/stored-jobs.md"), "sql").get(0));
    eventually(() -> log.size() == 2);
  }

  @Test
  void aDayOfRetriesPassesOnAVirtualClock() {
    vertx.eventBus().consumer("receipts", message -> message.fail(500, "down"));
    // example: test-jobs
    VirtualClock clock = VirtualClock.create(vertx);
    JsonObject config = JsonObject.of("maxDeadline", "2d", "eventsAddress", "events");
    vertx
        .deployVerticle(
            new RetryVerticle(new RetryVerticleOptions().setClock(clock)),
            new DeploymentOptions().setConfig(config))
        .await();
    // Skip each wait as it begins.
    vertx
        .eventBus()
        .<JsonObject>consumer(
            "events",
            event -> {
              if (event.body().getString("event").equals("retryScheduled")) {
                clock.advance(ofMillis(event.body().getLong("waitMs")));
              }
            });

    Future<JobStatus> ending =
        RetryClient.create(vertx)
            .run(
                Job.eventBus("receipts", 42)
                    .withPolicy(JsonObject.of("attempts", 25, "delay", "1h")));
    // end
    assertThat(failure(ending)).hasMessageContaining("after 25 attempts");
    assertThat(clock.elapsed()).isEqualTo(Duration.ofDays(1));
  }

  @Test
  void theRunbook() {
    MeterRegistry registry = new SimpleMeterRegistry();
    // example: job-metrics
    RetryVerticle verticle =
        new RetryVerticle(new RetryVerticleOptions().setMetrics(JobMetrics.create(registry)));
    // end
    result(
        vertx.deployVerticle(
            verticle,
            new DeploymentOptions()
                .setConfig(JsonObject.of("store", Store.SQLITE.create(directory)))));
    RetryClient client = RetryClient.create(vertx);
    failure(
        client.run(
            Job.eventBus("nobody", 1)
                .withGroup("customer-7")
                .withPolicy(JsonObject.of("attempts", 1))));
    // example: stuck
    Future<JsonObject> stats = client.stats();
    Future<JobPage> waiting =
        client.list(JsonObject.of("target", "hooks.example.com:443", "state", "running"));
    // end
    assertThat(result(stats).getInteger("failed")).isOne();
    assertThat(result(waiting).jobs()).isEmpty();

    // example: outage
    JsonObject customer = JsonObject.of("group", "customer-7");
    Future<Void> paused = client.pause(customer);
    // end
    result(paused);
    // example: outage-over
    Future<Integer> replayed =
        client
            .resume(customer)
            .compose(resumed -> client.retryNow(customer))
            .compose(woken -> client.redriveAll(customer));
    // end
    assertThat(result(replayed)).isOne();
    // example: erase
    Future<Integer> erased = client.delete(JsonObject.of("group", "customer-7"));
    // end
    assertThat(result(erased)).isOne();
  }

  @Test
  void theManualsDdlServesARoleThatMayCreateNothing() throws IOException {
    String store = Store.POSTGRES.create(directory);
    Store.sql(store, Files.readString(Path.of("docs/postgresql.sql")));
    String made = Store.POSTGRES.create(directory);
    result(vertx.undeploy(deploy(JsonObject.of("store", made, "history", "1d"))));
    String shape =
        "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' UNION SELECT concat_ws(' ', table_name, column_name, data_type, column_default, is_nullable, collation_name) FROM information_schema.columns WHERE table_schema = 'public' ORDER BY 1";
    assertThat(Store.sql(store, shape)).isEqualTo(Store.sql(made, shape));

    Store.sql(
        store,
        "DROP TABLE vertx_retry_outbox, vertx_retry_limits; ALTER TABLE vertx_retry_jobs DROP history; DROP INDEX vertx_retry_due; CREATE ROLE modest LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO modest");
    try (Logs logs = new Logs()) {
      deploy(JsonObject.of("store", store.replace("postgres:", "modest:"), "history", "1d"));
      assertThat(logs.lines).filteredOn(line -> line.contains("lacks")).hasSize(4);
    }
    assertThat(failure(RetryClient.create(vertx).pause(JsonObject.of("group", "g"))))
        .hasMessageContaining("vertx_retry_limits");
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    assertThat(result(RetryClient.create(vertx).run(Job.eventBus("t", 1).withId("a"))).result())
        .isEqualTo("ok");
    assertThat(failure(RetryClient.create(vertx).attempts("a")))
        .hasMessageContaining("vertx_retry_jobs.history");
  }

  @Test
  void aCustomersDeliveriesAreShownAndResent() {
    deploy(JsonObject.of("store", Store.SQLITE.create(directory), "history", "30d"));
    RetryClient client = RetryClient.create(vertx);
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    IntStream.range(0, 21)
        .forEach(
            i -> result(client.run(Job.eventBus("t", i).withId("j" + i).withGroup("customer-7"))));
    Router router = Router.router(vertx);
    // example: history
    router
        .get("/customers/:customer/deliveries")
        .respond(
            route ->
                client
                    .list(
                        JsonObject.of(
                            "group",
                            route.pathParam("customer"),
                            "order",
                            "newest",
                            "limit",
                            20,
                            "after",
                            route.queryParams().get("after")))
                    .map(JobPage::toJson));
    router.get("/deliveries/:id/attempts").respond(route -> client.attempts(route.pathParam("id")));
    router
        .route()
        .failureHandler(
            route ->
                route
                    .response()
                    .setStatusCode(
                        route.failure() instanceof JobException refusal
                            ? refusal.code().number()
                            : 500)
                    .end());
    // end

    WebClient web =
        WebClient.create(
            vertx,
            new WebClientOptions()
                .setDefaultHost(Servers.HOST)
                .setDefaultPort(
                    result(vertx.createHttpServer().requestHandler(router).listen(0, Servers.HOST))
                        .actualPort()));
    JsonObject first =
        result(web.get("/customers/customer-7/deliveries").send()).bodyAsJsonObject();
    JsonObject last =
        result(web.get("/customers/customer-7/deliveries?after=" + first.getString("next")).send())
            .bodyAsJsonObject();
    assertThat(
            Stream.of(first, last)
                .map(page -> page.getJsonArray("jobs").getJsonObject(0).getString("id")))
        .containsExactly("j20", "j0");
    assertThat(result(web.get("/deliveries/j3/attempts").send()).bodyAsJsonArray()).hasSize(1);
    assertThat(
            Stream.of("/deliveries/nope/attempts", "/customers/c/deliveries?after=zz")
                .map(path -> result(web.get(path).send()).statusCode()))
        .containsExactly(404, 400);
    // example: resend
    Future<Integer> resent =
        client.resend(
            JsonObject.of(
                "group",
                "customer-7",
                "state",
                "succeeded",
                "since",
                "2026-01-05T09:00:00Z",
                "until",
                "2026-01-05T12:00:00Z"));
    // end
    assertThat(result(resent)).as("none is of that day").isZero();
    // example: limit
    Future<Void> limited =
        client.limit(JsonObject.of("target", "hooks.example.com:443", "perSecond", 5));
    // end
    result(limited);
    assertThat(result(client.limits())).hasSize(1);
  }
}
