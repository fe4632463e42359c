package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.support.Await;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Store;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.IntFunction;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** A rig that can deploy the verticle and call it. */
abstract class ServiceRig extends Rig {
  /** The lease is as long as usual, so that a busy machine does not lose it. */
  private static final Timings SHORT =
      new Timings(Timings.USUAL.lease(), Timings.USUAL.trust(), 200, 100, 50, 500, 2_000, 1_000);

  static final JsonObject QUICK = json("{'attempts': 3, 'delay': 1}");

  @TempDir Path directory;
  RetryClient client;
  private String location;
  private final List<Vertx> nodes = new ArrayList<>();

  @BeforeEach
  final void client() {
    Timings.set(timings());
    client = RetryClient.create(vertx);
  }

  /** A node in a process of its own always has the usual ones. */
  Timings timings() {
    return SHORT;
  }

  static JsonObject json(String text) {
    return new JsonObject(text.replace('\'', '"'));
  }

  /** The kind of store that {@link #deploy} uses. */
  Store store() {
    return Store.MEMORY;
  }

  /** The test's own store, which all its deployments share. */
  final String location() {
    if (location == null) {
      location = store().create(directory);
    }
    return location;
  }

  final JsonObject withStore(JsonObject config) {
    return store() == Store.MEMORY ? config : config.copy().put("store", location());
  }

  /** Asks until the job has ended. */
  final JobStatus ending(String id) {
    eventually(
        () ->
            Await.settled(
                    client
                        .status(id)
                        .map(status -> status.state() != JobStatus.State.RUNNING)
                        .otherwise(false))
                .result());
    return result(client.status(id));
  }

  final String deploy(JsonObject config) {
    return result(deploy(vertx, config, new RetryVerticleOptions()));
  }

  final Future<String> deploy(Vertx node, JsonObject config, RetryVerticleOptions options) {
    return node.deployVerticle(
        new RetryVerticle(options), new DeploymentOptions().setConfig(withStore(config)));
  }

  /** Starts another Vert.x, which is closed after the test. */
  final Vertx newNode(VertxOptions options) {
    nodes.add(Vertx.vertx(options).exceptionHandler(unhandled::add));
    return nodes.get(nodes.size() - 1);
  }

  @AfterEach
  final void closeNodes() {
    nodes.forEach(node -> result(node.close()));
    Timings.set(Timings.USUAL);
  }

  /** Takes a step for each number, with at most 100 in flight. */
  static void inParallel(int count, IntFunction<Future<?>> step) {
    Deque<Future<?>> pending = new ArrayDeque<>();
    for (int i = 0; i < count; i++) {
      pending.add(step.apply(i));
      if (pending.size() == 100) {
        result(pending.remove());
      }
    }
    pending.forEach(Await::result);
  }

  final Future<JsonObject> call(String action, Object body) {
    return vertx
        .eventBus()
        .<JsonObject>request(
            RetryVerticle.ADDRESS, body, new DeliveryOptions().addHeader("action", action))
        .map(Message::body);
  }

  static JobException refusal(Future<?> call, int code) {
    JobException refusal = failure(call, JobException.class);
    assertThat(refusal.code().number()).as(refusal.getMessage()).isEqualTo(code);
    return refusal;
  }

  /** Collects the messages that arrive at an address, and leaves them unanswered. */
  final Queue<Message<JsonObject>> inbox(String address) {
    Queue<Message<JsonObject>> messages = new ConcurrentLinkedQueue<>();
    vertx.eventBus().<JsonObject>consumer(address, messages::add);
    return messages;
  }

  static Message<JsonObject> next(Queue<Message<JsonObject>> inbox) {
    eventually(() -> !inbox.isEmpty());
    return inbox.remove();
  }
}
