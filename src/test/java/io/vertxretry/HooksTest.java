package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HooksTest extends Rig {
  @Test
  void theStepsAfterAFailureComeInOrder() {
    List<String> steps = new CopyOnWriteArrayList<>();
    RetryPolicy policy =
        DEFAULTS
            .withAttempts(2)
            .retryIf(e -> steps.add("condition"))
            .withBackoff((n, e) -> ofMillis(steps.add("backoff") ? 1 : 0));
    failure(
        finish(
            with(policy)
                .run(
                    script(boom)
                        .onError((e, r) -> steps.add("first hook"))
                        .onError((e, r) -> steps.add("second hook")))));
    assertThat(steps)
        .containsExactly(
            "first hook", "second hook", "condition", "backoff", "first hook", "second hook");
  }

  @Test
  void giveUpFailsWithTheErrorAndDoneWinsOverIt() {
    Script script = script(boom, "ok");
    assertThat(failure(retry.run(script.onError((e, recovery) -> recovery.giveUp()))))
        .isSameAs(boom);
    assertThat(script.calls()).isEqualTo(1);
    Operation<String> both =
        script(boom)
            .onError((e, recovery) -> recovery.done("fallback"))
            .onError((e, recovery) -> recovery.giveUp());
    assertThat(result(with(DEFAULTS.withAttempts(1)).run(both))).isEqualTo("fallback");
  }

  @Test
  void waitAtLeastOnlyLengthensTheNextWait() {
    Script script = script(boom, boom, "ok");
    result(
        finish(
            retry.run(
                script.onError(
                    (e, recovery) -> {
                      recovery.waitAtLeast(ofMillis(700));
                      recovery.waitAtLeast(ofMillis(1));
                    }))));
    assertThat(script.times).containsExactly(0L, 700L, 1700L);
  }

  @Test
  void aRecoveryExpiresWithItsHook() {
    AtomicReference<Recovery<String>> kept = new AtomicReference<>();
    result(finish(retry.run(script(boom, "ok").onError((e, recovery) -> kept.set(recovery)))));
    assertThatIllegalStateException().isThrownBy(() -> kept.get().done("x"));
    assertThatIllegalStateException().isThrownBy(() -> kept.get().giveUp());
    assertThatIllegalStateException().isThrownBy(() -> kept.get().waitAtLeast(Duration.ZERO));
  }

  @Test
  void aMatchingResultIsRetriedPastOnErrorTheConditionAndTheHistory() {
    List<Throwable> toBackoff = new CopyOnWriteArrayList<>();
    Task task =
        with(DEFAULTS.retryIf(e -> false).withBackoff((n, e) -> ofMillis(toBackoff.add(e) ? n : 0)))
            .withListener(events)
            .pick();
    Operation<String> poll =
        script("queued", "busy", "done")
            .retryIfResult("queued"::equals)
            .retryIfResult("busy"::equals)
            .onError((e, recovery) -> recovery.done("wrong"));
    assertThat(result(finish(task.run(poll)))).isEqualTo("done");
    assertThat(task.history()).isEmpty();
    assertThat(toBackoff).hasSize(2).allMatch(standIn -> standIn.getStackTrace().length == 0);
    assertThat(events.lines)
        .containsExactly(
            "wait 1 #1 @0", "waited #1 @1", "wait 2 #2 @1", "waited #2 @3", "SUCCEEDED #3 @3");
    assertThat(events.all).extracting(RetryEvent::error).containsOnlyNulls();
  }

  @Test
  void whenTheNextWaitIsRefusedTheLastResultStands() {
    for (RetryPolicy policy :
        List.of(
            DEFAULTS.withAttempts(2),
            DEFAULTS.withDeadline(ofSeconds(1)),
            DEFAULTS.withBudget(RetryBudget.of(1, 0)))) {
      Future<String> task =
          with(policy.withDetailedFailure())
              .withListener(events)
              .run(script("one", "two", "three").retryIfResult(value -> true));
      assertThat(result(finish(task))).isEqualTo("two");
    }
    assertThat(events.outcomes)
        .containsExactly(Outcome.EXHAUSTED, Outcome.DEADLINE, Outcome.OVER_BUDGET);
    assertThat(
            result(with(DEFAULTS.withAttempts(1)).run(script("one").retryIfResult(value -> true))))
        .isEqualTo("one");
  }

  @Test
  void eachAttemptThatSucceedsLateIsReportedOnce() {
    List<String> late = new CopyOnWriteArrayList<>();
    Script script = script(Script.HANG, Script.HANG, Script.HANG, "ok");
    Future<String> task =
        with(DEFAULTS.withAttemptTimeout(ofMillis(10)))
            .run(script.onLateResult(late::add).onLateResult(value -> late.add("again")));
    advance(515);
    script.promises.get(0).complete("first");
    assertThat(result(finish(task))).isEqualTo("ok");
    script.promises.get(1).fail(boom);
    script.promises.get(2).complete("third");
    advance(0);
    assertThat(late).containsExactly("first", "again", "third", "again");
  }

  @Test
  void aResultThatLosesToAnAbortIsLate() {
    Task task = retry.pick();
    List<String> late = new CopyOnWriteArrayList<>();
    failure(
        task.run(script("made").retryIfResult(value -> !task.abort()).onLateResult(late::add)),
        TaskAbortedException.class);
    advance(0);
    assertThat(late).containsExactly("made");
  }

  @Test
  void whatOnCancelAndOnLateResultThrowChangesNothing() {
    Script script = script(Script.HANG, "ok");
    Operation<String> noisy =
        Operation.<String>of(
                attempt -> {
                  attempt.onCancel(() -> raise(new AssertionError("cancel")));
                  return script.apply(attempt);
                })
            .onLateResult(value -> raise(new AssertionError("late")));
    assertThat(result(finish(with(DEFAULTS.withAttemptTimeout(ofMillis(10))).run(noisy))))
        .isEqualTo("ok");
    script.promises.get(0).complete("x");
    advance(0);
    assertThat(script.cancelled).containsExactly(1);
    assertThat(unhandled).extracting(Throwable::getMessage).containsExactly("cancel", "late");
    unhandled.clear();
  }

  @ParameterizedTest
  @ValueSource(strings = {"listener", "onError", "condition", "backoff"})
  void anAbortFromInsideAHookStopsTheStepsAfterIt(String aborting) {
    List<String> order = List.of("listener", "onError", "condition", "backoff");
    List<String> steps = new CopyOnWriteArrayList<>();
    Promise<Void> signal = Promise.promise();
    Predicate<String> step =
        name -> steps.add(name) && (!name.equals(aborting) || signal.tryComplete());
    RetryBudget budget = RetryBudget.of(1, 0);
    RetryPolicy policy =
        DEFAULTS
            .withBudget(budget)
            .retryIf(e -> step.test("condition"))
            .withBackoff((n, e) -> ofMillis(step.test("backoff") ? 1 : 0));
    RetryListener listener =
        new RetryListener() {
          @Override
          public void onAttemptFailed(RetryEvent event) {
            assertThat(step.test("listener")).isTrue();
          }
        };
    Operation<String> operation =
        script(boom).onError((e, recovery) -> assertThat(step.test("onError")).isTrue());
    failure(
        with(policy).withListener(listener).run(operation, new TaskOptions().setSignal(signal)),
        TaskAbortedException.class);
    advance(0);
    assertThat(steps).isEqualTo(order.subList(0, order.indexOf(aborting) + 1));
    assertThat(budget.tryRetry(0)).as("the budget's one retry is unspent").isTrue();
    Leftovers.assertNone(vertx);
  }
}
