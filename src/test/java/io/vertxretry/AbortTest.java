package io.vertxretry;

import static io.vertxretry.support.Await.awaitCollected;
import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.json.JsonObject;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AbortTest extends Rig {
  private Future<String> hang(TaskOptions options) {
    return retry.run(script(Script.HANG), options);
  }

  private static String reason(Future<?> task) {
    return failure(task, TaskAbortedException.class).reason();
  }

  @Test
  void aSignalAbortsEitherWayAndGivesItsReason() {
    Map<String, Consumer<Promise<Object>>> ways =
        Map.of(
            "text",
            p -> p.complete("text"),
            "boom",
            p -> p.fail(boom),
            "Aborted",
            p -> p.complete(42));
    ways.forEach(
        (reason, fire) -> {
          Promise<Object> signal = Promise.promise();
          Future<String> task = hang(new TaskOptions().setSignal(signal.future()));
          advance(0);
          fire.accept(signal);
          assertThat(reason(task)).isEqualTo(reason);
        });
  }

  @Test
  void aSignalThatHasFiredMeansNoAttempt() {
    Script script = script("ok");
    assertThat(
            reason(
                retry.run(
                    script,
                    new TaskOptions()
                        .setId("t")
                        .setSignal(Future.failedFuture(new IOException())))))
        .isEqualTo("Aborted");
    assertThat(script.calls()).isZero();
    Leftovers.assertNone(vertx);
  }

  @Test
  void noAttemptStartsWhileASignalsHandlersAreStillRunning() {
    Promise<String> signal = Promise.promise();
    signal.future().onComplete(fired -> advance(500));
    Script script = script(boom);
    Future<String> task = retry.run(script, new TaskOptions().setSignal(signal));
    advance(0);
    signal.complete("stop");
    assertThat(reason(task)).isEqualTo("stop");
    assertThat(script.calls()).isEqualTo(1);
  }

  @Test
  void anAbortInAnAttemptSettlesAtOnceCancelsOnceAndLeavesNoTimer() {
    Script script = script(Script.HANG);
    List<Object> seen =
        Caller.on(
            Caller.EVENT_LOOP.deploy(vertx),
            () -> {
              Task task =
                  with(DEFAULTS
                          .withBackoff(Backoff.fixed(ofSeconds(10)))
                          .withAttemptTimeout(ofSeconds(5)))
                      .pick(new TaskOptions().setId("t"));
              Future<String> run = task.run(script);
              return List.of(
                  task.abort("line\nbreak"),
                  task.abort(),
                  run.cause().getMessage(),
                  clock.pendingTimers(),
                  task.aborted());
            });
    assertThat(seen)
        .containsExactly(
            true, false, "Task \"t\" was aborted (line\\u000abreak) after 1 attempt", 0, true);
    advance(60_000);
    assertThat(script.cancelled).containsExactly(1);
    assertThat(script.calls()).isEqualTo(1);
  }

  @Test
  void aPendingSignalKeepsNothingOfTheTasksThatEnded() {
    Promise<Void> signal = Promise.promise();
    Retry shared = retry.withTaskDefaults(new TaskOptions().setSignal(signal));
    List<WeakReference<Object>> results = new ArrayList<>();
    Caller.on(
        Caller.EVENT_LOOP.deploy(vertx),
        () -> {
          for (int i = 0; i < 100_000; i++) {
            results.add(new WeakReference<>(shared.run(Operation.ofSync(Object::new)).result()));
          }
          return null;
        });
    awaitCollected(results);
    Leftovers.assertNone(vertx);
    Future<String> live = shared.run(script(Script.HANG));
    advance(0);
    signal.complete();
    failure(live, TaskAbortedException.class);
  }

  @Test
  void publishSendAndRequestEachReachEveryMatchInEveryVerticle() {
    List<Context> contexts =
        Stream.of(Caller.EVENT_LOOP, Caller.EVENT_LOOP, Caller.WORKER)
            .map(caller -> caller.deploy(vertx))
            .toList();
    Future<String> bystander = hang(new TaskOptions().setId("other").setGroup("t"));
    List<Consumer<Object>> ways =
        List.of(
            order -> vertx.eventBus().publish(Retry.ABORT_ADDRESS, order),
            order -> vertx.eventBus().send(Retry.ABORT_ADDRESS, order),
            order -> assertThat(abortOnBus(order)).isEqualTo(6));
    for (Consumer<Object> way : ways) {
      for (Object order :
          List.of("t", JsonObject.of("id", "t"), JsonObject.of("group", "g", "reason", "why"))) {
        List<Future<String>> tasks =
            IntStream.range(0, 6)
                .mapToObj(
                    i ->
                        Caller.on(
                            contexts.get(i % 3),
                            () -> hang(new TaskOptions().setId("t").setGroup("g"))))
                .toList();
        way.accept(order);
        assertThat(tasks)
            .extracting(AbortTest::reason)
            .containsOnly(order.toString().contains("why") ? "why" : "Aborted over the event bus");
      }
    }
    assertThat(bystander.isComplete()).isFalse();
  }

  @Test
  void anAbortIsNotRememberedAndCountsNoTaskThatEnded() {
    assertThat(abortOnBus("t")).isZero();
    assertThat(result(retry.run(script("ok"), new TaskOptions().setId("t")))).isEqualTo("ok");
    assertThat(abortOnBus("t")).isZero();
  }

  @Test
  void aGeneratedIdWorksFromTheMomentItIsKnown() {
    Script script = script(Script.HANG);
    Future<String> task = retry.run(script);
    advance(0);
    String id = script.attempts.get(0).taskId();
    Task picked = retry.pick();
    assertThat(picked.id()).isNotEqualTo(id);
    assertThat(abortOnBus(id)).isEqualTo(1);
    assertThat(abortOnBus(picked.id())).isEqualTo(1);
    assertThat(failure(task, TaskAbortedException.class).taskId()).isEqualTo(id);
    assertThat(picked.aborted()).isTrue();

    Script done = script("ok");
    result(retry.run(done));
    assertThat(done.attempts.get(0).taskId()).isNotBlank();
    Leftovers.assertNone(vertx);
  }

  @Test
  void aTaskOnABlockedWorkerIsCountedAtOnce() {
    CompletableFuture<String> gate = new CompletableFuture<>();
    Promise<String> task = Promise.promise();
    Script script = script(Script.HANG);
    Caller.WORKER
        .deploy(vertx)
        .runOnContext(
            v ->
                retry
                    .<String>run(
                        attempt -> {
                          script.apply(attempt);
                          return Future.succeededFuture(gate.join());
                        },
                        new TaskOptions().setId("t"))
                    .onComplete(task));
    eventually(() -> script.calls() == 1);
    assertThat(abortOnBus("t")).isEqualTo(1);
    gate.complete("too late");
    failure(task.future(), TaskAbortedException.class);
  }

  @Test
  void aMalformedAbortFailsWith400OrIsLogged() {
    Map<Object, String> orders =
        Map.of(
            42,
            "the body must be a task id",
            "",
            "id must be a string that is not blank",
            new JsonObject(),
            "id is missing",
            JsonObject.of("id", 7),
            "id must be a string",
            JsonObject.of("id", "a", "group", "b"),
            "id and group must not both be given",
            JsonObject.of("id", "a", "reason", 1),
            "reason must be a string",
            JsonObject.of("ids", "a"),
            "unknown key \"ids\"");
    try (Logs logs = new Logs()) {
      orders.forEach(
          (order, message) -> {
            ReplyException refusal =
                failure(vertx.eventBus().request(Retry.ABORT_ADDRESS, order), ReplyException.class);
            assertThat(refusal.failureCode()).isEqualTo(400);
            assertThat(refusal).hasMessageStartingWith(message);
          });
      vertx.eventBus().publish(Retry.ABORT_ADDRESS, null);
      assertThat(abortOnBus("nobody")).isZero();
      assertThat(logs.lines)
          .singleElement()
          .asString()
          .startsWith("Ignored a malformed abort: the body must be");
    }
  }

  @Test
  void aNestedAbortReachesOnErrorAndFailsTheOuterTaskUnchanged() {
    List<Throwable> seen = new CopyOnWriteArrayList<>();
    Operation<String> outer =
        Operation.of(() -> hang(new TaskOptions().setSignal(Future.succeededFuture("inner"))))
            .onError((e, recovery) -> seen.add(e));
    Future<String> task =
        with(DEFAULTS.retryIf(Conditions.always()).withDetailedFailure()).run(outer);
    assertThat(reason(task)).isEqualTo("inner");
    assertThat(seen).containsExactly(task.cause());
  }

  @Test
  void onCancelLinksANestedTask() {
    Task inner = retry.pick();
    Future<String> outer =
        with(DEFAULTS.withDeadline(ofMillis(10)))
            .run(
                attempt -> {
                  attempt.onCancel(inner::abort);
                  return inner.run(script(boom));
                });
    failure(finish(outer), DeadlineExceededException.class);
    assertThat(inner.aborted()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(strings = {"signal", "group", "undeploy", "due"})
  void workOnManyTasksLeavesTheEventLoopTurnsForOtherWork(String way) {
    int count = 5000;
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    Promise<Void> signal = Promise.promise();
    AtomicInteger ended = new AtomicInteger();
    AtomicInteger endedAtNextTurn = new AtomicInteger();
    Caller.on(
        context,
        () -> {
          for (int i = 0; i < count; i++) {
            with(DEFAULTS.withAttempts(2))
                .run(
                    () -> Future.failedFuture(boom),
                    new TaskOptions().setGroup("g").setSignal(signal))
                .onFailure(
                    e -> {
                      if (ended.incrementAndGet() == 1) {
                        context.runOnContext(v -> endedAtNextTurn.set(ended.get()));
                      }
                    });
          }
          return way.equals("signal") && signal.tryComplete();
        });
    switch (way) {
      case "group" -> assertThat(abortOnBus(JsonObject.of("group", "g"))).isEqualTo(count);
      case "undeploy" -> {
        Future<Integer> byThen = vertx.undeploy(context.deploymentID()).map(v -> ended.get());
        assertThat(result(byThen)).isEqualTo(count);
      }
      case "due" -> advance(500);
      default -> {}
    }
    eventually(() -> ended.get() == count);
    assertThat(endedAtNextTurn.get()).isBetween(1, count - 1);
    Leftovers.assertNone(vertx);
  }

  @Test
  void aGroupIsCountedWholeWhileItsWorkerIsBlocked() {
    Context worker = Caller.WORKER.deploy(vertx);
    TaskOptions group = new TaskOptions().setGroup("g");
    List<Future<String>> tasks = Caller.on(worker, () -> List.of(hang(group), hang(group)));
    CompletableFuture<Void> gate = new CompletableFuture<>();
    worker.runOnContext(v -> gate.join());
    int counted = abortOnBus(JsonObject.of("group", "g"));
    gate.complete(null);
    assertThat(counted).isEqualTo(2);
    tasks.forEach(task -> failure(task, TaskAbortedException.class));
  }
}
