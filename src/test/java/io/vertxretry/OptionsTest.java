package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.json.JsonObject;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Await;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class OptionsTest extends Rig {
  @Test
  void aReconfiguredCopyLeavesTheOriginalAlone() {
    Retry copy = retry.with(policy -> policy.withAttempts(2));
    assertThat(copy.policy().maxAttempts()).isEqualTo(2);
    assertThat(retry.policy()).isSameAs(DEFAULTS);
    assertThat(Await.settled(retry.ready()).succeeded()).isTrue();
  }

  @Test
  void spentRetriesResumeTheCountTheNumberAndTheBackoff() {
    Script script = script(boom);
    failure(finish(retry.run(script, new TaskOptions().setRetriesSpent(2))));
    assertThat(script.attempts).extracting(Attempt::number).containsExactly(3, 4);
    assertThat(script.times).containsExactly(0L, 2000L);

    Script overspent = script(boom);
    failure(retry.run(overspent, new TaskOptions().setRetriesSpent(9)));
    assertThat(overspent.calls()).isEqualTo(1);
  }

  @Test
  void anUnlimitedTaskOutlastsTheLargestNumber() {
    Script script = script(boom, boom, boom, "ok");
    result(
        finish(
            with(DEFAULTS.withUnlimitedAttempts())
                .run(script, new TaskOptions().setRetriesSpent(Integer.MAX_VALUE - 1))));
    assertThat(script.attempts)
        .extracting(Attempt::number)
        .hasSize(4)
        .containsOnly(Integer.MAX_VALUE);
  }

  @ParameterizedTest
  @CsvSource({"false, 100, 100, 300", "false, 9000, 3000, 6000", "true, 9000, 9000, 18000"})
  void theCurrentTimeoutStandsInForTheFirstWait(
      boolean fixed, long current, long second, long third) {
    Script script = script(boom, boom, "ok");
    Retry base = fixed ? with(DEFAULTS.withBackoff(Backoff.fixed(ofMillis(5)))) : retry;
    result(finish(base.run(script, new TaskOptions().setCurrentTimeout(ofMillis(current)))));
    assertThat(script.times).containsExactly(0L, second, third);
  }

  @Test
  void theCurrentTimeoutIsRefusedWithACustomBackoff() {
    TaskOptions options = new TaskOptions().setCurrentTimeout(ofMillis(1));
    for (RetryPolicy policy :
        List.of(
            DEFAULTS.withBackoff((n, e) -> Duration.ZERO),
            DEFAULTS.withAsyncBackoff((n, e) -> never()))) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> with(policy).pick(options))
          .withMessage("currentTimeout must not be set with a custom backoff, but was 1 ms");
    }
  }

  @Test
  void shouldRetryReplacesEvenAnAsyncCondition() {
    Retry refusing = with(DEFAULTS.retryIfAsync((e, n) -> Future.succeededFuture(false)));
    assertThat(
            result(
                finish(
                    refusing.run(script(boom, "ok"), new TaskOptions().setShouldRetry(e -> true)))))
        .isEqualTo("ok");
  }

  @Test
  void aCallsOptionsWinOverTheDefaultsFieldByField() {
    TaskOptions defaults =
        new TaskOptions()
            .setId("a")
            .setGroup("g")
            .setRetriesSpent(1)
            .setCurrentTimeout(ofMillis(10))
            .setShouldRetry(e -> e == boom);
    Retry base =
        retry
            .withListener(events)
            .withTaskDefaults(defaults)
            .named("n")
            .with(policy -> policy.withAttempts(9));
    defaults.setId("changed after use");

    failure(
        finish(
            base.run(
                () -> Future.failedFuture(events.all.isEmpty() ? boom : new IOException()),
                new TaskOptions())));
    assertThat(events.lines).contains("wait 20 #2 @0").endsWith("REFUSED #3 @20");
    assertThat(events.last().taskId()).isEqualTo("a");
    assertThat(events.last().group()).isEqualTo("g");

    TaskOptions own =
        new TaskOptions()
            .setId("b")
            .setGroup("h")
            .setRetriesSpent(0)
            .setCurrentTimeout(ofMillis(7))
            .setShouldRetry(e -> e != boom);
    failure(finish(base.run(script(new IOException(), boom), own)));
    assertThat(events.lines).endsWith("REFUSED #2 @7");
    assertThat(events.last().taskId()).isEqualTo("b");
    assertThat(events.last().group()).isEqualTo("h");
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void eitherSignalAborts(int which) {
    List<Promise<String>> signals = List.of(Promise.promise(), Promise.promise());
    Future<String> task =
        retry
            .withTaskDefaults(new TaskOptions().setSignal(signals.get(0)))
            .run(script(Script.HANG), new TaskOptions().setSignal(signals.get(1)));
    advance(0);
    signals.get(which).complete("signal " + which);
    assertThat(failure(task, TaskAbortedException.class).reason()).isEqualTo("signal " + which);
    Leftovers.assertNone(vertx);
  }

  @Test
  void defaultsReachWrappedFunctions() {
    Future<String> task =
        retry
            .withTaskDefaults(new TaskOptions().setGroup("g"))
            .<String, String>wrap(value -> never())
            .apply("x");
    assertThat(abortOnBus(JsonObject.of("group", "g"))).isEqualTo(1);
    failure(task, TaskAbortedException.class);
  }

  @Test
  void aBadArgumentThrowsAtOnce() {
    Map<String, Runnable> calls = new HashMap<>();
    calls.put("vertx must not be null", () -> Retry.create(null));
    calls.put("policy must not be null", () -> Retry.create(vertx, null));
    calls.put("the changed policy must not be null", () -> retry.with(policy -> null));
    calls.put("supplier must not be null", () -> retry.run((Supplier<Future<String>>) null));
    calls.put("operation must not be null", () -> retry.run((Operation<String>) null));
    calls.put("options must not be null", () -> retry.run(script("x"), null));
    calls.put("function must not be null", () -> retry.wrap(null));
    calls.put("listener must not be null", () -> retry.withListener(null));
    calls.put("hook must not be null", () -> script("x").onError(null));
    calls.put("name must not be blank, but was \"\"", () -> retry.named(""));
    calls.put("id must not be blank, but was \"\"", () -> new TaskOptions().setId(""));
    calls.put("signal must not be null", () -> new TaskOptions().setSignal((Promise<?>) null));
    calls.put(
        "retriesSpent must be at least 0, but was -1", () -> new TaskOptions().setRetriesSpent(-1));
    calls.put(
        "currentTimeout must not be negative, but was -1 ms",
        () -> new TaskOptions().setCurrentTimeout(ofMillis(-1)));
    calls.put(
        "duration must not be negative, but was PT-0.001S", () -> clock.advance(ofMillis(-1)));
    calls.forEach((message, call) -> assertThatThrownBy(call::run).hasMessage(message));
  }
}
