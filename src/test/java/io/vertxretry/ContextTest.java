package io.vertxretry;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.internal.ContextInternal;
import io.vertx.core.internal.VertxInternal;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The central scenarios, on real timers, from each kind of caller. */
class ContextTest extends Rig {
  private Retry real(RetryPolicy policy) {
    return Retry.create(vertx, policy);
  }

  @ParameterizedTest
  @EnumSource
  void everythingRunsOnTheCallersContextWhoeverCompletesTheAttempt(Caller caller) {
    Context root = caller.deploy(vertx);
    Context request = root == null ? null : ((ContextInternal) root).duplicate();
    Map<String, Context> seen = new ConcurrentHashMap<>();
    Consumer<String> note =
        step ->
            seen.put(
                step,
                ((ContextInternal) Vertx.currentContext()).inThread()
                    ? Vertx.currentContext()
                    : null);
    RetryPolicy policy =
        DEFAULTS
            .retryIfAsync(
                (e, n) -> {
                  note.accept("condition");
                  return Future.fromCompletionStage(CompletableFuture.supplyAsync(() -> true));
                })
            .withBackoff(
                (n, e) -> {
                  note.accept("backoff");
                  return ofMillis(n - 1);
                });
    Promise<String> slow = Promise.promise();
    Promise<String> last = Promise.promise();
    Operation<String> operation =
        Operation.<String>of(
                attempt -> {
                  note.accept("attempt " + attempt.number());
                  if (attempt.number() == 1) {
                    return Future.future(promise -> new Thread(() -> promise.fail(boom)).start());
                  }
                  if (attempt.number() == 2) {
                    attempt.onCancel(() -> note.accept("onCancel"));
                    attempt.timeout(ofMillis(1));
                    return slow.future();
                  }
                  return last.future();
                })
            .onError((e, recovery) -> note.accept("onError"))
            .onLateResult(value -> note.accept("late"));
    Caller.on(request, () -> real(policy).run(operation).onComplete(done -> note.accept("result")));
    eventually(() -> seen.containsKey("attempt 3"));
    slow.complete("slow");
    last.complete("ok");
    eventually(() -> seen.size() == 9);
    assertThat(seen.values()).containsOnly(request == null ? seen.get("attempt 1") : request);
    Leftovers.assertNone(vertx);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "PLAIN_THREAD")
  void onAContextTheFirstAttemptIsMadeBeforeRunReturns(Caller caller) {
    assertThat(Caller.on(caller.deploy(vertx), () -> retry.run(script("ok")).result()))
        .isEqualTo("ok");
  }

  @Test
  @SuppressWarnings("removal")
  void requestsThatShareATimerKeepTheirOwnLocals() {
    ContextInternal root = (ContextInternal) Caller.EVENT_LOOP.deploy(vertx);
    List<Future<String>> tasks = new ArrayList<>();
    for (String user : List.of("ann", "bob")) {
      ContextInternal request = root.duplicate();
      request.putLocal("user", user);
      tasks.add(
          Caller.on(
              request,
              () ->
                  retry.run(
                      attempt ->
                          attempt.number() == 1
                              ? Future.failedFuture(boom)
                              : Future.succeededFuture(
                                  ContextInternal.current().<String>getLocal("user")))));
    }
    assertThat(clock.pendingTimers()).isEqualTo(1);
    assertThat(result(finish(Future.all(tasks))).list()).containsExactly("ann", "bob");
  }

  @ParameterizedTest
  @EnumSource
  void aRealWaitIsNeverShorterThanAsked(Caller caller) {
    List<Long> times = new CopyOnWriteArrayList<>();
    Retry real = real(DEFAULTS.withAttempts(8).withBackoff(Backoff.fixed(ofNanos(2_500_000))));
    failure(
        Caller.on(
            caller.deploy(vertx),
            () -> real.run(() -> Future.failedFuture("at " + times.add(System.nanoTime())))));
    assertThat(IntStream.range(1, 8).mapToObj(i -> times.get(i) - times.get(i - 1)))
        .allMatch(gap -> gap >= 2_500_000);
  }

  @ParameterizedTest
  @EnumSource
  void anAbortEndsALongWaitAndLeavesNoTimer(Caller caller) {
    Context context = caller.deploy(vertx);
    Promise<String> signal = Promise.promise();
    Retry real = real(DEFAULTS.withBackoff(Backoff.fixed(ofHours(1)))).withListener(events);
    Future<String> bySignal =
        Caller.on(context, () -> real.run(script(boom), new TaskOptions().setSignal(signal)));
    Future<String> byBus =
        Caller.on(context, () -> real.run(script(boom), new TaskOptions().setId("t")));
    eventually(() -> events.lines.size() == 4);
    assertThat(Leftovers.timers(vertx)).isEqualTo(1);
    signal.complete("enough");
    assertThat(failure(bySignal, TaskAbortedException.class).reason()).isEqualTo("enough");
    assertThat(abortOnBus("t")).isEqualTo(1);
    assertThat(failure(byBus)).isInstanceOf(TaskAbortedException.class).cause().isSameAs(boom);
    Leftovers.assertNone(vertx);
  }

