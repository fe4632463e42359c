package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.JobStatus.State;
import io.vertxretry.support.Await;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

/**
 * Three processes that share only a PostgreSQL, under steady traffic. With {@code -Dlong=true} the
 * faults come one by one and last longer. With {@code -Dfaketime=<path of libfaketime>} the nodes'
 * clocks are hours apart.
 */
@DisabledOnOs(value = OS.WINDOWS, disabledReason = "It has no signal that pauses a process")
@Slow
class FailoverTest extends ProcessRig {
  private static final String FAKETIME = System.getProperty("faketime");
  private static final int PROBES = 20;

  private Traffic traffic;
  private JsonObject config;

  private NodeProcess launch() {
    if (FAKETIME == null) {
      return launch(config, NodeProcess.Command.PLAIN);
    }
    int hours = processes.size() % 2 == 0 ? 2 : -2;
    Map<String, String> skew =
        Map.of(
            "LD_PRELOAD",
            FAKETIME,
            "FAKETIME",
            String.format("%+dh", hours),
            "FAKETIME_DONT_FAKE_MONOTONIC",
            "1",
            "FAKETIME_FORCE_MONOTONIC_FIX",
            "0");
    NodeProcess node =
        launch(
            config, new NodeProcess.Command(NodeProcess.Command.PLAIN.options(), skew, List.of()));
    assertThat(Math.round((node.startedAt() - System.currentTimeMillis()) / 3.6e6))
        .isEqualTo(hours);
    return node;
  }

  @Test
  @Timeout(value = 10, unit = TimeUnit.MINUTES)
  void nothingIsLostWhenNodesDiePauseAndRestartAndSoDoesTheDatabase() {
    try (Postgres database = new Postgres()) {
      traffic = new Traffic(vertx);
      config = traffic.config(database.uri(database.newDatabase()));
      List<NodeProcess> three = List.of(launch(), launch(), launch());
      three.forEach(node -> traffic.nodes.add(node.awaitServing()));
      // Before any other job, so that the node keeps those that it is given.
      abortFromAfar(three.get(0), three.get(1));
      long flow = traffic.flow(NodeProcess.LONG ? 10 : 40, Integer.MAX_VALUE);

      killAndPause(three.get(0), three.get(1), three.get(2));
      traffic.abortsHaveSettled();
      restartInTurn();
      restart(database);

      int before = traffic.acknowledged.size();
      eventually(() -> traffic.acknowledged.size() > before + 10);
      vertx.cancelTimer(flow);
      System.out.println("Three nodes: " + traffic.check(traffic.nodes.get(0), processes));
    }
  }

  /**
   * Gives the node jobs that only another can finish, and returns them once each has been tried. A
   * busy node may leave some to the store at once, where another takes them.
   */
  private static List<String> probes(NodeProcess node, String kind) {
    List<String> ids = IntStream.range(0, PROBES).mapToObj(i -> node.name + kind + i).toList();
    result(Future.all(ids.stream().map(id -> node.submit(node.probe(id, "4s"))).toList()));
    ids.forEach(
        id ->
            eventually(
                () ->
                    result(
                        node.status(id)
                            .map(
                                job ->
                                    !job.errors().isEmpty() || job.state() == State.SUCCEEDED))));
    return ids;
  }

  private static void awaitTakeover(List<String> ids, NodeProcess witness) {
    ids.forEach(id -> eventually(() -> result(witness.status(id)).state() == State.SUCCEEDED));
  }

  private static void abortFromAfar(NodeProcess owner, NodeProcess other) {
    long slowest = 0;
    for (String id : probes(owner, "aborted").subList(0, NodeProcess.LONG ? PROBES : 1)) {
      assertThat(result(other.abort(id))).isOne();
      long acknowledged = System.nanoTime();
      owner.jvm.awaitOutput("ended " + id + " aborted");
      slowest = Math.max(slowest, millisSince(acknowledged));
    }
    System.out.println("An owner learnt of an abort within " + slowest + " ms");
  }

  private void killAndPause(NodeProcess killed, NodeProcess paused, NodeProcess witness) {
    List<String> orphans = probes(killed, "killed");
    killed.jvm.kill();
    long killedAt = System.nanoTime();
    traffic.nodes.remove(killed);
    if (NodeProcess.LONG) {
      awaitTakeover(orphans, witness);
      System.out.println(
          "A killed node's jobs had ended elsewhere in " + millisSince(killedAt) + " ms");
      traffic.nodes.add(launch().awaitServing());
    }

    List<String> lost = probes(paused, "paused");
    paused.jvm.pause();
    long pausedAt = System.nanoTime();
    traffic.nodes.remove(paused);
    List<String> attempts = paused.printed("probed by " + paused.name);
    awaitTakeover(orphans, witness);
    awaitTakeover(lost, witness);
    System.out.println(
        "A paused node's jobs had ended elsewhere in " + millisSince(pausedAt) + " ms");
    letLast(pausedAt, NodeProcess.LONG ? 30_000 : 0);
    paused.jvm.resume();
    paused.jvm.awaitOutput("lost its lease");
    eventually(() -> Await.settled(paused.submit(witness.probe("awake", "1s"))).succeeded());
    paused.jvm.awaitOutput("ended awake succeeded");
    assertThat(paused.printed("probed by " + paused.name)).isEqualTo(attempts);
    traffic.nodes.add(paused);
  }

  private void restartInTurn() {
    for (NodeProcess node : List.copyOf(traffic.nodes)) {
      List<String> handed = probes(node, "stopped");
      node.jvm.terminate();
      traffic.nodes.remove(node);
      assertThat(
              Store.sql(
                  config.getString("store"),
                  "SELECT takeovers FROM vertx_retry_jobs WHERE id LIKE '"
                      + node.name
                      + "stopped%'"))
          .hasSameSizeAs(handed)
          .containsOnly("0");
      traffic.nodes.add(launch().awaitServing());
      awaitTakeover(handed, traffic.nodes.get(0));
    }
  }

  private void restart(Postgres database) {
    NodeProcess node = traffic.nodes.get(0);
    result(node.submit(node.probe("patient", "200ms")));
    database.stop();
    long stoppedAt = System.nanoTime();
    for (NodeProcess each : traffic.nodes) {
      assertThat(refusal(each.submit(each.probe("refused", "1s")), 503))
          .hasMessageContaining("the store");
      each.jvm.awaitOutput("Could not renew the lease");
    }
    letLast(stoppedAt, NodeProcess.LONG ? 20_000 : 0);
    database.start();
    long startedAt = System.nanoTime();
    int before = node.printed("probed by patient").size();
    eventually(
        () ->
            node.printed("probed by patient").size() > before + 1
                || result(
                    node.status("patient")
                        .map(job -> job.state() == State.SUCCEEDED)
                        .otherwise(false)));
    System.out.println(
        "A job went on " + millisSince(startedAt) + " ms after the database was back");
    for (NodeProcess each : traffic.nodes) {
      each.jvm.awaitOutput(" is back");
      assertThat(each.jvm.output()).doesNotContain("lost its lease");
    }
    refusal(node.status("refused"), 404);
  }
}
