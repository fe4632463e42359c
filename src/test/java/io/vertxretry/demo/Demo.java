package io.vertxretry.demo;

import static java.time.Duration.ofMillis;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.VerticleBase;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.Operation;
import io.vertxretry.Retry;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobStatus;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;

/** A verticle that calls a flaky server of its own. Run it with {@code mvn -q -Pdemo}. */
public final class Demo extends VerticleBase {
  private static final java.util.logging.Logger LOG =
      java.util.logging.Logger.getLogger("io.vertxretry");
  private static final String HOST = "127.0.0.1";
  private static final JsonObject POLICY = JsonObject.of("attempts", 5, "minDelay", "200ms");

  private final Timeline timeline = new Timeline();
  private final Map<String, Integer> requests = new HashMap<>();
  private Retry retry;
  private WebClient client;
  private int port;
  private boolean customerIsUp;
  private long nextAllowed = System.nanoTime();

  public static void main(String[] arguments) {
    // The line that the verticle logs as it starts would break the timeline up.
    LOG.setLevel(java.util.logging.Level.WARNING);
    Vertx vertx = Vertx.vertx();
    try {
      vertx.deployVerticle(new Demo()).await();
    } finally {
      vertx.close().await();
    }
  }

  @Override
  public Future<?> start() {
    retry = Retry.create(vertx, RetryPolicy.fromJson(POLICY)).withListener(timeline);
    client = WebClient.create(vertx);
    return vertx
        .createHttpServer()
        .requestHandler(this::serve)
        .listen(0, HOST)
        .andThen(listening -> port = listening.succeeded() ? listening.result().actualPort() : 0)
        .compose(v -> retriedCall())
        .compose(v -> abortByPromise())
        .compose(v -> abortOverTheBus())
        .compose(v -> hedgedCall())
        .compose(v -> job())
        .compose(v -> inDirectory(this::outliveARestart))
        .compose(v -> inDirectory(this::sendNow))
        .compose(v -> paced());
  }

  /** Each path fails twice before it answers, but /down always fails, and /slow hangs once. */
  private void serve(HttpServerRequest request) {
    int count = requests.merge(request.path(), 1, Integer::sum);
    if (request.path().equals("/slow") && count == 1) {
      return;
    }
    if (request.path().equals("/limited")) {
      boolean isTooSoon = System.nanoTime() - nextAllowed < 0;
      nextAllowed = isTooSoon ? nextAllowed : System.nanoTime() + 100_000_000;
      request.response().setStatusCode(isTooSoon ? 429 : 200).end();
      return;
    }
    boolean up =
        (customerIsUp && request.path().equals("/customer"))
            || request.path().equals("/slow")
            || (count > 2 && !request.path().equals("/down"));
    request.response().setStatusCode(up ? 200 : 503).end(up ? "hello" : "busy");
  }

  private Future<HttpResponse<Buffer>> get(String path, TaskOptions options) {
    return HttpRetry.create(client, retry).send(client.get(port, HOST, path), options);
  }

  private Future<?> retriedCall() {
    timeline.scene("1. A GET from a server that fails twice");
    return get("/flaky", new TaskOptions()).onSuccess(this::showResponse);
  }

  private void showResponse(HttpResponse<Buffer> response) {
    timeline.say("succeeded: " + response.statusCode() + " " + response.bodyAsString());
  }

  private Future<?> hedgedCall() {
    timeline.scene("4. A GET that hangs, hedged after 100 ms");
    return RetryWebClient.create(client, retry.with(p -> p.withHedging(ofMillis(100))))
        .get(port, HOST, "/slow")
        .send()
        .onSuccess(this::showResponse);
  }

  private Future<?> abortByPromise() {
    timeline.scene("2. A GET from a server that is down, aborted by a Promise");
    Promise<String> signal = Promise.promise();
    vertx.setTimer(
        400,
        timer -> {
          timeline.say("completing the promise");
          signal.complete("the user left");
        });
    return showAbort(get("/down", new TaskOptions().setSignal(signal)));
  }

  private Future<?> abortOverTheBus() {
    timeline.scene("3. The same, aborted by a message on the event bus");
    vertx.setTimer(
        400,
        timer -> {
          timeline.say("publishing \"order-42\" to " + Retry.ABORT_ADDRESS);
          vertx.eventBus().publish(Retry.ABORT_ADDRESS, "order-42");
        });
    return showAbort(get("/down", new TaskOptions().setId("order-42")));
  }

