package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Script.HANG;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class HedgingTest extends Rig {
  private static final RetryPolicy HEDGED = DEFAULTS.withHedging(ofMillis(50));

  private final List<String> log = new CopyOnWriteArrayList<>();

  private void complete(Script script, int attempt, Object outcome) {
    advance(0);
    script
        .promises
        .get(attempt - 1)
        .complete(
            outcome instanceof String value ? value : null,
            outcome instanceof Throwable error ? error : null);
    advance(0);
  }

  @Test
  void theFirstSuccessWinsAndTheOthersAreGivenUpOnAndThenDiscarded() {
    Script script = script(HANG, HANG, "third");
    Future<String> task =
        with(HEDGED)
            .withListener(events)
            .run(
                script
                    .onDiscard(value -> log.add("discarded " + value))
                    .onLateResult(value -> log.add("late " + value)));
    assertThat(result(finish(task))).isEqualTo("third");
    assertThat(script.times).containsExactly(0L, 50L, 100L);
    assertThat(script.cancelled).containsExactly(1, 2);
    assertThat(events.lines).containsExactly("hedge #2 @50", "hedge #3 @100", "SUCCEEDED #3 @100");
    complete(script, 1, "first");
    assertThat(log).containsExactly("late first", "discarded first");
    Leftovers.assertNone(vertx);
  }

  @Test
  void whenTheAttemptsOrTheBudgetSayNoThoseInFlightGoOn() {
    for (RetryPolicy policy :
        List.of(HEDGED.withAttempts(2), HEDGED.withBudget(RetryBudget.of(1, 0)))) {
      Script script = script(HANG);
      Future<String> task = with(policy).run(script);
      advance(5000);
      assertThat(script.calls()).isEqualTo(2);
      complete(script, 1, "slow");
      assertThat(result(task)).isEqualTo("slow");
    }
  }

  @Test
  void theBackoffAppliesWhenNoneIsLeftAndTheFinalErrorIsTheLast() {
    IOException last = new IOException("last");
    Script script = script(HANG, boom, HANG, boom);
    Future<String> task = with(HEDGED.withAttempts(4)).withListener(events).run(script);
    advance(90);
    complete(script, 1, boom);
    advance(2110);
    complete(script, 3, last);
    assertThat(failure(task)).isSameAs(last);
    assertThat(events.lines)
        .containsExactly(
            "hedge #2 @50",
            "failed #2 @50",
            "failed #1 @90",
            "wait 1000 #2 @90",
            "waited #2 @1090",
            "hedge #4 @1140",
            "failed #4 @1140",
            "failed #3 @2200",
            "EXHAUSTED #4 @2200");
  }

  @Test
  void aFailureThatAHookOrTheConditionRefusesEndsTheTask() {
    Script refused = script(HANG, boom);
    assertThat(
            failure(
                finish(
                    with(HEDGED.withAttempts(2).retryIf((error, attempt) -> attempt != 2))
                        .run(refused))))
        .isSameAs(boom);
    Script recovered = script(HANG, boom);
    assertThat(
            result(
                finish(
                    with(HEDGED)
                        .run(recovered.onError((error, recovery) -> recovery.done("fallback"))))))
        .isEqualTo("fallback");
    assertThat(List.of(refused.cancelled, recovered.cancelled)).containsOnly(List.of(1));
  }

  @Test
  void anAsyncConditionHoldsUpNeitherATimeoutNorTheOthersAndTheBackoffComesOnce() {
    Promise<Boolean> verdict = Promise.promise();
    Script script = script(HANG, boom, "ok");
    Future<String> task =
        with(HEDGED
                .withHedging(ofMillis(200))
                .withAttemptTimeout(ofMillis(300))
                .retryIfAsync((error, attempt) -> verdict.future()))
            .run(script);
    advance(400);
    assertThat(script.cancelled).containsExactly(1);
    verdict.complete(true);
    assertThat(result(finish(task))).isEqualTo("ok");
    assertThat(script.times).containsExactly(0L, 200L, 1400L);
  }

  @Test
  void aPauseThatOneAttemptAsksForHoldsBackTheNextHedgeAndTheNextRetry() {
    for (boolean secondFails : List.of(false, true)) {
      long start = clock.elapsed().toMillis();
      Script script = script(HANG, HANG, "ok");
      Future<String> task =
          with(HEDGED)
              .run(
                  script.onError(
                      (error, recovery) -> recovery.waitAtLeast(ofSeconds(error == boom ? 3 : 0))));
      advance(60);
      complete(script, 1, boom);
      advance(10);
      if (secondFails) {
        complete(script, 2, new IOException());
      }
      result(finish(task));
      assertThat(script.times.get(2) - start).isEqualTo(3060);
    }
  }

  @Test
  void eachAttemptHasItsOwnTimeoutAndMayChangeIt() {
    Script script = script(HANG);
    Future<String> task =
        with(HEDGED.withAttempts(2).withAttemptTimeout(ofMillis(200)))
            .withListener(events)
            .run(script);
    advance(100);
    script.attempts.get(1).timeout(ofMillis(20));
    assertThat(failure(finish(task))).hasMessage("Attempt 1 timed out after 200 ms");
    assertThat(events.lines).containsSubsequence("failed #2 @120", "failed #1 @200");
  }

  @Test
  void aResultThatIsTurnedDownIsDiscardedWhileTheOthersGoOn() {
    Script script = script(HANG, "stale");
    Future<String> task =
        with(HEDGED).run(script.retryIfResult("stale"::equals).onDiscard(log::add));
    advance(99);
    assertThat(log).as("until the next hedge, it may become the result").isEmpty();
    advance(1);
    assertThat(log).containsExactly("stale");
    assertThat(task.isComplete()).isFalse();
  }

  @Test
  void aListenerThatAbortsAtAHedgeStopsIt() {
    Promise<Void> signal = Promise.promise();
    Script script = script(HANG);
    Retry stopping =
        with(HEDGED)
            .withListener(
                new RetryListener() {
                  @Override
                  public void onHedge(RetryEvent event) {
                    signal.complete();
                  }
                });
    failure(
        finish(stopping.run(script, new TaskOptions().setSignal(signal))),
        TaskAbortedException.class);
    assertThat(script.calls()).isOne();
  }

  @Test
  void aTaskByHandIsHedgedOnlyInItsRun() {
    Task task = with(HEDGED).pick();
    assertThat(task.shouldRetry(boom)).isTrue();
    result(finish(task.timeout()));
    assertThat(task.retries()).isOne();
    assertThat(result(finish(task.run(script(HANG, "ok"))))).isEqualTo("ok");
    assertThat(task.retries()).isEqualTo(2);
  }

  @Test
  void theErrorThatWasRefusedIsTheCauseThoughAnotherCameAfterIt() {
    Promise<Boolean> firstAnswer = Promise.promise();
    IOException second = new IOException("second");
    Script script = script(HANG);
    Future<String> task =
        with(DEFAULTS
                .withHedging(ofMillis(100))
                .withDetailedFailure()
                .retryIfAsync((error, attempt) -> attempt == 1 ? firstAnswer.future() : never()))
            .run(script);
    advance(150);

    complete(script, 1, boom);
    complete(script, 2, second);
    firstAnswer.complete(false);

    TaskFailedException failed = failure(task, TaskFailedException.class);
    assertThat(failed.getCause()).isSameAs(boom);
    assertThat(failed.previousErrors()).containsExactly(second);
  }
}