  @ParameterizedTest
  @EnumSource
  void aRealDeadlineEndsAHungAttempt(Caller caller) {
    Script script = script(Script.HANG);
    failure(
        Caller.on(
            caller.deploy(vertx), () -> real(DEFAULTS.withDeadline(ofMillis(20))).run(script)),
        DeadlineExceededException.class);
    assertThat(script.cancelled).containsExactly(1);
  }

  @Test
  void aHundredThousandInstantFailuresKeepTheStackFlatAndLetTimersFire() {
    AtomicInteger ticks = new AtomicInteger();
    Set<Integer> depths = ConcurrentHashMap.newKeySet();
    Task task = real(DEFAULTS.withAttempts(100_000).withBackoff(Backoff.none())).pick();
    Future<Integer> ticksAtEnd =
        Caller.on(
            Caller.EVENT_LOOP.deploy(vertx),
            () -> {
              vertx.setPeriodic(1, id -> ticks.incrementAndGet());
              return task.<Integer>run(
                      attempt -> {
                        if (attempt.number() % 10_000 == 0) {
                          depths.add(new Throwable().getStackTrace().length);
                        }
                        throw boom;
                      })
                  .otherwise(e -> ticks.get());
            });
    assertThat(result(ticksAtEnd)).isGreaterThan(2);
    assertThat(task.retries()).isEqualTo(99_999);
    assertThat(task.history()).hasSize(32);
    assertThat(Collections.max(depths)).isLessThan(60);
  }

  @Test
  void threadsWithNoContextLeaveNoStateForEachCall() {
    for (int i = 0; i < 50; i++) {
      result(retry.run(script("ok")));
    }
    assertThat(Leftovers.scopes(vertx)).isEqualTo(1);
    ExecutorService workers = ((VertxInternal) vertx).workerPool().executor();
    Future<String> stray =
        CompletableFuture.supplyAsync(
                () ->
                    retry.run(
                        Operation.ofSync(() -> Vertx.currentContext().threadingModel().name())),
                workers)
            .join();
    assertThat(result(stray)).isEqualTo("EVENT_LOOP");
  }

  @Test
  void aTaskStartedInBlockingCodeGoesBackToItsVerticle() {
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    Future<Boolean> task =
        context
            .executeBlocking(
                () ->
                    retry.run(
                        Operation.ofSync(
                            () ->
                                Context.isOnEventLoopThread()
                                    && Vertx.currentContext() == context)))
            .compose(inner -> inner);
    assertThat(result(task)).isTrue();
  }

  @Test
  void anAttemptThatAwaitsOnAVirtualThreadHoldsUpNoOtherTask() {
    Context context = Caller.VIRTUAL_THREAD.deploy(vertx);
    Promise<String> gate = Promise.promise();
    Future<String> blocked =
        Caller.on(
            context,
            () ->
                retry.run(
                    attempt ->
                        attempt.number() == 1
                            ? Future.failedFuture(boom)
                            : Future.succeededFuture(gate.future().await())));
    Future<String> other = Caller.on(context, () -> retry.run(script(boom, "ok")));
    assertThat(result(finish(other))).isEqualTo("ok");
    gate.complete("open");
    assertThat(result(blocked)).isEqualTo("open");
  }

  @Test
  void whatAHandlerOfAnAdvanceThrowsIsReported() {
    Caller.on(
        Caller.EVENT_LOOP.deploy(vertx),
        () -> clock.advance(Duration.ofMillis(1)).onSuccess(v -> raise(boom)));
    eventually(() -> unhandled.remove(boom));
    assertThat(clock.elapsed()).hasMillis(1);
  }

  @Test
  void settingTheSharedTimerLeavesTheCallersContextCurrent() {
    Context request = ((ContextInternal) Caller.EVENT_LOOP.deploy(vertx)).duplicate();
    Context afterwards =
        Caller.on(
            request,
            () -> {
              retry.run(script(boom));
              return Vertx.currentContext();
            });
    assertThat(afterwards).isSameAs(request);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "PLAIN_THREAD")
  void aTaskStartedAfterAnUndeployHasFailedWhenRunReturns(Caller caller) {
    Context context = caller.deploy(vertx);
    result(vertx.undeploy(context.deploymentID()));
    assertThat(Caller.on(context, () -> retry.run(script("ok")).failed())).isTrue();
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "PLAIN_THREAD")
  void virtualTimeStandsStillWhileOneEndingCausesTheNext(Caller caller) {
    Future<Long> endedAt =
        Caller.on(
            caller.deploy(vertx),
            () -> {
              Future<String> task = retry.run(script(boom, "ok"));
              for (int i = 0; i < 5; i++) {
                task = retry.run(script(Script.HANG), new TaskOptions().setSignal(task));
              }
              return task.otherwiseEmpty().map(ended -> clock.elapsed().toMillis());
            });
    assertThat(result(finish(endedAt))).isEqualTo(500);
  }
}
