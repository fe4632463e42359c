package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Store;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** This release beside the one whose jar {@code -Dreleased.jar} names. */
@EnabledIfSystemProperty(named = "released.jar", matches = ".+")
class TwoReleasesTest extends ProcessRig {
  /** Only this release keeps history. */
  private NodeProcess start(JsonObject config, boolean released) {
    String path = System.getProperty("released.jar") + java.io.File.pathSeparator + Jvm.CLASS_PATH;
    return released
        ? launch(config, new NodeProcess.Command(List.of("-cp", path), Map.of(), List.of()))
            .awaitServing()
        : start(config.copy().put("history", "1h"));
  }

  private void flow(Traffic traffic, int until) {
    long flow = traffic.flow(4, until);
    // It waits for progress, and not for the total, whose time depends on the machine.
    while (traffic.acknowledged.size() < until) {
      int before = traffic.acknowledged.size();
      eventually(() -> traffic.acknowledged.size() > before || before >= until);
    }
    vertx.cancelTimer(flow);
  }

  private static void hasRoomForAll(NodeProcess node) {
    inParallel(
        1500,
        i ->
            node.submit(
                Job.eventBus("nobody", 1).withGroup("fill").withPolicy(json("{'delay': '10m'}"))));
  }

  @Test
  void theyServeOnePostgresTogether() {
    Traffic traffic = new Traffic(vertx);
    String store = Store.POSTGRES.create(directory);
    JsonObject config = traffic.config(store).put("maxJobs", 1500);
    traffic.nodes.addAll(List.of(start(config, true), start(config, false)));
    flow(traffic, 4000);
    System.out.println("Together: " + traffic.check(traffic.nodes.get(1), processes));
    eventually(
        () ->
            Long.parseLong(Store.sql(store, "SELECT unfinished FROM vertx_retry_services").get(0))
                <= 0);
    hasRoomForAll(traffic.nodes.get(0));
    assertThat(
            result(traffic.nodes.get(1).admin("delete", json("{'group': 'fill'}")))
                .getInteger("count"))
        .isEqualTo(1500);
    hasRoomForAll(traffic.nodes.get(1));
  }

  @ParameterizedTest
  @EnumSource(names = {"SQLITE", "POSTGRES"})
  void eachOpensWhatTheOtherLeftAtAKill(Store kind) {
    Traffic traffic = new Traffic(vertx);
    JsonObject config = traffic.config(kind.create(directory)).put("maxJobs", 1500);
    for (int turn = 1; turn <= 4; turn++) {
      traffic.nodes.add(start(config, turn % 2 == 1));
      flow(traffic, 600 * turn);
      NodeProcess node = traffic.nodes.remove(0);
      // 1.1 refuses jobs by a counter that later releases lower only now and then, and as they
      // stop.
      if (turn < 4) {
        node.jvm.kill();
      } else {
        node.jvm.terminate();
      }
    }
    NodeProcess last = start(config, true);
    System.out.println(kind + " in turns: " + traffic.check(last, processes));
    hasRoomForAll(last);
  }

  @ParameterizedTest
  @EnumSource(names = {"SQLITE", "POSTGRES"})
  void theOlderIgnoresAPauseAndPrunesAJobWithItsHistory(Store kind) {
    JsonObject config = JsonObject.of("store", kind.create(directory), "resultTtl", 1);
    NodeProcess newer = start(config.copy().put("history", "3s"));
    result(newer.submit(Job.eventBus("probe", JsonObject.of("n", 1)).withId("kept")));
    eventually(() -> result(newer.status("kept")).state() == JobStatus.State.SUCCEEDED);
    assertThat(
            result(newer.admin("attempts", JsonObject.of("id", "kept"))).getJsonArray("attempts"))
        .hasSize(1);
    result(newer.admin("pause", JsonObject.of("group", "g")));
    newer.jvm.kill();
    NodeProcess older = start(config, true);
    result(
        older.submit(Job.eventBus("probe", 1).withId("sent").withGroup("g").withNotify("endings")));
    older.jvm.awaitOutput("ended sent succeeded");
    eventually(() -> older.list(new JsonObject()).isEmpty());
    // Long enough for its next round of pruning.
    letLast(System.nanoTime(), 2_500);
    older.jvm.terminate();
    assertThat(
            Store.sql(
                config.getString("store"),
                "SELECT 1 FROM vertx_retry_" + (kind == Store.SQLITE ? "bodies" : "jobs")))
        .isEmpty();
  }
}
