package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TimeLimitsTest extends Rig {
  @Test
  void aTimedOutAttemptIsPutToTheCondition() {
    Script script = script(Script.HANG);
    RetryPolicy policy = DEFAULTS.withAttempts(2).withAttemptTimeout(ofMillis(100));
    Throwable timeout =
        failure(finish(with(policy.retryIf(Conditions.prop("retryable"))).run(script)));
    assertThat(timeout)
        .isInstanceOf(AttemptTimeoutException.class)
        .isInstanceOf(TimeoutException.class)
        .hasMessage("Attempt 2 timed out after 100 ms");
    assertThat(timeout.fillInStackTrace().getStackTrace()).isEmpty();
    assertThat(script.times).containsExactly(0L, 600L);
    assertThat(script.cancelled).containsExactly(1, 2);
    assertThat(script.attempts).allMatch(Attempt::cancelled);

    Script refused = script(Script.HANG);
    failure(finish(with(policy.retryIf(e -> false)).run(refused)), AttemptTimeoutException.class);
    assertThat(refused.calls()).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(longs = {10, 300})
  void anAttemptsOwnTimeoutCountsFromTheCallAndReplacesThePolicys(long timeout) {
    Script script = script(Script.HANG);
    Future<String> task =
        with(DEFAULTS.withAttempts(2).withAttemptTimeout(ofMillis(100)))
            .withListener(events)
            .run(script);
    advance(50);
    script.attempts.get(0).timeout(ofMillis(timeout));
    failure(finish(task));
    assertThat(events.lines)
        .startsWith("failed #1 @" + (50 + timeout))
        .endsWith("EXHAUSTED #2 @" + (650 + timeout));
  }

  @Test
  void cancelAsksForAnotherAttemptWithoutTheCondition() {
    Retry refusing =
        with(DEFAULTS.withAttempts(2).retryIfAsync((e, n) -> Future.succeededFuture(false)));
    List<Throwable> seen = new CopyOnWriteArrayList<>();
    Function<Consumer<Attempt>, Throwable> ending =
        cancel ->
            failure(
                finish(
                    refusing.run(
                        Operation.<String>of(
                                attempt -> {
                                  cancel.accept(attempt);
                                  return Future.succeededFuture("too late");
                                })
                            .onError((e, recovery) -> seen.add(e)))));
    assertThat(ending.apply(Attempt::cancel))
        .isInstanceOf(AttemptCancelledException.class)
        .hasMessage("Cancelled");
    assertThat(ending.apply(attempt -> attempt.cancel("stale")))
        .isInstanceOf(AttemptCancelledException.class)
        .hasMessage("stale");
    assertThat(ending.apply(attempt -> attempt.cancel(boom))).isSameAs(boom);
    assertThat(seen).hasSize(6);
  }

  @Test
  void anAttemptThatIsOverCannotTouchALaterOne() {
    Script script = script(boom, Script.HANG);
    Future<String> task = retry.run(script);
    advance(500);
    script.attempts.get(0).cancel();
    script.attempts.get(0).timeout(ofMillis(1));
    finish(task);
    script.promises.get(1).complete("ok");
    assertThat(result(task)).isEqualTo("ok");
    script.attempts.get(1).cancel();
    advance(0);
    assertThat(script.cancelled).isEmpty();
    assertThat(script.attempts).noneMatch(Attempt::cancelled);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> script.attempts.get(0).timeout(Duration.ZERO));
  }

  @Test
  void onCancelRunsAtOnceIfTheAttemptWasGivenUpOnAlready() {
    Script script = script(Script.HANG);
    failure(finish(with(DEFAULTS.withDeadline(ofMillis(5))).run(script)));
    script.attempts.get(0).onCancel(() -> script.cancelled.add(99));
    advance(0);
    assertThat(script.cancelled).containsExactly(1, 99);
  }

  @Test
  void aWaitThatWouldPassTheDeadlineIsNotTaken() {
    IOException last = new IOException("last");
    RetryPolicy policy =
        DEFAULTS
            .withUnlimitedAttempts()
            .withBackoff(Backoff.exponential(ofSeconds(1), 2, ofSeconds(9)))
            .withDeadline(ofSeconds(5));
    advance(77);
    Future<String> task =
        with(policy)
            .withListener(events)
            .run(script(boom, boom, last), new TaskOptions().setId("t"));
    DeadlineExceededException exceeded = failure(finish(task), DeadlineExceededException.class);
    assertThat(events.lines).endsWith("DEADLINE #3 @3000");
    assertThat(exceeded)
        .hasMessage("Task \"t\" could not meet its deadline of 5 s after 3 attempts")
        .cause()
        .isSameAs(last);
    assertThat(exceeded.previousErrors()).containsExactly(boom, boom);
  }

  @ParameterizedTest
  @CsvSource({"500, 1", "501, 2"})
  void aWaitMustEndBeforeTheDeadline(long deadline, int calls) {
    Script script = script(boom);
    failure(
        finish(with(DEFAULTS.withDeadline(ofMillis(deadline))).run(script)),
        DeadlineExceededException.class);
    assertThat(script.calls()).isEqualTo(calls);
  }

  @Test
  void theDeadlineEndsAnAttemptAndNoOtherStarts() {
    Script script = script(Script.HANG);
    Future<String> task =
        with(DEFAULTS.withDeadline(ofMillis(500)).withAttemptTimeout(ofMillis(500))).run(script);
    advance(499);
    assertThat(task.isComplete()).isFalse();
    advance(1);
    assertThat(task.cause())
        .isInstanceOf(DeadlineExceededException.class)
        .hasNoCause()
        .hasMessageEndingWith("after 1 attempt");
    assertThat(((RetryException) task.cause()).previousErrors()).isEmpty();
    script.promises.get(0).fail(boom);
    finish(task);
    assertThat(script.calls()).isEqualTo(1);
    assertThat(script.cancelled).containsExactly(1);
  }

  @Test
  void theDeadlineEndsAnAsyncHook() {
    RetryPolicy policy = DEFAULTS.withDeadline(ofMillis(200));
    Promise<Boolean> verdict = Promise.promise();
    AtomicInteger backoffs = new AtomicInteger();
    for (RetryPolicy stuck :
        List.of(
            policy
                .retryIfAsync((e, n) -> verdict.future())
                .withBackoff((n, e) -> ofMillis(backoffs.incrementAndGet())),
            policy.withAsyncBackoff((n, e) -> never()))) {
      assertThat(failure(finish(with(stuck).withListener(events).run(script(boom)))))
          .isInstanceOf(DeadlineExceededException.class)
          .cause()
          .isSameAs(boom);
      assertThat(events.lines).endsWith("DEADLINE #1 @200");
    }
    verdict.complete(true);
    advance(0);
    assertThat(backoffs).hasValue(0);
  }

  @Test
  void aSuccessLeavesNoTimerForItsLimits() {
    Script script = script(Script.HANG);
    Future<String> task =
        with(DEFAULTS.withDeadline(ofHours(1)).withAttemptTimeout(ofMinutes(1))).run(script);
    advance(1);
    assertThat(clock.pendingTimers()).isEqualTo(1);
    script.promises.get(0).complete("ok");
    result(task);
    advance(0);
    assertThat(clock.pendingTimers()).isZero();
    Leftovers.assertNone(vertx);
  }

  @Test
  void anEarlierAlarmReplacesTheTimerOfALaterOne() {
    with(DEFAULTS.withAttemptTimeout(ofHours(1))).run(script(Script.HANG));
    with(DEFAULTS.withAttemptTimeout(ofMinutes(1))).run(script(Script.HANG));
    advance(0);
    assertThat(clock.pendingTimers()).isEqualTo(1);
  }
}