  private Future<?> showAbort(Future<?> task) {
    return task.transform(
        ending -> {
          if (!(ending.cause() instanceof TaskAbortedException aborted)) {
            return Future.failedFuture(
                new IllegalStateException("The task was not aborted", ending.cause()));
          }
          timeline.say("aborted: " + aborted.reason());
          return Future.succeededFuture();
        });
  }

  private Future<String> deploy(String store) {
    JsonObject config =
        JsonObject.of(
            "store",
            store,
            "allowedHosts",
            JsonArray.of(HOST + ":" + port),
            "eventsAddress",
            "demo.events",
            "throttleOn",
            429);
    return vertx.deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config));
  }

  private Future<JobStatus> run(String path, JsonObject policy) {
    return RetryClient.create(vertx)
        .run(
            Job.http(HttpMethod.GET, "http://" + HOST + ":" + port + path)
                .withId(path.substring(1))
                .withPolicy(policy))
        .onSuccess(
            status ->
                timeline.say(status + ": " + ((JsonObject) status.result()).getString("body")));
  }

  private Future<?> job() {
    vertx
        .eventBus()
        .<JsonObject>consumer("demo.events", event -> timeline.onJobEvent(event.body()));
    return deploy("memory")
        .compose(
            deployment -> {
              timeline.scene("5. A job sent to the helper verticle");
              return run("/job-1", POLICY).eventually(() -> vertx.undeploy(deployment));
            });
  }

  private Future<?> inDirectory(Function<String, Future<?>> scene) {
    return vertx
        .fileSystem()
        .createTempDirectory("vertx-retry-demo")
        .compose(
            directory ->
                scene
                    .apply("sqlite:" + directory + "/jobs.db")
                    .eventually(() -> vertx.fileSystem().deleteRecursive(directory)));
  }

  private Future<?> outliveARestart(String store) {
    return deploy(store)
        .compose(
            first -> {
              timeline.scene("6. A job in SQLite that outlives a restart of its verticle");
              Future<JobStatus> job =
                  run("/job-2", JsonObject.of("delays", JsonArray.of("1s", "200ms")));
              return vertx
                  .timer(400)
                  .compose(v -> vertx.undeploy(first))
                  .onSuccess(v -> timeline.say("the verticle has stopped"))
                  .compose(v -> deploy(store))
                  .onSuccess(v -> timeline.say("a new one has started on the same file"))
                  .compose(second -> job.eventually(() -> vertx.undeploy(second)));
            });
  }

  private Future<?> sendNow(String store) {
    RetryClient jobs = RetryClient.create(vertx);
    return deploy(store)
        .compose(
            deployment -> {
              timeline.scene("7. A host is down, comes back, and an operator sends its job now");
              Future<JobStatus> job = run("/customer", JsonObject.of("delay", "30m"));
              return vertx
                  .timer(400)
                  .compose(v -> jobs.stats())
                  .compose(
                      stats -> {
                        timeline.say("stats: " + stats.getJsonArray("targets"));
                        timeline.say("the host is back: calling retryNow");
                        customerIsUp = true;
                        return retryOnceItWaits(jobs);
                      })
                  .compose(count -> job)
                  .eventually(() -> vertx.undeploy(deployment));
            });
  }

  private Future<Integer> retryOnceItWaits(RetryClient jobs) {
    return Retry.create(vertx)
        .run(
            Operation.of(() -> jobs.retryNow(JsonObject.of("target", HOST + ":" + port)))
                .retryIfResult(count -> count == 0));
  }

  private Future<?> paced() {
    LOG.setLevel(java.util.logging.Level.SEVERE);
    return deploy("memory")
        .compose(
            deployment -> {
              timeline.scene(
                  "8. Twelve jobs of one attempt each, for a receiver that takes ten a second");
              Job job =
                  Job.http(HttpMethod.GET, "http://" + HOST + ":" + port + "/limited")
                      .withPolicy(JsonObject.of("attempts", 1));
              return Future.all(
                      IntStream.range(0, 12)
                          .mapToObj(
                              i ->
                                  RetryClient.create(vertx)
                                      .run(job.withId("paced-" + i))
                                      .onSuccess(status -> timeline.say(status.toString())))
                          .toList())
                  .onSuccess(
                      all ->
                          timeline.say(
                              "all were delivered, in " + requests.get("/limited") + " requests"))
                  .eventually(() -> vertx.undeploy(deployment));
            });
  }
}
