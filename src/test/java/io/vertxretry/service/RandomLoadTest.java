package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Await;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.Relay;
import io.vertxretry.support.Seeds;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Every action at random, on one to three nodes that are redeployed, stalled and cut off. {@code
 * -Dseconds} sets its length.
 */
class RandomLoadTest extends ServiceRig {
  private static final int MAX_JOBS = 200;
  private static final int IDS = 60;

  private final SplittableRandom random = new SplittableRandom(Long.getLong("seed", 1));
  private final Map<String, Integer> arrivals = new ConcurrentHashMap<>();
  private final Map<String, Integer> endings = new ConcurrentHashMap<>();
  private final Map<String, Integer> counts = new ConcurrentSkipListMap<>();
  private final List<String> violations = new CopyOnWriteArrayList<>();

  /**
   * For each id, the numbers of the acknowledged jobs that have had it. Only ids that begin with
   * "keyed" are redriven.
   */
  private final Map<String, Set<Integer>> accepted = new ConcurrentHashMap<>();

  private final Map<String, Integer> created = new ConcurrentHashMap<>();
  private final Set<String> committed = ConcurrentHashMap.newKeySet();
  private final AtomicInteger pending = new AtomicInteger();
  private final AtomicInteger hookCalls = new AtomicInteger();
  private Servers target;
  private String store;
  private int jobs;

  @ParameterizedTest
  @CsvSource({"SQLITE, 1", "SQLITE, 3", "POSTGRES, 1", "POSTGRES, 2", "POSTGRES, 3"})
  void everyPromiseHolds(Store kind, int size) throws SQLException {
    target =
        Servers.start(
            vertx,
            request -> {
              int fate =
                  Math.floorMod(
                      (request.path() + arrivals.merge(request.path(), 1, Integer::sum)).hashCode()
                          * 31,
                      10);
              vertx.setTimer(
                  1 + 4L * fate,
                  due ->
                      request
                          .response()
                          .setStatusCode(
                              fate < 1 && request.path().hashCode() % 4 == 0
                                  ? 429
                                  : fate < 3 ? 503 : fate < 6 ? 400 : 200)
                          .end());
            });
    store = kind.create(directory);
    Relay relay = kind == Store.POSTGRES ? new Relay(vertx, Postgres.shared().port) : null;
    JsonObject config =
        JsonObject.of(
            "store",
            relay == null ? store : store.replace(":" + Postgres.shared().port, ":" + relay.port),
            "allowedHosts",
            Servers.HOST + ":" + target.port,
            "maxJobs",
            MAX_JOBS,
            "maxPerTarget",
            8,
            "throttleOn",
            429,
            "resultTtl",
            "1h");
    List<Vertx> nodes = Stream.generate(this::node).limit(size).toList();
    List<Future<String>> deployed =
        new ArrayList<>(nodes.stream().map(node -> Await.settled(deploy(node, config))).toList());
    try (Logs logs = new Logs()) {
      long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(Long.getLong("seconds", 2));
      while (System.nanoTime() < end) {
        int at = random.nextInt(size);
        Vertx node = nodes.get(at);
        int roll = random.nextInt(1000);
        if (roll < 2 && deployed.get(at).isComplete()) {
          deployed.set(
              at,
              deployed.get(at).compose(node::undeploy).transform(stopped -> deploy(node, config)));
        } else if (roll < 5 && relay != null) {
          relay
              .cutAt(
                  "keyed",
                  random.nextBoolean() ? Relay.Cut.BEFORE_THE_SERVER : Relay.Cut.AFTER_THE_SERVER)
              .onSuccess(cut -> count("cut"));
        } else if (roll < 15 && relay != null) {
          outbox();
        } else if (roll < 35 && relay != null && !OS.WINDOWS.isCurrentOs()) {
          raceWithAStall(RetryClient.create(node), RetryClient.create(Seeds.pick(random, nodes)));
        } else if (roll < 200) {
          race(RetryClient.create(node), RetryClient.create(Seeds.pick(random, nodes)));
        } else {
          act(RetryClient.create(node));
        }
        eventually(() -> pending.get() < 16);
        java.util.concurrent.locks.LockSupport.parkNanos(300_000);
      }
      if (relay != null) {
        relay.cutAt("no such text", Relay.Cut.DELAYED);
      }
      eventually(() -> pending.get() == 0);
      for (int at = 0; at < size; at++) {
        if (Await.settled(deployed.get(at)).failed()) {
          deployed.set(at, Await.settled(deploy(nodes.get(at), config)));
        }
      }
      check(RetryClient.create(nodes.get(0)));
      for (int at = 0; at < size; at++) {
        result(nodes.get(at).undeploy(result(deployed.get(at))));
      }
      assertThat(logs.levels).doesNotContain("SEVERE");
    }
    assertThat(Store.sql(store, "SELECT unfinished FROM vertx_retry_services"))
        .as("the count that 1.1 reads")
        .containsExactly("0");
    System.out.println(kind + ", " + size + " nodes: " + counts);
  }

