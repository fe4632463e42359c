package io.vertxretry.benchmark;

import com.standardwebhooks.Webhook;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.Job;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.service.RetryVerticleOptions;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Collections;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Signed POSTs of 1 kB of JSON that succeed at once, with 100 submits in flight. The receiver is in
 * the first JVM, so its cost is not counted.
 */
public final class Webhooks {
  private static final String SECRET = "whsec_" + Base64.getEncoder().encodeToString(new byte[24]);
  private static final int WARM_UP_SECONDS = Integer.getInteger("peer.warmUp", 45);
  private static final int SECONDS = 6;
  private static final int CONNECTIONS = 64;
  private static final List<String> FORMATS =
      List.of("%,.0f", "%,.0f \u00b5s", "%,.0f \u00b5s", "%,.1f kB", "%,.1f kB", "%,.1f kB");

  private enum Way {
    PLAIN("A plain client, with no store", Store.MEMORY),
    DB_SCHEDULER("db-scheduler on PostgreSQL", Store.POSTGRES),
    POSTGRES("The verticle, PostgreSQL", Store.POSTGRES),
    POSTGRES_HISTORY("The verticle, PostgreSQL, with history", Store.POSTGRES),
    SQLITE("The verticle, SQLite", Store.SQLITE),
    SQLITE_HISTORY("The verticle, SQLite, with history", Store.SQLITE);
    final String title;
    final Store store;

    Way(String title, Store store) {
      this.title = title;
      this.store = store;
    }
  }

  private Webhooks() {}

  /** {@code ways} is a pattern of the names of {@link Way}. */
  static String compare(int passes, String ways) {
    Vertx remote = Vertx.vertx();
    int port =
        remote
            .createHttpServer()
            .requestHandler(
                request -> {
                  request.connection().exceptionHandler(exited -> {});
                  request.end().onSuccess(read -> request.response().end());
                })
            .listen(0, Servers.HOST)
            .await()
            .actualPort();
    Map<Way, List<List<Double>>> runs = new EnumMap<>(Way.class);
    for (int pass = 0; pass < passes; pass++) {
      for (Way way : Stream.of(Way.values()).filter(each -> each.name().matches(ways)).toList()) {
        String figures =
            SecondJvm.withStore(
                way.store,
                store ->
                    SecondJvm.run(
                        Webhooks.class,
                        "2g",
                        way.name(),
                        store,
                        "http://localhost:" + port + "/in"));
        runs.computeIfAbsent(way, first -> new ArrayList<>())
            .add(figures.lines().map(Double::valueOf).toList());
      }
    }
    remote.close().await();
    BiFunction<Way, Integer, List<Double>> column =
        (way, i) -> runs.get(way).stream().map(run -> run.get(i)).toList();
    StringBuilder table =
        new StringBuilder(
            "| Sent by | Webhooks a second | CPU of the JVM | CPU of PostgreSQL | Allocated | WAL | Disk | Rate / db-scheduler's | Bytes / the plain client's |\n"
                + "|---".repeat(9)
                + "|\n");
    for (Way way : runs.keySet()) {
      table.append("| ").append(way.title);
      for (int i = 0; i < FORMATS.size(); i++) {
        table
            .append(" | ")
            .append(
                Collections.max(column.apply(way, i)) == 0
                    ? ""
                    : Spread.of(FORMATS.get(i), column.apply(way, i)));
      }
      table
          .append(" | ")
          .append(
              runs.containsKey(Way.DB_SCHEDULER)
                  ? Spread.ofRatios(column.apply(way, 0), column.apply(Way.DB_SCHEDULER, 0))
                  : "");
      table
          .append(" | ")
          .append(
              runs.containsKey(Way.PLAIN)
                  ? Spread.ofRatios(column.apply(way, 3), column.apply(Way.PLAIN, 3))
                  : "")
          .append(" |\n");
    }
    return table.toString();
  }

  /**
   * The arguments are a {@link Way}, its store and the receiver's URL. It prints the table's
   * figures.
   */
  public static void main(String[] arguments) {
    SecondJvm.print(() -> measure(Way.valueOf(arguments[0]), arguments[1], arguments[2]));
  }

