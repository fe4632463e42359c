package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Kills a busy node again and again. {@code -Dlong=true} makes that 10,000 jobs and 20 kills, and
 * {@code -Dcrash.jobs} and {@code -Dcrash.kills} any other size.
 */
@Slow
class CrashTest extends ProcessRig {
  private static final int JOBS = Integer.getInteger("crash.jobs", NodeProcess.LONG ? 10_000 : 400);
  private static final int KILLS = Integer.getInteger("crash.kills", NodeProcess.LONG ? 20 : 2);

  @ParameterizedTest
  @EnumSource(names = {"SQLITE", "POSTGRES"})
  @Timeout(value = 20, unit = TimeUnit.MINUTES)
  void everyAcknowledgedJobEndsOnceThoughItsProcessIsKilled(Store kind) {
    String store = kind.create(directory);
    Traffic traffic = new Traffic(vertx);
    int[] moments =
        new SplittableRandom(Long.getLong("seed", 1)).ints(KILLS, 1, JOBS).sorted().toArray();
    for (int moment : moments) {
      NodeProcess node = serve(traffic, store, moment);
      node.jvm.kill();
      traffic.nodes.clear();
      if (kind == Store.POSTGRES && !NodeProcess.LONG) {
        // As if 12 s had passed.
        Store.sql(store, "DELETE FROM vertx_retry_nodes");
      }
    }
    NodeProcess last = serve(traffic, store, JOBS);
    String counts = traffic.check(last, processes);
    last.jvm.terminate();
    assertThat(Store.sql(store, "SELECT unfinished FROM vertx_retry_services"))
        .containsExactly("0");
    System.out.println(kind + ", " + KILLS + " kills: " + counts);
  }

  /** Starts a node, and returns while it is busy, once so many jobs have been acknowledged. */
  private NodeProcess serve(Traffic traffic, String store, int jobs) {
    NodeProcess node = start(traffic.config(store));
    traffic.abortsHaveSettled();
    traffic.nodes.add(node);
    long flow = traffic.flow(NodeProcess.LONG ? 8 : 3, jobs);
    eventually(() -> traffic.acknowledged.size() >= jobs);
    vertx.cancelTimer(flow);
    return node;
  }
}
