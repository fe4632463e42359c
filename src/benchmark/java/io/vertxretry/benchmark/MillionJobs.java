package io.vertxretry.benchmark;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.Job;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A million jobs in a store, under a heap of 256 MB: an operator's calls while they wait, or their
 * drain once all are due.
 */
public final class MillionJobs {
  private static final int FEW = 10_000;
  private static final int MANY = Integer.getInteger("many", 1_000_000);
  private static final List<Store> STORES = List.of(Store.SQLITE, Store.POSTGRES);
  private static final int SAMPLES = 1_000;
  private static final JsonObject POLICY = JsonObject.of("attempts", 3, "delay", "10h");

  private final String store;

  /** With one event loop, the ticker shares the verticle's. */
  private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));

  private final Vertx remote = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
  private final RetryClient client = RetryClient.create(vertx);

  private final AtomicInteger delivered = new AtomicInteger();
  private volatile boolean up;
  private final String busy = serve(this::answer);
  private final String silent = serve(request -> {});
  private final String healthy = serve(request -> request.response().end());
  private String deployment;

  private MillionJobs(String store) {
    this.store = store;
  }

  static String operate() {
    return STORES.stream()
        .map(kind -> kind + "\n" + run(kind, "operate"))
        .collect(Collectors.joining("\n"));
  }

  static String drain(int passes) {
    Map<Store, List<List<Double>>> runs = new EnumMap<>(Store.class);
    for (int pass = 0; pass < passes; pass++) {
      for (Store kind : STORES) {
        runs.computeIfAbsent(kind, first -> new ArrayList<>())
            .add(run(kind, "drain").lines().map(Double::valueOf).toList());
      }
    }
    StringBuilder table =
        new StringBuilder(
            "| Store | All delivered in, s | Longest hold on the event loop, ms | A third host's job: median, ms | Worst, ms |\n|---|---|---|---|---|\n");
    runs.forEach(
        (kind, figures) ->
            table.append(
                IntStream.range(0, 4)
                    .mapToObj(
                        i -> Spread.of("%,.0f", figures.stream().map(run -> run.get(i)).toList()))
                    .collect(Collectors.joining(" | ", "| " + kind + " | ", " |\n"))));
    return table.toString();
  }

  private static String run(Store kind, String workload) {
    return SecondJvm.withStore(
        kind, store -> SecondJvm.run(MillionJobs.class, "256m", store, workload));
  }

  public static void main(String[] arguments) {
    MillionJobs jobs = new MillionJobs(arguments[0]);
    SecondJvm.print(arguments[1].equals("drain") ? jobs::timeDrain : jobs::timeOperator);
  }

  private String serve(Handler<HttpServerRequest> handler) {
    return Servers.HOST
        + ":"
        + remote
            .createHttpServer()
            .requestHandler(handler)
            .listen(0, Servers.HOST)
            .await()
            .actualPort();
  }

  private void answer(HttpServerRequest request) {
    remote.setTimer(
        1,
        id -> {
          delivered.addAndGet(up ? 1 : 0);
          request.response().setStatusCode(up ? 200 : 503).end();
        });
  }

  private void deploy() {
    JsonObject config =
        JsonObject.of(
            "store",
            store,
            "maxJobs",
            2 * MANY,
            "maxDeadline",
            "1d",
            "allowedHosts",
            JsonArray.of(busy, silent, healthy));
    deployment =
        vertx
            .deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config))
            .await();
  }

  private static Job job(String host) {
    return Job.http(HttpMethod.PUT, "http://" + host + "/", "x".repeat(200)).withPolicy(POLICY);
  }

  private void submitFew(Loop loop) {
    deploy();
    loop.measure(done -> Load.run(FEW, 100, i -> client.submit(job(busy).withId("job-" + i)), done))
        .await();
    Await.eventually(() -> !client.status("job-" + (FEW - 1)).await().errors().isEmpty());
  }

  private String timeOperator() {
    submitFew(new Loop(vertx));
    timeCalls();
    List<Double> few = timeCalls();
    whileStopped(this::copyRows);
    timeCalls();
    List<Double> many = timeCalls();
    long heap = Loop.liveHeap();

    StringBuilder text =
        new StringBuilder(
            String.format(
                Locale.ROOT,
                "| Waiting jobs | submit | status | abort by id | list |%n|---|---|---|---|---|%n%s%s",
                row(FEW, few),
                row(MANY, many)));
    return text.append(
            String.format(Locale.ROOT, "%nLive heap with %,d waiting: %,d MB%n", MANY, heap >> 20))
        .append(timeActions())
        .toString();
  }

  /** Times an operator's actions on a group of 100,000 among the rest, which are then deleted. */
  private String timeActions() {
    whileStopped(
        () ->
            Store.sql(
                store,
                "UPDATE vertx_retry_jobs SET job_group = 'g', state = 'failed', ready_at = NULL, expires_at = deadline_at, code = 502, message = '' WHERE id NOT LIKE 'job-%' AND state = 'running' AND serial % 10 = 0"));
    JsonObject group = JsonObject.of("group", "g");
    StringBuilder text = new StringBuilder(timed("the first stats", client::stats));
    text.append(timed("stats", client::stats));
    text.append(
        timed(
            "list by target",
            () -> client.list(JsonObject.of("target", busy)).map(page -> page.jobs().size())));
    text.append(
        timed(
            "list by a target with few jobs",
            () -> client.list(JsonObject.of("target", silent)).map(page -> page.jobs().size())));
    text.append(timed("redriveAll", () -> client.redriveAll(group)));
    text.append(timed("retryNow", () -> client.retryNow(group)));
    return text.append(timed("delete", () -> client.delete(group))).toString();
  }

  private String timed(String name, Supplier<Future<?>> action) {
    long start = System.nanoTime();
    Future<String> took =
        action
            .get()
            .map(
                answer ->
                    String.format(
                        Locale.ROOT,
                        "%n%s: %s in %.0f ms",
                        name,
                        answer instanceof JsonObject ? "answered" : answer,
                        (System.nanoTime() - start) / 1e6));
    List<Double> others = new ArrayList<>();
    while (!took.isComplete()) {
      vertx.timer(20).await();
      long submitted = System.nanoTime();
      client.run(job(healthy)).await();
      others.add((System.nanoTime() - submitted) / 1e6);
    }
    Collections.sort(others);
    return took.await()
        + (others.size() < 10
            ? ""
            : String.format(
                Locale.ROOT, "; p99 of other jobs %.0f ms", others.get(others.size() * 99 / 100)));
  }

  private static String row(int jobs, List<Double> millis) {
    return String.format(
        Locale.ROOT,
        "| %,d | %.2f ms | %.2f ms | %.2f ms | %.2f ms |%n",
        jobs,
        millis.get(0),
        millis.get(1),
        millis.get(2),
        millis.get(3));
  }

  private void whileStopped(Runnable change) {
    vertx.undeploy(deployment).await();
    change.run();
    deploy();
  }

  /**
   * Makes the rest as copies of those that were submitted, with random ids, which takes seconds and
   * not minutes.
   */
  private void copyRows() {
    boolean isFile = store.startsWith("sqlite:");
    String columns =
        "service, target, labels, weight, started_at, deadline_at, due_at, ready_at, attempts, errors, last_wait"
            + (isFile ? "" : ", job");
    Store.sql(
        store,
        "WITH RECURSIVE copies (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM copies WHERE n < "
            + MANY / FEW
            + ") INSERT INTO vertx_retry_jobs (id, "
            + columns
            + ") SELECT "
            + (isFile ? "lower(hex(randomblob(18)))" : "gen_random_uuid()")
            + ", "
            + columns
            + " FROM vertx_retry_jobs, copies WHERE id LIKE 'job-%'");
    Store.sql(
        store,
        "UPDATE vertx_retry_services SET unfinished = (SELECT count(*) FROM vertx_retry_jobs WHERE state = 'running')");
    if (isFile) {
      Store.sql(
          store,
          "INSERT OR IGNORE INTO vertx_retry_bodies (serial, job) SELECT serial, (SELECT job FROM vertx_retry_bodies ORDER BY serial LIMIT 1) FROM vertx_retry_jobs");
    }
  }

  /** Returns the median milliseconds of submit, status, abort and list, called one at a time. */
  private List<Double> timeCalls() {
    List<List<Double>> took = Stream.<List<Double>>generate(ArrayList::new).limit(4).toList();
    for (int i = 0; i < SAMPLES; i++) {
      String id = UUID.randomUUID().toString();
      String waiting = "job-" + i * 7 % FEW;
      List<Supplier<Future<?>>> calls =
          List.of(
              () -> client.submit(job(busy).withId(id)),
              () -> client.status(waiting),
              () -> client.abort(id),
              () -> client.list(JsonObject.of("state", "running")));
      for (int call = 0; call < calls.size(); call++) {
        long start = System.nanoTime();
        calls.get(call).get().await();
        took.get(call).add((System.nanoTime() - start) / 1e6);
      }
    }
    return took.stream().map(Report::median).toList();
  }

  /**
   * All fall due together, beside 10,000 for a host that never answers. It gives the four figures
   * of the table.
   */
  private String timeDrain() {
    Loop loop = new Loop(vertx);
    submitFew(loop);
    loop.measure(done -> Load.run(FEW, 100, i -> client.submit(job(silent)), done)).await();
    whileStopped(
        () -> {
          up = true;
          Store.sql(
              store,
              "UPDATE vertx_retry_jobs SET due_at = 1, ready_at = 1 WHERE ready_at IS NOT NULL");
          copyRows();
        });
    long start = System.nanoTime();
    AtomicLong longestHold = new AtomicLong();
    long[] lastTick = {loop.call(Loop::cpuNanos)};
    loop.call(
        () ->
            vertx.setPeriodic(
                1,
                id -> {
                  long now = Loop.cpuNanos();
                  longestHold.accumulateAndGet(now - lastTick[0], Math::max);
                  lastTick[0] = now;
                }));
    List<Double> others = new ArrayList<>();
    while (delivered.get() < MANY) {
      long submitted = System.nanoTime();
      client.run(job(healthy)).await();
      others.add((System.nanoTime() - submitted) / 1e6);
      vertx.timer(200).await();
    }
    return (System.nanoTime() - start) / 1e9
        + "\n"
        + longestHold.get() / 1e6
        + "\n"
        + Report.median(others)
        + "\n"
        + Collections.max(others);
  }
}
