package io.vertxretry.benchmark;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Retry;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Store;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Bus jobs of 200 bytes that fail twice 5 ms apart, with 100 submits in flight, from submit to
 * notify.
 */
public final class JobRates {
  static final String TARGET = "target";
  static final String DONE = "done";
  static final int IN_FLIGHT = 100;

  private static final String PADDING = "x".repeat(178);
  private static final JsonObject POLICY = JsonObject.of("attempts", 3, "delay", 5);

  /** On two cores, the JIT compiler is still taking a third of the CPU after 10 s. */
  private static final int WARM_UP_SECONDS = Integer.getInteger("peer.warmUp", 25);

  private static final int SAMPLES = 3;

  /** Each way to run the jobs, and how many of them make a sample of a few seconds. */
  private enum Way {
    PLAIN("The same messages around `Retry.run`", Store.MEMORY, 100_000),
    MEMORY("The verticle, memory", Store.MEMORY, 100_000),
    DB_SCHEDULER("db-scheduler on PostgreSQL", Store.POSTGRES, 4_000),
    POSTGRES("The verticle, PostgreSQL", Store.POSTGRES, 20_000),
    SQLITE("The verticle, SQLite", Store.SQLITE, 20_000);

    final String title;
    final Store store;
    final int jobs;

    Way(String title, Store store, int jobs) {
      this.title = title;
      this.store = store;
      this.jobs = jobs;
    }
  }

  private JobRates() {}

  static String compare(int passes) {
    Map<Way, List<Double>> rates = new EnumMap<>(Way.class);
    Map<Way, List<Double>> bytes = new EnumMap<>(Way.class);
    for (int pass = 0; pass < passes; pass++) {
      for (Way way : Way.values()) {
        List<Double> figures =
            SecondJvm.withStore(
                    way.store, store -> SecondJvm.run(JobRates.class, "2g", way.name(), store))
                .lines()
                .map(Double::valueOf)
                .toList();
        rates.computeIfAbsent(way, w -> new ArrayList<>()).add(figures.get(0));
        bytes.computeIfAbsent(way, w -> new ArrayList<>()).add(figures.get(1));
      }
    }
    StringBuilder table =
        new StringBuilder("| Run by | Jobs a second | Ratio | Allocated |\n|---|---|---|---|\n");
    rates.forEach(
        (way, samples) -> {
          Way beside = way.store == Store.MEMORY ? Way.PLAIN : Way.DB_SCHEDULER;
          table.append(
              "| %s | %s | %s | %s |%n"
                  .formatted(
                      way.title,
                      Spread.of("%,.0f", samples),
                      samples.equals(rates.get(beside))
                          ? ""
                          : Spread.ofRatios(samples, rates.get(beside)),
                      Spread.of("%.1f kB", bytes.get(way))));
        });
    return table.toString();
  }

  /**
   * The arguments are a {@link Way} and its store. It prints the rate, and the kilobytes allocated
   * for each job.
   */
  public static void main(String[] arguments) {
    SecondJvm.print(() -> measure(Way.valueOf(arguments[0]), arguments[1]));
  }

  private static String measure(Way way, String store) throws SQLException {
    Vertx vertx = Vertx.vertx();
    failTwice(vertx);
    Function<JsonObject, Future<?>> submit =
        way == Way.DB_SCHEDULER
            ? DbScheduler.start(
                vertx,
                store,
                (id, body) ->
                    vertx
                        .eventBus()
                        .publish(
                            DONE,
                            status(
                                id,
                                vertx
                                    .eventBus()
                                    .request(TARGET, new JsonObject(body))
                                    .await()
                                    .body())))
            : serve(vertx, way, store);
    Loop loop = new Loop(vertx);
    AtomicInteger serial = new AtomicInteger();
    Supplier<Double> sample =
        () -> {
          long start = System.nanoTime();
          loop.measure(
                  done -> {
                    countEndings(vertx, way.jobs, done);
                    Promise<Void> submitted = Promise.promise();
                    submitted.future().onFailure(done::tryFail);
                    Load.run(
                        way.jobs,
                        IN_FLIGHT,
                        i ->
                            submit.apply(
                                JsonObject.of("n", serial.incrementAndGet(), "text", PADDING)),
                        submitted);
                  })
              .await();
          return way.jobs * 1e9 / (System.nanoTime() - start);
        };
    for (long start = System.nanoTime();
        System.nanoTime() - start < TimeUnit.SECONDS.toNanos(WARM_UP_SECONDS); ) {
      Double unused = sample.get();
    }
    long bytes = Loop.allocatedByAll();
    double rate = Report.median(Stream.generate(sample).limit(SAMPLES).toList());
    return rate + "\n" + (Loop.allocatedByAll() - bytes) / 1e3 / SAMPLES / way.jobs;
  }

  private static void failTwice(Vertx vertx) {
    Map<Integer, Integer> calls = new HashMap<>();
    new Loop(vertx)
        .call(
            () ->
                vertx
                    .eventBus()
                    .<JsonObject>consumer(
                        TARGET,
                        message -> {
                          Integer job = message.body().getInteger("n");
                          if (calls.merge(job, 1, Integer::sum) < 3) {
                            message.fail(500, "not now");
                          } else {
                            calls.remove(job);
                            message.reply("ok");
                          }
                        }));
  }

  private static void countEndings(Vertx vertx, int jobs, Promise<Void> done) {
    int[] left = {jobs};
    MessageConsumer<JsonObject> endings = vertx.eventBus().consumer(DONE);
    endings.handler(
        status -> {
          if (!"succeeded".equals(status.body().getString("state"))) {
            done.tryFail("A job did not succeed: " + status.body());
          } else if (--left[0] == 0) {
            endings.unregister().onComplete(done);
          }
        });
  }

  private static Function<JsonObject, Future<?>> serve(Vertx vertx, Way way, String store) {
    if (way == Way.PLAIN) {
      Retry retry = Retry.create(vertx, RetryPolicy.fromJson(POLICY));
      new Loop(vertx)
          .call(
              () ->
                  vertx
                      .eventBus()
                      .<JsonObject>consumer(
                          RetryVerticle.ADDRESS, message -> runPlainly(vertx, retry, message)));
    } else {
      JsonObject config =
          JsonObject.of(
              "store", store, "maxJobs", 1_000_000, "policies", JsonObject.of("default", POLICY));
      vertx.deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config)).await();
    }
    DeliveryOptions submit = new DeliveryOptions().addHeader("action", "submit");
    return body ->
        vertx
            .eventBus()
            .request(
                RetryVerticle.ADDRESS,
                JsonObject.of(
                    "notify", DONE, "eventBus", JsonObject.of("address", TARGET, "body", body)),
                submit);
  }

  private static void runPlainly(Vertx vertx, Retry retry, Message<JsonObject> submit) {
    String id = UUID.randomUUID().toString();
    JsonObject target = submit.body().getJsonObject("eventBus");
    retry
        .run(() -> vertx.eventBus().request(target.getString("address"), target.getValue("body")))
        .onComplete(
            reply ->
                vertx
                    .eventBus()
                    .publish(
                        submit.body().getString("notify"),
                        status(id, reply.succeeded() ? reply.result().body() : null)));
    submit.reply(JsonObject.of("id", id));
  }

  static JsonObject status(String id, Object result) {
    return JsonObject.of(
        "id", id, "state", result == null ? "failed" : "succeeded", "result", result);
  }
}