  private Vertx node() {
    Vertx node = newNode(new VertxOptions());
    node.eventBus().consumer("refuses", message -> message.fail(400, "no"));
    node.eventBus()
        .<JsonObject>consumer(
            "ended",
            status -> {
              JobStatus job = JobStatus.fromJson(status.body());
              if (job.id().startsWith("once") && job.state() != JobStatus.State.ABORTED) {
                endings.merge(job.id(), 1, Integer::sum);
              }
            });
    return node;
  }

  private Future<String> deploy(Vertx node, JsonObject config) {
    count("deploy");
    return node.deployVerticle(
        new RetryVerticle(
            new RetryVerticleOptions()
                .setBeforeHttpAttempt(
                    attempt ->
                        hookCalls.incrementAndGet() % 10 == 0
                            ? attempt.defer(Duration.ZERO)
                            : Future.succeededFuture())),
        new DeploymentOptions().setConfig(config));
  }

  private void count(String what) {
    counts.merge(what, 1, Integer::sum);
  }

  private Job job(String id, int number) {
    Job job =
        Job.http(HttpMethod.POST, target.url("/" + id + "/" + number), "body")
            .withId(id)
            .withGroup(groupOf(id))
            .withNotify("ended")
            .withPolicy(JsonObject.of("attempts", 2, "delay", random.nextBoolean() ? 5 : 300));
    return id.startsWith("keyed") || id.startsWith("spare") ? job.withIdempotent() : job;
  }

  private static String groupOf(String id) {
    return id.substring(0, 4) + id.charAt(id.length() - 1);
  }

  private void act(RetryClient node) {
    int number = ++jobs;
    String id =
        Seeds.pick(random, List.of("plain", "keyed", "keyed", "spare")) + random.nextInt(IDS);
    String keyed = "keyed" + random.nextInt(IDS);
    String once = "once" + number / 40;
    Map<String, Set<Integer>> before = new HashMap<>();
    accepted.forEach(
        (other, numbers) -> {
          if (other.startsWith("plain") && groupOf(other).equals(groupOf(id))) {
            before.put(other, Set.copyOf(numbers));
          }
        });
    JsonObject scope =
        random.nextInt(10) == 0
            ? JsonObject.of("target", Servers.HOST + ":" + target.port)
            : JsonObject.of("group", groupOf(id));
    switch (random.nextInt(24)) {
      case 20 -> call("pause", node.pause(scope));
      case 21, 22 -> call("resume", node.resume(scope));
      case 23 ->
          call(
              "limit",
              node.limit(
                  scope.put("perSecond", random.nextBoolean() ? null : random.nextInt(1, 100))));
      case 0, 1 ->
          call(
              "abort",
              node.abort(id).compose(count -> holds(node, id, before.getOrDefault(id, Set.of()))));
      case 2 ->
          call(
              "abortGroup",
              node.abortGroup(groupOf(id))
                  .compose(
                      count ->
                          Future.join(
                              before.keySet().stream()
                                  .map(each -> holds(node, each, before.get(each)))
                                  .toList())));
      case 3, 4, 5, 6 -> call("redrive", node.redrive(keyed));
      case 7 -> call("redriveAll", node.redriveAll(JsonObject.of("group", groupOf(keyed))));
      case 8 -> call("retryNow", node.retryNow(JsonObject.of("group", groupOf(id))));
      case 9 -> call("delete", node.delete(JsonObject.of("group", "spar" + number % 10)));
      case 10, 11 ->
          call(
              "submitIfAbsent",
              node.submitIfAbsent(job(once, 0))
                  .onSuccess(isNew -> created.merge(once, isNew ? 1 : 0, Integer::sum)));
      default ->
          call(
              "submit",
              node.submit(job(id, number))
                  .onSuccess(
                      done ->
                          accepted.compute(
                              id,
                              (key, numbers) ->
                                  Stream.concat(
                                          Stream.of(number),
                                          numbers == null
                                              ? Stream.empty()
                                              : numbers.stream().filter(old -> old > number - 2000))
                                      .collect(Collectors.toSet()))));
    }
  }

  /** Redrives and resubmits of a few ids, whose jobs fail at once. */
  private void race(RetryClient one, RetryClient other) {
    for (int i = 0; i < 8; i++) {
      String id = "race" + random.nextInt(3);
      call("submit", other.submit(Job.eventBus("refuses", 1).withId(id)));
      call("redrive", one.redrive(id));
    }
  }

