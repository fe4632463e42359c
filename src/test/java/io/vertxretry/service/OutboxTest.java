package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertx.pgclient.PgBuilder;
import io.vertx.sqlclient.Pool;
import io.vertxretry.support.Await;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class OutboxTest extends ProcessRig {
  private static final String INSERT = "INSERT INTO vertx_retry_outbox (job) VALUES (?)";

  @Override
  Store store() {
    return Store.POSTGRES;
  }

  private Pool pool() {
    return PgBuilder.pool().connectingTo(location()).using(vertx).build();
  }

  private java.sql.Connection jdbc() throws SQLException {
    return DriverManager.getConnection(Store.jdbcUrl(location()));
  }

  private static void insert(java.sql.Connection connection, String text) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(INSERT)) {
      statement.setString(1, text);
      statement.execute();
    }
  }

  @Test
  void aJobExistsExactlyIfItsTransactionCommitsAndAnOpenOneHoldsUpNothing() throws SQLException {
    Pool pool = pool();
    Job job = Job.eventBus("t", 1L).withPolicy(json("{'delay': '10m'}"));
    assertThat(failure(Outbox.submit(pool, job), IllegalStateException.class))
        .hasMessageContainingAll("deploy a RetryVerticle", "search path");
    deploy(new JsonObject());
    try (java.sql.Connection open = jdbc()) {
      open.setAutoCommit(false);
      insert(open, job.withId("open").toJson().encode());
      for (String id : List.of("seen", "aborted", "deleted")) {
        assertThat(
                result(
                    pool.<String>withTransaction(
                        transaction -> Outbox.submit(transaction, job.withId(id)))))
            .isEqualTo(id);
      }
      assertThat(result(client.abort("aborted"))).isOne();
      assertThat(result(client.status("seen")).state()).isEqualTo(JobStatus.State.RUNNING);
      assertThat(result(client.delete(json("{'id': 'deleted'}")))).isOne();
      refusal(client.status("open"), 404);
      open.rollback();
    }
    result(Outbox.submit(pool, job.withId("aborted")));
    result(Outbox.submit(pool, job.withId("elsewhere"), "another.service"));
    refusal(client.status("open"), 404);
    refusal(client.status("elsewhere"), 404);
    assertThat(result(client.status("aborted")).state())
        .as("an id that is still kept")
        .isEqualTo(JobStatus.State.ABORTED);
  }

  @Test
  void aJobGetsItsOwnDeadlineThoughAnOldNodeTookItIn() {
    String old = deploy(new JsonObject());
    result(
        client.status(
            result(Outbox.submit(pool(), Job.eventBus("t", 1).withId("a").withPolicy("brief")))));
    result(vertx.undeploy(old));
    inbox("t");
    deploy(json("{'policies': {'brief': {'deadline': '1s'}}}"));
    assertThat(ending("a").failure().code()).isEqualTo(JobException.Code.DEADLINE);
  }

  @Test
  void aRowThatIsNoJobFailsSaysWhyAndHoldsUpNoOther() throws SQLException {
    deploy(json("{'maxBodyBytes': 1000, 'rolloutGrace': 0}"));
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    Map<String, String> rows =
        Map.of(
            "not JSON",
            "not a JSON object",
            "[1]",
            "not a JSON object",
            "{\"id\": \"huge\", \"eventBus\": \"" + "x".repeat(3_000_000) + "\"}",
            "larger than",
            "{\"a\":" + "[".repeat(5000) + "]".repeat(5000) + "}",
            "nested",
            "{\"a\":" + "[".repeat(500) + "]".repeat(500) + "}",
            "nested at most",
            "{\"id\": 7, \"htp\": 1}",
            "htp",
            "{\"http\": {\"url\": \"http://a.test/\"}}",
            "allowedHosts");
    try (java.sql.Connection connection = jdbc()) {
      for (String row : rows.keySet()) {
        insert(connection, row);
      }
      insert(connection, Job.eventBus("t", 1).withId("good").toJson().encode());
    }
    assertThat(ending("good").state()).isEqualTo(JobStatus.State.SUCCEEDED);
    assertThat(ending("huge").state()).isEqualTo(JobStatus.State.FAILED);
    eventually(() -> result(client.stats()).getInteger("failed") == rows.size());
    assertThat(
            result(client.list(json("{'state': 'failed'}"))).jobs().stream()
                .map(job -> job.failure().getMessage())
                .collect(Collectors.joining()))
        .contains(rows.values());
  }

  @Test
  @Slow
  void noCommitIsLostAndNoRollbackSentWhileNodesAreKilled() throws SQLException {
    int transactions = NodeProcess.LONG ? 10_000 : 300;
    int kills = Integer.getInteger("kills", NodeProcess.LONG ? 20 : 0);
    Map<String, Long> arrivals = new ConcurrentHashMap<>();
    Servers server =
        Servers.start(
            vertx,
            request -> {
              arrivals.putIfAbsent(request.path().substring(1), System.nanoTime());
              request.response().end();
            });
    JsonObject config =
        withStore(
            JsonObject.of("allowedHosts", Servers.HOST + ":" + server.port, "resultTtl", "1h"));
    List<NodeProcess> nodes = new ArrayList<>(List.of(start(config), start(config)));
    Pool pool = pool();
    SplittableRandom random = new SplittableRandom(Long.getLong("seed", 1));
    Map<String, Long> commits = new HashMap<>();
    try (java.sql.Connection connection = jdbc()) {
      connection.setAutoCommit(false);
      for (int i = 1; i <= transactions; i++) {
        String id = "order" + i;
        Job job = Job.http(HttpMethod.PUT, server.url("/" + id)).withId(id);
        boolean commit = random.nextBoolean();
        if (i % 2 == 0) {
          insert(connection, job.toJson().encode());
          if (commit) {
            connection.commit();
          } else {
            connection.rollback();
          }
        } else {
          assertThat(
                  Await.settled(
                          pool.withTransaction(
                              transaction ->
                                  Outbox.submit(transaction, job)
                                      .compose(
                                          added ->
                                              commit
                                                  ? Future.succeededFuture()
                                                  : Future.failedFuture("no"))))
                      .succeeded())
              .isEqualTo(commit);
        }
        if (commit) {
          commits.put(id, System.nanoTime());
        }
        if (kills > 0 && i % (transactions / kills) == 0) {
          nodes.remove(0).jvm.kill();
          nodes.add(start(config));
        }
      }
    }
    eventually(() -> arrivals.size() >= commits.size());
    assertThat(arrivals.keySet()).isEqualTo(commits.keySet());
    assertThat(nodes.get(0).list(new JsonObject()))
        .map(JobStatus::id)
        .containsExactlyInAnyOrderElementsOf(commits.keySet());
    long[] waits =
        commits.keySet().stream()
            .mapToLong(id -> (arrivals.get(id) - commits.get(id)) / 1_000_000)
            .sorted()
            .toArray();
    System.out.printf(
        "Outbox: %d commits of %d, %d kills; to the first attempt: median %d ms, p99 %d ms%n",
        commits.size(),
        transactions,
        kills,
        waits[waits.length / 2],
        waits[waits.length * 99 / 100]);
  }

  private void fill(int rows, String target) {
    Store.sql(
        location(),
        "INSERT INTO vertx_retry_outbox (job) SELECT '{\"id\": \"bulk' || n || '\", \"eventBus\": {\"address\": \""
            + target
            + "\", \"body\": \"' || repeat('x', 200) || '\"}}' FROM generate_series(1, "
            + rows
            + ") n");
  }

  @Test
  void anOperatorIsAnsweredAheadOfABacklogAndSeesEveryCommittedJob() throws SQLException {
    deploy(new JsonObject());
    inbox("t");
    vertx.eventBus().consumer("bulk", message -> message.reply("ok"));
    fill(NodeProcess.LONG ? 200_000 : 60_000, "bulk");
    try (java.sql.Connection connection = jdbc()) {
      for (String labels :
          List.of(
              "'id': 'plain'",
              "'ID': '\\u0065scaped'",
              "'id': 'a\\/b'",
              "'id': '\u00c9'",
              "'group': 'g'")) {
        insert(connection, ("{" + labels + ", 'eventBus': {'address': 't'}}").replace('\'', '"'));
      }
      insert(connection, Job.eventBus("rare", 1).toJson().encode());
    }
    List<Supplier<Future<Integer>>> calls =
        List.of(
            () -> client.abort("plain"),
            () -> client.status("escaped").map(1),
            () -> client.job("a/b").map(1),
            () -> client.abort("\u00c9"),
            () -> client.list(json("{'group': 'g'}")).map(page -> page.jobs().size()),
            () -> client.delete(json("{'target': 'rare'}")));
    for (Supplier<Future<Integer>> call : calls) {
      long start = System.nanoTime();
      assertThat(result(call.get())).isOne();
      System.out.println("FIGURE behind the outbox: " + millisSince(start) + " ms");
    }
    assertThat(Store.sql(location(), "SELECT count(*) > 0 FROM vertx_retry_outbox"))
        .as("the backlog is still there")
        .containsExactly("t");
    eventually(() -> result(client.stats()).getLong("outbox") > 0);
  }

  @Test
  @Slow
  void aRowBehindABacklogIsTakenInAheadOfRunningIt() {
    deploy(new JsonObject());
    AtomicInteger run = new AtomicInteger();
    vertx.eventBus().consumer("bulk", message -> message.reply(run.incrementAndGet()));
    Queue<Message<JsonObject>> other = inbox("other");
    fill(50_000, "bulk");
    long start = System.nanoTime();
    result(Outbox.submit(pool(), Job.eventBus("other", 1)));
    next(other).reply("ok");
    System.out.println("FIGURE a row behind 50,000: " + millisSince(start) + " ms");
    assertThat(run.get()).isLessThan(25_000);
  }

  @Test
  void aRowThatIsDroppedForItsIdIsLogged() {
    deploy(new JsonObject());
    try (Logs logs = new Logs()) {
      fill(2, "nobody");
      fill(1, "nobody");
      eventually(
          () -> logs.lines.stream().anyMatch(line -> line.contains("outbox row was dropped")));
      assertThat(logs.lines)
          .filteredOn(line -> line.contains("dropped"))
          .singleElement()
          .asString()
          .contains("\"bulk1\"");
    }
  }

  @Test
  @Slow
  void aRowThatWouldFillTheHeapBecomesAFailedJob() throws SQLException {
    NodeProcess node = start(withStore(new JsonObject()));
    try (java.sql.Connection connection = jdbc()) {
      for (String body :
          List.of(
              "[" + "{},".repeat(5_400_000) + "1]", "\"" + "x".repeat(16_000_000) + "\"", "1")) {
        insert(connection, "{\"eventBus\": {\"address\": \"probe\", \"body\": " + body + "}}");
      }
    }
    eventually(
        () ->
            node.list(json("{'state': 'failed'}")).size() == 2
                && node.list(json("{'state': 'succeeded'}")).size() == 1);
    assertThat(node.list(json("{'state': 'failed'}")))
        .allSatisfy(job -> assertThat(job.failure()).hasMessageContaining("larger than"));
    assertThat(node.jvm.output()).doesNotContain("OutOfMemoryError");
  }
}
