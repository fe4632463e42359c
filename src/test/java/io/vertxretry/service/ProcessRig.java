package io.vertxretry.service;

import static io.vertxretry.support.Await.result;

import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;

/** A rig that starts nodes in processes of their own, and kills those that are left. */
abstract class ProcessRig extends ServiceRig {
  final List<NodeProcess> processes = new CopyOnWriteArrayList<>();

  /** Does not wait for the node to serve. */
  final NodeProcess launch(JsonObject config, NodeProcess.Command command) {
    NodeProcess node =
        new NodeProcess(vertx, directory, "node" + processes.size(), config, command);
    processes.add(node);
    return node;
  }

  final NodeProcess start(JsonObject config) {
    return launch(config, NodeProcess.Command.PLAIN).awaitServing();
  }

  static long millisSince(long nanoTime) {
    return (System.nanoTime() - nanoTime) / 1_000_000;
  }

  /** For a fault that has to last, and not to wait for something to happen. */
  final void letLast(long sinceNanoTime, long millis) {
    result(vertx.timer(Math.max(1, millis - millisSince(sinceNanoTime))));
  }

  @AfterEach
  final void killProcesses() {
    processes.forEach(NodeProcess::close);
  }
}
