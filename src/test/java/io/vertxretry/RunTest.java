package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RunTest extends Rig {
  @ParameterizedTest
  @CsvSource({"0, 1", "1, 2", "2, 3"})
  void retriesComeOnTopOfTheFirstCall(int retries, int calls) {
    Script script = script(boom);
    assertThat(failure(finish(with(DEFAULTS.withRetries(retries)).run(script)))).isSameAs(boom);
    assertThat(script.calls()).isEqualTo(calls);
    assertThat(boom.getSuppressed()).isEmpty();
  }

  @Test
  void theDefaultsWaitHalfASecondThenDouble() {
    Script script = script(boom, boom, boom, "ok");
    assertThat(result(finish(retry.run(script)))).isEqualTo("ok");
    assertThat(script.times).containsExactly(0L, 500L, 1500L, 3500L);
    assertThat(script.attempts).extracting(Attempt::number).containsExactly(1, 2, 3, 4);
    assertThat(script.cancelled).isEmpty();
    Leftovers.assertNone(vertx);
  }

  @Test
  void anHourLongScheduleNeedsNoRealWait() {
    Script script = script(boom);
    Future<String> task =
        with(DEFAULTS
                .withAttempts(13)
                .withBackoff(Backoff.exponential(ofSeconds(15), 2, ofMinutes(8))))
            .run(script);
    result(clock.advance(ofSeconds(3825).minusMillis(1)));
    assertThat(task.isComplete()).isFalse();
    advance(1);
    assertThat(task.cause()).isSameAs(boom);
    assertThat(
            IntStream.range(1, script.calls())
                .mapToObj(i -> script.times.get(i) - script.times.get(i - 1)))
        .containsExactly(
            15_000L, 30_000L, 60_000L, 120_000L, 240_000L, 480_000L, 480_000L, 480_000L, 480_000L,
            480_000L, 480_000L, 480_000L);
  }

  @Test
  void aThrowOrANullFutureIsAFailedAttemptAndANullResultASuccess() {
    Future<String> task =
        retry
            .withListener(events)
            .run(
                attempt ->
                    switch (attempt.number()) {
                      case 1 -> Future.failedFuture(boom);
                      case 2 -> throw boom;
                      case 3 -> null;
                      default -> Future.succeededFuture(null);
                    });
    assertThat(result(finish(task))).isNull();
    assertThat(events.last().attempt()).isEqualTo(4);
    assertThat(events.all.get(6).error()).hasMessage("the operation's future must not be null");
  }

  @Test
  void everyStyleOfCodeIsRetried() {
    AtomicInteger calls = new AtomicInteger();
    Callable<String> flaky = () -> calls.incrementAndGet() % 2 == 1 ? raise(boom) : "ok";
    Retry quick = with(DEFAULTS.withBackoff(Backoff.none()).retryIf(e -> e == boom));
    Supplier<String> unchecked = () -> calls.incrementAndGet() % 2 == 1 ? raise(boom) : "ok";
    List<Operation<String>> styles =
        List.of(
            Operation.ofSync(flaky),
            Operation.ofBlocking(
                () -> Context.isOnWorkerThread() ? flaky.call() : "on the event loop"),
            Operation.ofCallback(promise -> promise.complete(unchecked.get())),
            Operation.ofStage(
                () -> CompletableFuture.supplyAsync(unchecked).thenApply(value -> value)),
            Operation.of(() -> Future.succeededFuture(unchecked.get())));
    styles.forEach(style -> assertThat(result(quick.run(style))).isEqualTo("ok"));
    assertThat(calls).hasValue(2 * styles.size());
  }

  @Test
  void aStagesWrappersComeOffItsError() {
    Retry once = with(DEFAULTS.withAttempts(1));
    assertThat(
            failure(
                once.run(
                    Operation.ofStage(
                        () ->
                            CompletableFuture.failedFuture(
                                new CompletionException(new ExecutionException(boom)))))))
        .isSameAs(boom);
    CompletionException bare = new CompletionException(null);
    assertThat(failure(once.run(Operation.ofStage(() -> CompletableFuture.failedFuture(bare)))))
        .isSameAs(bare);
    assertThat(failure(once.run(Operation.ofStage(() -> null))))
        .hasMessage("the operation's stage must not be null");
  }

  @Test
  void blockingAttemptsDoNotQueueBehindEachOther() {
    CyclicBarrier both = new CyclicBarrier(2);
    Operation<Integer> meet = Operation.ofBlocking(() -> both.await(30, TimeUnit.SECONDS));
    Future<?> tasks =
        Caller.on(
            Caller.EVENT_LOOP.deploy(vertx), () -> Future.all(retry.run(meet), retry.run(meet)));
    assertThat(Await.settled(tasks).succeeded()).isTrue();
  }

  @Test
  void aCallbackThatCompletesTwiceCountsOnce() {
    Operation<String> twice =
        Operation.ofCallback(
            promise -> {
              promise.complete("first");
              promise.complete("second");
            });
    assertThat(result(retry.run(twice))).isEqualTo("first");
  }

  @Test
  void wrapGivesEachCallATaskOfItsOwn() {
    List<String> seen = new CopyOnWriteArrayList<>();
    Function<String, Future<String>> save =
        with(DEFAULTS.withAttempts(2))
            .wrap(
                name ->
                    seen.add(name) && seen.size() % 2 == 1
                        ? Future.failedFuture(boom)
                        : Future.succeededFuture(name + "!"));
    assertThat(result(finish(Future.succeededFuture("a").compose(save).compose(save))))
        .isEqualTo("a!!");
    assertThat(seen).containsExactly("a", "a", "a!", "a!");
  }

  @Test
  void theConditionSeesTheErrorAndTheAttemptButNotTheLastOne() {
    List<Integer> asked = new CopyOnWriteArrayList<>();
    failure(
        finish(
            with(DEFAULTS.withAttempts(3).retryIf((e, n) -> asked.add(n) && e == boom))
                .run(script(boom))));
    assertThat(asked).containsExactly(1, 2);
    Script refused = script(boom);
    assertThat(failure(with(DEFAULTS.retryIf(e -> false)).run(refused))).isSameAs(boom);
    assertThat(refused.calls()).isEqualTo(1);
  }

  @Test
  void anErrorIsRetriedOnlyOnRequestAndAFatalOneNever() {
    Script byDefault = script(new AssertionError(), "ok");
    assertThat(failure(finish(retry.run(byDefault)))).isInstanceOf(AssertionError.class);
    Retry always = with(DEFAULTS.retryIf(Conditions.always()));
    assertThat(result(finish(always.run(script(new AssertionError(), "ok"))))).isEqualTo("ok");
    for (Throwable fatal :
        List.of(new OutOfMemoryError(), new NoClassDefFoundError(), new InterruptedException())) {
      assertThat(failure(finish(always.run(script(fatal, "ok"))))).isSameAs(fatal);
    }
  }

  @Test
  void asyncHooksAreAwaited() {
    Promise<Boolean> verdict = Promise.promise();
    Promise<Duration> wait = Promise.promise();
    Script script = script(boom);
    Future<String> task =
        with(DEFAULTS
                .retryIfAsync((e, n) -> n == 1 ? verdict.future() : Future.succeededFuture(false))
                .withAsyncBackoff((n, e) -> wait.future())
                .withAttemptTimeout(ofMillis(5)))
            .run(script);
    advance(100);
    assertThat(clock.pendingTimers()).isZero();
    verdict.complete(true);
    advance(100);
    wait.complete(ofMillis(30));
    assertThat(failure(finish(task))).isSameAs(boom);
    assertThat(script.times).containsExactly(0L, 230L);
  }

  @Test
  void aHookThatBreaksFailsTheTaskWithItsException() {
    Error broken = new AssertionError("broken");
    List<RetryPolicy> policies =
        List.of(
            DEFAULTS.retryIf(e -> raise(broken)),
            DEFAULTS.withBackoff((n, e) -> raise(broken)),
            DEFAULTS.retryIfAsync((e, n) -> raise(broken)),
            DEFAULTS.retryIfAsync((e, n) -> Future.failedFuture(broken)),
            DEFAULTS.withAsyncBackoff((n, e) -> Future.failedFuture(broken)),
            DEFAULTS
                .retryIfAsync((e, n) -> Future.succeededFuture(true))
                .withBackoff((n, e) -> raise(broken)));
    Retry heard = retry.withListener(events);
    policies.forEach(
        policy ->
            assertThat(failure(heard.with(p -> policy.withDetailedFailure()).run(script(boom))))
                .isSameAs(broken));
    assertThat(failure(heard.run(script(boom).onError((e, recovery) -> raise(broken)))))
        .isSameAs(broken);
    assertThat(failure(heard.run(script("x").retryIfResult(value -> raise(broken)))))
        .isSameAs(broken);
    assertThat(events.outcomes).hasSize(8).containsOnly(Outcome.HOOK_FAILED);
  }

  @Test
  void aHookThatGivesNullFailsTheTaskByName() {
    Map.of(
            "the backoff's delay", DEFAULTS.withBackoff((n, e) -> null),
            "the backoff's future", DEFAULTS.withAsyncBackoff((n, e) -> null),
            "the condition's future", DEFAULTS.retryIfAsync((e, n) -> null),
            "the condition's answer", DEFAULTS.retryIfAsync((e, n) -> Future.succeededFuture()))
        .forEach(
            (name, policy) ->
                assertThat(failure(with(policy).run(script(boom))))
                    .hasMessage(name + " must not be null"));
  }

  @Test
  void aDetailedFailureKeepsTheFirstErrorAndTheLatest() {
    Retry detailed = with(DEFAULTS.withAttempts(100).withDetailedFailure());
    Future<String> task =
        detailed.run(
            attempt -> Future.failedFuture("e" + attempt.number()),
            new TaskOptions().setId("job\n1"));
    TaskFailedException failed = failure(finish(task), TaskFailedException.class);
    assertThat(failed)
        .hasMessage("Task \"job\\u000a1\" failed after 100 attempts")
        .cause()
        .hasMessage("e100");
    assertThat(failed.taskId()).isEqualTo("job\n1");
    assertThat(failed.attempts()).isEqualTo(100);
    assertThat(failed.previousErrors())
        .extracting(Throwable::getMessage)
        .hasSize(31)
        .startsWith("e1", "e70")
        .endsWith("e99");
  }

  @Test
  void partOfAMillisecondRoundsUpAndNoWaitIsNeverInline() {
    Script halves = script(boom, "ok");
    result(
        finish(
            with(DEFAULTS.withBackoff((n, e) -> ofNanos(500_000)))
                .withListener(events)
                .run(halves)));
    assertThat(halves.times).containsExactly(0L, 1L);
    assertThat(events.lines).contains("wait 1 #1 @0");

    Context context = Caller.EVENT_LOOP.deploy(vertx);
    for (Duration wait : List.of(Duration.ZERO, ofMillis(-5))) {
      Script script = script(boom, "ok");
      AtomicReference<Future<String>> task = new AtomicReference<>();
      int callsOnReturn =
          Caller.on(
              context,
              () -> {
                task.set(with(DEFAULTS.withBackoff((n, e) -> wait)).run(script));
                return script.calls();
              });
      assertThat(callsOnReturn).isEqualTo(1);
      assertThat(result(task.get())).isEqualTo("ok");
    }
  }

  @Test
  void aWaitTooLongToMeasureCanStillBeAborted() {
    Task task = with(DEFAULTS.withBackoff(Backoff.fixed(ChronoUnit.FOREVER.getDuration()))).pick();
    Script script = script(boom);
    Future<String> run = finish(task.run(script));
    assertThat(run.isComplete()).isFalse();
    assertThat(script.calls()).isEqualTo(1);
    task.abort();
    failure(run, TaskAbortedException.class);
  }
}