  /** Stalls a session between its snapshot and its row lock, while other nodes commit. */
  private void raceWithAStall(RetryClient one, RetryClient other) throws SQLException {
    List<String> waiting;
    try (Connection blocker = DriverManager.getConnection(Store.jdbcUrl(store));
        Statement sql = blocker.createStatement()) {
      sql.execute(
          "BEGIN; SELECT FROM vertx_retry_jobs WHERE id LIKE 'race%' FOR UPDATE SKIP LOCKED");
      race(one, other);
      waiting =
          Store.sql(
              store,
              """
              SELECT pid FROM pg_stat_activity WHERE datname = current_database()
              AND wait_event_type = 'Lock' ORDER BY query_start DESC LIMIT 1""");
      waiting.forEach(pid -> Jvm.run("sh", "-c", "kill -STOP " + pid + " || true"));
    }
    for (String pid : waiting) {
      Jvm.run("sh", "-c", "sleep 0.1; kill -CONT " + pid + " || true");
      count("stall");
    }
  }

  private void outbox() {
    String id = "box" + ++jobs;
    boolean commits = random.nextBoolean();
    Store.sql(
        store,
        "BEGIN; INSERT INTO vertx_retry_outbox (job) VALUES ('"
            + job(id, 0).toJson().encode()
            + "'); "
            + (commits ? "COMMIT" : "ROLLBACK"));
    count("outbox");
    if (commits) {
      committed.add(id);
    }
  }

  private void call(String action, Future<?> call) {
    pending.incrementAndGet();
    call.onComplete(
        outcome -> {
          if (outcome.succeeded()) {
            count(action);
          }
          if (outcome.cause() instanceof JobException refusal
              && List.of(400, 500).contains(refusal.code().number())) {
            violations.add(action + ": " + refusal);
          }
          pending.decrementAndGet();
        });
  }

  /** No job that was acknowledged before an abort may be running after it. */
  private Future<?> holds(RetryClient node, String id, Set<Integer> before) {
    return node.status(id)
        .compose(
            status ->
                status.state() != JobStatus.State.RUNNING
                    ? Future.succeededFuture()
                    : node.job(id)
                        .compose(
                            job ->
                                node.status(id)
                                    .map(
                                        again -> {
                                          String url =
                                              job.toJson().getJsonObject("http").getString("url");
                                          boolean isSame =
                                              again.state() == JobStatus.State.RUNNING
                                                  && again.startedAt().equals(status.startedAt());
                                          return isSame
                                              && before.contains(
                                                  Integer.valueOf(
                                                      url.substring(url.lastIndexOf('/') + 1)))
                                              && violations.add(
                                                  "the abort of " + url + " was undone");
                                        }))
                        .mapEmpty())
        .otherwiseEmpty();
  }

  private void check(RetryClient node) {
    eventually(
        () ->
            Await.settled(
                    node.limits()
                        .compose(
                            limits ->
                                Future.join(
                                    limits.stream()
                                        .map(JsonObject.class::cast)
                                        .map(
                                            limit -> {
                                              limit.remove("paused");
                                              limit.remove("perSecond");
                                              return node.resume(limit)
                                                  .compose(resumed -> node.limit(limit));
                                            })
                                        .toList())))
                .succeeded());
    eventually(
        () ->
            Await.settled(
                    node.status("takes the outbox in")
                        .otherwiseEmpty()
                        .compose(taken -> node.list(json("{'state': 'running'}")))
                        .map(page -> page.jobs().isEmpty())
                        .otherwise(false))
                .result());
    assertThat(violations).isEmpty();
    assertThat(arrivals)
        .isNotEmpty()
        .allSatisfy(
            (path, count) ->
                assertThat(count == 1 || path.matches("/(keyed|spare).*"))
                    .as(path + " arrived twice")
                    .isTrue());
    assertThat(created.values()).isNotEmpty().allMatch(count -> count <= 1);
    assertThat(endings.values()).containsOnly(1);
    Stream.of(accepted.keySet(), created.keySet(), committed)
        .flatMap(Set::stream)
        .filter(id -> !id.startsWith("spare"))
        .forEach(
            id ->
                assertThat(result(node.status(id)).state()).isNotEqualTo(JobStatus.State.RUNNING));
    assertThat(arrivals.keySet())
        .filteredOn(path -> path.startsWith("/box"))
        .allMatch(path -> committed.contains(path.split("/", -1)[1]));
    Job waits = Job.eventBus("nobody", 1).withGroup("fill").withPolicy(json("{'delay': '10m'}"));
    inParallel(MAX_JOBS, i -> node.submit(waits));
    refusal(node.submit(waits), 429);
    eventually(() -> result(node.stats()).getInteger("running") == MAX_JOBS);
    assertThat(result(node.abortGroup("fill"))).isEqualTo(MAX_JOBS);
  }
}
