package io.vertxretry;

import static io.vertxretry.support.Await.awaitCollected;
import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class TaskTest extends Rig {
  @ParameterizedTest
  @EnumSource(names = {"VIRTUAL_THREAD", "PLAIN_THREAD"})
  void aPlainLoopAwaitsItsWaits(Caller caller) {
    int calls =
        Caller.on(
            caller.deploy(vertx),
            () -> {
              try (Task task =
                  Retry.create(vertx, DEFAULTS.withBackoff(Backoff.fixed(ofMillis(1)))).pick()) {
                int made = 1;
                while (task.shouldRetry(boom)) {
                  task.timeout().await();
                  made++;
                }
                return made;
              }
            });
    assertThat(calls).isEqualTo(4);
    Leftovers.assertNone(vertx);
  }

  @Test
  void eachTrueSpendsOneRetryAndEarnsOneWait() {
    Task task = retry.pick();
    IOException second = new IOException("second");
    assertThat(task.rootError()).isNull();
    assertThat(task.signal()).isNull();
    assertThat(task.remainingRetries()).isEqualTo(3);
    failure(task.timeout(), IllegalStateException.class);
    assertThat(task.shouldRetry(null)).isFalse();
    assertThat(task.shouldRetry(boom)).isTrue();
    assertThat(task.shouldRetry(second)).isTrue();
    assertThat(List.of(task.retries(), task.remainingRetries())).containsExactly(2, 1);

    List<Future<Void>> waits = List.of(task.timeout(), task.timeout());
    failure(task.timeout(), IllegalStateException.class);
    advance(999);
    assertThat(waits).extracting(Future::succeeded).containsExactly(true, false);
    advance(1);
    assertThat(waits.get(1).succeeded()).isTrue();

    assertThat(task.shouldRetry(boom)).isTrue();
    assertThat(task.shouldRetry(boom)).isFalse();
    assertThat(task.history()).containsExactly(boom, second, boom, boom);
    assertThat(task.rootError()).isSameAs(boom);
    assertThat(task.aborted()).isFalse();
    assertThat(with(DEFAULTS.withUnlimitedAttempts()).pick(new TaskOptions().setRetriesSpent(5)))
        .extracting(Task::retries, Task::remainingRetries)
        .containsExactly(5, Integer.MAX_VALUE);
  }

  @Test
  void aRefusalSpendsNothingAndABrokenHookThrows() {
    Task task = with(DEFAULTS.retryIf(e -> e instanceof IOException)).pick();
    assertThat(task.shouldRetry(new IllegalStateException())).isFalse();
    assertThat(task.retries()).isZero();
    assertThat(task.shouldRetry(boom)).isTrue();

    Retry broken = with(DEFAULTS.withBackoff((n, e) -> raise(boom))).withListener(events);
    assertThatThrownBy(() -> broken.pick().shouldRetry(new IOException())).isSameAs(boom);
    assertThat(failure(broken.pick().shouldRetryAsync(new IOException()))).isSameAs(boom);
    assertThat(events.outcomes).containsExactly(Outcome.HOOK_FAILED, Outcome.HOOK_FAILED);
  }

  @Test
  void anAsyncConditionNeedsShouldRetryAsync() {
    Task task =
        with(DEFAULTS.retryIfAsync((e, n) -> Future.succeededFuture(n == 1)))
            .withListener(events)
            .pick();
    assertThatIllegalStateException()
        .isThrownBy(() -> task.shouldRetry(boom))
        .withMessageContaining("shouldRetryAsync");
    assertThat(task.history()).isEmpty();
    assertThat(result(task.shouldRetryAsync(boom))).isTrue();
    result(finish(task.timeout()));
    assertThat(result(task.shouldRetryAsync(boom))).isFalse();
    assertThat(events.lines).contains("waited #1 @500");
    assertThat(events.outcomes).containsExactly(Outcome.REFUSED);
    assertThat(events.last().error()).isSameAs(boom);
    assertThat(result(task.shouldRetryAsync(null))).isFalse();
  }

  @Test
  void anAbortOrTheDeadlineAnswersAPendingQuestionWithFalse() {
    Retry stuck =
        with(DEFAULTS.withDeadline(ofSeconds(1)).retryIfAsync((e, n) -> never()))
            .withListener(events);
    assertThat(result(finish(stuck.pick().shouldRetryAsync(boom)))).isFalse();
    Task task = stuck.pick();
    Future<Boolean> question = task.shouldRetryAsync(boom);
    task.abort();
    assertThat(result(question)).isFalse();
    assertThat(result(task.shouldRetryAsync(boom))).isFalse();
    advance(0);
    assertThat(events.outcomes).containsExactly(Outcome.DEADLINE, Outcome.ABORTED);
  }

  @Test
  void twoPendingQuestionsCannotBothSpendTheLastRetry() {
    Promise<Boolean> verdict = Promise.promise();
    Task task = with(DEFAULTS.withRetries(1).retryIfAsync((e, n) -> verdict.future())).pick();
    Future<Boolean> first = task.shouldRetryAsync(boom);
    Future<Boolean> second = task.shouldRetryAsync(boom);
    advance(0);
    verdict.complete(true);
    assertThat(List.of(result(first), result(second))).containsExactly(true, false);
  }

  @ParameterizedTest
  @ValueSource(longs = {999, 1000})
  void anAsyncBackoffIsAwaitedAndJudgedByTimeout(long wait) {
    Task task =
        with(DEFAULTS
                .withDeadline(ofSeconds(1))
                .withAsyncBackoff((n, e) -> Future.succeededFuture(ofMillis(wait))))
            .withListener(events)
            .pick();
    assertThat(task.shouldRetry(boom)).isTrue();
    Future<Void> timeout = finish(task.timeout());
    assertThat(events.lines).endsWith(wait == 999 ? "waited #1 @999" : "DEADLINE #1 @0");
    assertThat(timeout.cause() instanceof DeadlineExceededException).isEqualTo(wait == 1000);
  }

  @Test
  void theDeadlineCountsFromStartOrElseFromFirstUse() {
    Retry limited = with(DEFAULTS.withDeadline(ofSeconds(1)));
    Task started = limited.pick();
    Task unused = limited.pick();
    started.start();
    advance(600);
    assertThat(started.shouldRetry(boom)).isFalse();
    assertThat(unused.shouldRetry(boom)).isTrue();
  }

  @Test
  void startMustComeFirst() {
    List<Consumer<Task>> uses =
        List.of(
            Task::start,
            task -> task.shouldRetry(boom),
            task -> task.run(script("ok")),
            Task::abort,
            Task::close);
    for (Consumer<Task> use : uses) {
      Task task = retry.pick();
      use.accept(task);
      assertThatIllegalStateException().isThrownBy(task::start);
    }
  }

  @Test
  void aSignalGivenToStartFailsAWaitAtOnce() {
    Promise<String> signal = Promise.promise();
    Task task = retry.pick(new TaskOptions().setSignal(Rig.<Void>never()));
    task.start(signal);
    assertThat(task.signal()).isSameAs(signal.future());
    assertThat(task.shouldRetry(boom)).isTrue();
    Future<Void> wait = task.timeout();
    advance(1);
    signal.complete("stop");
    assertThat(failure(wait, TaskAbortedException.class).reason()).isEqualTo("stop");
    assertThat(task.aborted()).isTrue();
    assertThat(task.abort()).isFalse();
    assertThat(task.shouldRetry(boom)).isFalse();
    assertThat(task.history()).hasSize(2);
    assertThat(failure(task.timeout(), TaskAbortedException.class).reason()).isEqualTo("stop");
    assertThat(failure(task.run(script("ok")), TaskAbortedException.class).reason())
        .isEqualTo("stop");
    assertThat(clock.pendingTimers()).isZero();
    Leftovers.assertNone(vertx);
  }

  @Test
  void aSignalCountsFromTheMomentItFiresNotFromWhenItsHandlersRun() {
    List<Predicate<Task>> looks =
        List.of(
            Task::aborted,
            task -> !task.shouldRetry(boom),
            task -> task.timeout().cause() instanceof TaskAbortedException,
            task -> task.run(script("ok")).cause() instanceof TaskAbortedException,
            task -> catchThrowable(task::start) instanceof IllegalStateException);
    for (Predicate<Task> look : looks) {
      Promise<Void> signal = Promise.promise();
      AtomicReference<Task> task = new AtomicReference<>();
      Future<Boolean> sawAbort = signal.future().map(fired -> look.test(task.get()));
      task.set(retry.pick(new TaskOptions().setSignal(signal)));
      signal.complete();
      assertThat(sawAbort.result()).isTrue();
    }
  }

  @Test
  void resetStartsOverWithTheSameIdAndWithoutASignalThatFired() {
    Promise<Void> signal = Promise.promise();
    Task task = retry.pick(new TaskOptions().setSignal(signal).setRetriesSpent(1).setGroup("g"));
    String id = task.id();
    assertThat(task.shouldRetry(boom)).isTrue();
    Future<Void> wait = task.timeout();
    task.reset();
    assertThat(failure(wait, TaskAbortedException.class).reason()).isEqualTo("Task reset");
    assertThat(task)
        .extracting(Task::id, Task::retries, Task::history, Task::aborted, Task::signal)
        .containsExactly(id, 1, List.of(), false, signal.future());

    signal.complete();
    assertThat(task.aborted()).isTrue();
    task.reset();
    assertThat(task.signal()).isNull();
    task.start();
    assertThat(abortOnBus(id)).isEqualTo(1);
    task.reset();
    assertThat(abortOnBus(JsonObject.of("group", "g"))).isEqualTo(1);
  }

  @Test
  void aRunGoesOnFromTheRetriesSpentByHandAndEndsTheTask() {
    Task task = retry.withListener(events).pick();
    assertThat(task.shouldRetry(boom)).isTrue();
    Script script = script(boom, "ok");
    Future<String> run = task.run(script);
    advance(0);
    assertThatIllegalStateException()
        .isThrownBy(task::reset)
        .withMessage("reset() must not be called during a run");
    assertThatIllegalStateException().isThrownBy(() -> task.shouldRetry(boom));
    failure(task.shouldRetryAsync(boom), IllegalStateException.class);
    failure(task.timeout(), IllegalStateException.class);
    failure(task.run(script), IllegalStateException.class);

    assertThat(result(finish(run))).isEqualTo("ok");
    assertThat(script.attempts).extracting(Attempt::number).containsExactly(2, 3);
    assertThat(script.attempts.get(0).taskId()).isEqualTo(task.id());
    assertThat(task.abort()).isFalse();
    assertThat(task.aborted()).isFalse();
    assertThat(task.shouldRetry(boom)).isFalse();
    assertThat(events.lines).endsWith("SUCCEEDED #3 @1000");
    Leftovers.assertNone(vertx);
    task.reset();
    assertThat(result(task.run(() -> Future.succeededFuture("again")))).isEqualTo("again");
  }

  @Test
  void closeAbortsWhatIsPendingAndOtherwiseOnlyEndsTheTask() {
    Task waiting = retry.pick();
    assertThat(waiting.shouldRetry(boom)).isTrue();
    Future<Void> wait = waiting.timeout();
    failure(waiting.run(script("ok")), IllegalStateException.class);
    Task running = retry.pick();
    Future<String> run = running.run(script(Script.HANG));
    Task idle = retry.pick(new TaskOptions().setId("idle"));
    List.of(waiting, running, idle).forEach(Task::close);

    assertThat(failure(wait, TaskAbortedException.class).reason()).isEqualTo("Task closed");
    assertThat(failure(run, TaskAbortedException.class).reason()).isEqualTo("Task closed");
    failure(running.timeout(), TaskAbortedException.class);
    assertThat(List.of(waiting, running, idle))
        .extracting(Task::aborted)
        .containsExactly(true, true, false);
    assertThat(idle.shouldRetry(boom)).isFalse();
    Leftovers.assertNone(vertx);
  }

  @Test
  void aWaitBelongsToTheVerticleThatAsksForIt() {
    Task task = retry.pick();
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    assertThat(task.shouldRetry(boom)).isTrue();
    Future<Context> failedOn =
        Caller.on(
            context,
            () -> task.timeout().transform(wait -> Future.succeededFuture(Vertx.currentContext())));
    result(vertx.undeploy(context.deploymentID()));
    assertThat(failedOn.result()).isSameAs(context);
    assertThat(task.aborted()).isTrue();
  }

  @Test
  void aForgottenTaskIsCollectedUnlessItIsWaiting() {
    Promise<Void> signal = Promise.promise();
    Function<String, Future<Void>> forget =
        id -> {
          Task task = retry.pick(new TaskOptions().setId(id).setSignal(signal));
          return task.shouldRetry(boom) ? task.timeout() : null;
        };
    Future<Void> wait = forget.apply("waiting");
    WeakReference<Throwable> held = forgetWithAnError(signal);
    awaitCollected(List.of(held));
    assertThat(abortOnBus("forgotten")).isZero();
    assertThat(abortOnBus("waiting")).isEqualTo(1);
    failure(wait, TaskAbortedException.class);
    eventually(
        () -> {
          retry.pick().close();
          return Leftovers.list(vertx).isEmpty();
        });
  }

  private WeakReference<Throwable> forgetWithAnError(Promise<Void> signal) {
    Throwable error = new IOException();
    assertThat(
            retry.pick(new TaskOptions().setId("forgotten").setSignal(signal)).shouldRetry(error))
        .isTrue();
    return new WeakReference<>(error);
  }

  @Test
  void aConditionThatFailsWithAnotherTasksAbortIsNotTakenForANo() {
    Task inner = retry.pick();
    inner.abort();
    Task task =
        with(DEFAULTS.retryIfAsync(
                (error, attempt) -> inner.run(() -> Future.succeededFuture(true))))
            .pick();
    assertThat(failure(task.shouldRetryAsync(boom), TaskAbortedException.class).taskId())
        .isEqualTo(inner.id());
    assertThat(task.aborted()).isFalse();
  }

  @Test
  void aConditionThatAbortsItsTaskGetsNoRetry() {
    AtomicReference<Task> task = new AtomicReference<>();
    task.set(with(DEFAULTS.retryIf(error -> task.get().abort())).pick());
    assertThat(task.get().shouldRetry(boom)).isFalse();
    assertThat(task.get().retries()).isZero();
  }

  @Test
  void aTaskThatHasBeenRunGrantsNoMoreRetries() {
    Task task = retry.pick();
    result(task.run(script("ok")));
    assertThat(result(task.shouldRetryAsync(boom))).isFalse();
    assertThat(task.retries()).isZero();
  }

  @Test
  void aTaskAbortedByItsFirstSignalIsNotKeptByItsSecond() {
    Promise<Void> pending = Promise.promise();
    Task task =
        retry
            .withTaskDefaults(new TaskOptions().setSignal(Future.succeededFuture()))
            .pick(new TaskOptions().setSignal(pending));
    assertThat(task.aborted()).isTrue();
    Leftovers.assertNone(vertx);
    assertThat(pending.tryComplete()).isTrue();
  }
}