  private static String measure(Way way, String store, String url) throws SQLException {
    Vertx vertx = Vertx.vertx();
    Loop loop = new Loop(vertx);
    AtomicLong ended = new AtomicLong();
    vertx
        .eventBus()
        .<JsonObject>consumer(
            JobRates.DONE,
            status ->
                ended.addAndGet("succeeded".equals(status.body().getString("state")) ? 1 : 0));
    HttpClient http =
        loop.call(() -> vertx.createHttpClient(new PoolOptions().setHttp1MaxSize(CONNECTIONS)));
    BiFunction<String, String, Future<?>> post =
        (id, body) -> {
          RequestOptions options =
              new RequestOptions()
                  .setMethod(HttpMethod.POST)
                  .setAbsoluteURI(url)
                  .putHeader("Content-Type", "application/json");
          sign(options.getHeaders(), id, body);
          return http.request(options)
              .compose(
                  request ->
                      request
                          .send(body)
                          .expecting(HttpResponseExpectation.SC_OK)
                          .compose(HttpClientResponse::body))
              .onSuccess(answer -> ended.incrementAndGet());
        };
    Function<JsonObject, Future<?>> submit =
        switch (way) {
          case PLAIN -> event -> post.apply(UUID.randomUUID().toString(), event.encode());
          case DB_SCHEDULER ->
              DbScheduler.start(vertx, store, (id, body) -> post.apply(id, body).await());
          default -> deploy(vertx, store, url, way.name().endsWith("HISTORY"));
        };
    Promise<Void> load = Promise.promise();
    AtomicLong submitted = new AtomicLong();
    // A backlog would pass for a rate, so the submits wait for the deliveries.
    Supplier<Future<?>> next = () -> submit.apply(event(submitted.incrementAndGet()));
    loop.context.runOnContext(
        v ->
            Load.run(
                Integer.MAX_VALUE,
                JobRates.IN_FLIGHT,
                i ->
                    submitted.get() - ended.get() > 1_000
                        ? vertx
                            .timer(20)
                            .compose(
                                due ->
                                    submitted.get() - ended.get() > 1_000
                                        ? Future.succeededFuture()
                                        : next.get().mapEmpty())
                        : next.get(),
                load));
    // The plain client has little code to compile.
    vertx.timer(way == Way.PLAIN ? WARM_UP_SECONDS / 3 : WARM_UP_SECONDS, TimeUnit.SECONDS).await();
    double[] before = meters(store, ended);
    vertx.timer(SECONDS, TimeUnit.SECONDS).await();
    double[] after = meters(store, ended);
    if (load.future().failed()) {
      throw new IllegalStateException(load.future().cause());
    }
    double jobs = after[0] - before[0];
    return jobs / (after[1] - before[1])
        + "\n"
        + IntStream.range(2, after.length)
            .mapToObj(i -> (after[i] - before[i]) / jobs + "\n")
            .collect(Collectors.joining());
  }

  /**
   * Reads the jobs, the seconds, the two CPU times in microseconds, and the kilobytes of heap, of
   * WAL and of disk.
   */
  private static double[] meters(String store, AtomicLong ended) {
    boolean isPostgres = store.startsWith("postgres");
    double wal =
        isPostgres
            ? Double.parseDouble(Store.sql(store, "SELECT pg_current_wal_lsn() - '0/0'").get(0))
            : 0;
    double disk =
        isPostgres
            ? Double.parseDouble(
                Store.sql(
                        store,
                        "SELECT pg_total_relation_size(oid) FROM pg_class WHERE relname IN ('vertx_retry_jobs', 'scheduled_tasks')")
                    .get(0))
            : (double) new java.io.File(store.replace("sqlite:", "")).length();
    Stream<ProcessHandle> database =
        !isPostgres
            ? Stream.empty()
            : ProcessHandle.of(
                    Long.parseLong(
                        Store.sql(
                                store,
                                "SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'")
                            .get(0)))
                .flatMap(ProcessHandle::parent)
                .orElseThrow()
                .children();
    return new double[] {
      (double) ended.get(),
      System.nanoTime() / 1e9,
      micros(Stream.of(ProcessHandle.current())),
      micros(database),
      Loop.allocatedByAll() / 1e3,
      wal / 1e3,
      disk / 1e3
    };
  }

  private static double micros(Stream<ProcessHandle> processes) {
    return processes
            .flatMap(process -> process.info().totalCpuDuration().stream())
            .mapToLong(Duration::toNanos)
            .sum()
        / 1e3;
  }

  private static Function<JsonObject, Future<?>> deploy(
      Vertx vertx, String store, String url, boolean history) {
    JsonObject config =
        JsonObject.of("store", store, "allowedHosts", "*", "allowedNetworks", Servers.HOST);
    RetryVerticleOptions options =
        new RetryVerticleOptions()
            .setBeforeHttpAttempt(
                attempt -> {
                  sign(attempt.headers(), attempt.jobId(), attempt.body().toString());
                  return Future.succeededFuture();
                });
    vertx
        .deployVerticle(
            new RetryVerticle(options),
            new DeploymentOptions()
                .setConfig(
                    history
                        ? config
                            .put("history", System.getProperty("peer.history", "30d"))
                            .put("resultTtl", 1)
                        : config))
        .await();
    RetryClient client = RetryClient.create(vertx);
    return event ->
        client.submit(
            Job.http(HttpMethod.POST, url, event)
                .withGroup("customer-" + event.getLong("n") % 100)
                .withNotify(JobRates.DONE)
                .withIdempotent());
  }

  private static void sign(MultiMap headers, String id, String body) {
    long now = System.currentTimeMillis() / 1000;
    try {
      headers
          .set("webhook-id", id)
          .set("webhook-timestamp", Long.toString(now))
          .set("webhook-signature", new Webhook(SECRET).sign(id, now, body));
    } catch (Exception badSecret) {
      throw new IllegalStateException(badSecret);
    }
  }

  private static JsonObject event(long number) {
    JsonArray lines = new JsonArray();
    for (int i = 0; i < 10; i++) {
      lines.add(
          JsonObject.of(
              "sku",
              "TEA-EARL-GREY-250G",
              "name",
              "Earl Grey, loose leaf, in a tin",
              "quantity",
              i,
              "cents",
              1250));
    }
    return JsonObject.of("type", "order.paid", "n", number, "lines", lines);
  }
}
