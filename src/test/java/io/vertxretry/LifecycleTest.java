package io.vertxretry;

import static io.vertxretry.support.Await.awaitCollected;
import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.VerticleBase;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class LifecycleTest extends Rig {
  private Retry patient() {
    return Retry.create(vertx, DEFAULTS.withBackoff(Backoff.fixed(ofHours(1))))
        .withListener(events);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "PLAIN_THREAD")
  void anUndeployEndsEveryTaskOnItsContextBeforeItCompletes(Caller caller) {
    Context context = caller.deploy(vertx);
    Script hung = script(Script.HANG);
    Task idle = Caller.on(context, () -> patient().pick());
    assertThat(idle.shouldRetry(boom)).isTrue();
    List<Context> handledOn = new CopyOnWriteArrayList<>();
    List<Future<String>> tasks =
        Caller.on(
            context,
            () ->
                Stream.of(hung, script(boom))
                    .map(
                        script ->
                            patient()
                                .run(script)
                                .onFailure(e -> handledOn.add(Vertx.currentContext())))
                    .toList());
    Future<String> elsewhere = retry.run(script(boom, "ok"));

    result(vertx.undeploy(context.deploymentID()));
    assertThat(handledOn).containsExactly(context, context);
    assertThat(tasks)
        .allSatisfy(
            task ->
                assertThat(((TaskAbortedException) task.cause()).reason())
                    .isEqualTo("verticle undeployed"));
    assertThat(hung.cancelled).containsExactly(1);
    assertThat(events.outcomes).containsExactly(Outcome.ABORTED, Outcome.ABORTED, Outcome.ABORTED);
    assertThat(idle.aborted()).isTrue();
    assertThat(result(finish(elsewhere))).isEqualTo("ok");

    Script tooLate = script("ok");
    assertThat(
            failure(Caller.on(context, () -> retry.run(tooLate)), TaskAbortedException.class)
                .attempts())
        .isZero();
    assertThat(tooLate.calls()).isZero();
    assertThat(Leftovers.scopes(vertx)).isEqualTo(1);
    Leftovers.assertNone(vertx);
  }

  @ParameterizedTest
  @EnumSource
  void closingVertxEndsEveryTaskAndSaysWhy(Caller caller) {
    Retry patient = patient();
    Future<String> waiting = Caller.on(caller.deploy(vertx), () -> patient.run(script(boom)));
    eventually(() -> events.lines.size() == 2);
    result(vertx.close());
    assertThat(((TaskAbortedException) waiting.cause()).reason()).isEqualTo("Vert.x closed");

    Script tooLate = script("ok");
    List<Throwable> heard = new ArrayList<>();
    patient.run(tooLate).onFailure(heard::add);
    Retry.create(vertx).pick().run(tooLate).onFailure(heard::add);
    assertThat(heard)
        .hasSize(2)
        .allMatch(
            e ->
                e instanceof TaskAbortedException aborted
                    && aborted.reason().equals("Vert.x closed"));
    assertThat(tooLate.calls()).isZero();
  }

  @Test
  void aResultThatArrivesAfterTheCloseIsStillReported() {
    Script script = script(Script.HANG);
    List<String> late = new ArrayList<>();
    retry.run(script.onLateResult(late::add));
    advance(0);
    result(vertx.close());
    script.promises.get(0).complete("late");
    assertThat(late).containsExactly("late");
  }

  @Test
  void aRetryMadeAfterTheCloseIsNeverReady() {
    Vertx closed = Vertx.vertx();
    result(closed.close());
    assertThat(Retry.create(closed).ready().failed()).isTrue();
  }

  @Test
  void stopCanStillRetry() {
    Script script = script(boom, "flushed");
    String id =
        result(
            vertx.deployVerticle(
                new VerticleBase() {
                  @Override
                  public Future<?> stop() {
                    return Retry.create(vertx, DEFAULTS.withBackoff(Backoff.fixed(ofMillis(2))))
                        .run(script);
                  }
                }));
    result(vertx.undeploy(id));
    assertThat(script.calls()).isEqualTo(2);
  }

  @Test
  void aFailedDeploymentEndsItsTasks() {
    AtomicReference<Future<String>> task = new AtomicReference<>();
    failure(
        vertx.deployVerticle(
            context -> {
              task.set(retry.run(script(boom)));
              return Future.failedFuture("no");
            }));
    assertThat(failure(task.get())).isInstanceOf(TaskAbortedException.class);
  }

  @Test
  void anAttemptThatTheCloseItselfBreaksEndsAsAborted() {
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    Script script = script(Script.HANG);
    Future<String> task = Caller.on(context, () -> with(DEFAULTS.withAttempts(1)).run(script));
    Contexts.onClose(
        context,
        done -> {
          script.promises.get(0).fail("client closed");
          done.run();
        });
    result(vertx.undeploy(context.deploymentID()));
    assertThat(failure(task, TaskAbortedException.class).reason()).isEqualTo("verticle undeployed");
  }

  @Test
  void theAbortConsumerOutlivesTheVerticleThatMadeIt() {
    Vertx fresh = Vertx.vertx();
    try {
      Context first = Caller.EVENT_LOOP.deploy(fresh);
      Retry made = Caller.on(first, () -> Retry.create(fresh));
      Future<Context> readyOn =
          Caller.on(first, () -> made.ready().map(ready -> Vertx.currentContext()));
      assertThat(result(readyOn)).isSameAs(first);
      result(fresh.undeploy(first.deploymentID()));
      Future<String> task = made.run(script(Script.HANG), new TaskOptions().setId("t"));
      fresh.eventBus().send(Retry.ABORT_ADDRESS, "t");
      failure(task, TaskAbortedException.class);
    } finally {
      result(fresh.close());
    }
  }

  @Test
  void anUndeployedVerticleIsNotKeptByASignal() {
    Promise<Void> signal = Promise.promise();
    WeakReference<Context> context = new WeakReference<>(Caller.EVENT_LOOP.deploy(vertx));
    Caller.on(
        context.get(),
        () -> retry.run(script(boom), new TaskOptions().setSignal(signal)).isComplete());
    result(vertx.undeploy(context.get().deploymentID()));
    awaitCollected(List.of(context));
    assertThat(signal.tryComplete()).isTrue();
  }

  @Test
  void anUndeployAlsoWaitsForTasksThatAreDueAndHaveNotHadTheirTurn() {
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    Promise<Void> firstRetry = Promise.promise();
    Operation<String> operation =
        attempt -> {
          if (attempt.number() == 2) {
            firstRetry.tryComplete();
          }
          return Future.failedFuture(boom);
        };
    List<Future<String>> tasks =
        Caller.on(
            context, () -> Stream.generate(() -> retry.run(operation)).limit(20_000).toList());
    Future<Boolean> allHadEnded =
        firstRetry
            .future()
            .compose(begun -> vertx.undeploy(context.deploymentID()))
            .map(undeployed -> tasks.stream().allMatch(Future::isComplete));
    clock.advance(ofHours(1));
    assertThat(result(allHadEnded)).isTrue();
  }

  @Test
  void workPutOffToTheNextTurnOfAClosedLoopIsDoneAtOnce() {
    Contexts.Loop loop = Contexts.loop(vertx.getOrCreateContext());
    result(vertx.close());
    eventually(loop.eventLoop()::isTerminated);
    Promise<Void> done = Promise.promise();
    loop.nextTurn(done::complete);
    assertThat(done.future().succeeded()).isTrue();
  }

  @Test
  void loneCallsShareAnIdleTimerThatHoldsNothingAndGoesByItselfOrWithItsVerticle() {
    Retry limited = Retry.create(vertx, DEFAULTS.withAttemptTimeout(ofHours(1)));
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    Supplier<WeakReference<Object>> call =
        () ->
            new WeakReference<>(
                result(
                    Caller.on(
                        context, () -> limited.run(() -> Future.succeededFuture(new Object())))));
    Await.awaitCollected(List.of(call.get(), call.get()));
    Leftovers.assertNone(vertx);

    List<WeakReference<Object>> last = List.of(call.get());
    result(vertx.undeploy(context.deploymentID()));
    assertThat(Leftovers.timers(vertx)).isZero();
    Await.awaitCollected(last);
  }

  @Test
  void anAlarmThatIsSetWhileTheTimerLingersRings() {
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    for (long millis : List.of(5L, 700L)) {
      result(
          Caller.on(
              context,
              () ->
                  Retry.create(vertx, DEFAULTS.withDeadline(ofHours(1)))
                      .run(() -> Future.succeededFuture("ok"))));
      failure(
          Caller.on(
              context,
              () ->
                  Retry.create(vertx, DEFAULTS.withDeadline(ofMillis(millis))).run(() -> never())),
          DeadlineExceededException.class);
    }
  }

  @Test
  void verticlesThatShareAnEventLoopEndOnlyTheirOwnTasks() {
    Vertx oneLoop = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
    try {
      Retry shared = Retry.create(oneLoop);
      List<Context> verticles =
          Stream.generate(() -> Caller.EVENT_LOOP.deploy(oneLoop)).limit(2).toList();
      List<Future<String>> tasks = new ArrayList<>();
      for (int i = 0; i < 8; i++) {
        tasks.add(Caller.on(verticles.get(i / 2 % 2), () -> shared.<String>run(() -> never())));
      }
      result(oneLoop.undeploy(verticles.get(0).deploymentID()));
      assertThat(tasks)
          .extracting(Future::isComplete)
          .containsExactly(true, true, false, false, true, true, false, false);
    } finally {
      result(oneLoop.close());
    }
  }

  @Test
  void aVerticleThatRanManyTasksIsNotKeptAfterItsUndeploy() {
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    for (int i = 0; i < 3; i++) {
      result(Caller.on(context, () -> retry.run(() -> Future.succeededFuture())));
    }
    result(vertx.undeploy(context.deploymentID()));
    WeakReference<Context> undeployed = new WeakReference<>(context);
    context = null;
    awaitCollected(List.of(undeployed));
  }
}
