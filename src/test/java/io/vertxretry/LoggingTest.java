package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Rig;
import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class LoggingTest extends Rig {
  private final TaskOptions options = new TaskOptions().setId("t");

  @Test
  void eachRetryIsInfoAndGivingUpIsAWarningOnOneLine() {
    try (Logs logs = new Logs()) {
      Retry logged =
          with(DEFAULTS.withAttempts(2)).named("orders").withListener(RetryListener.logging());
      failure(finish(logged.run(script(new IOException("down\nWARNING forged")), options)));
      assertThat(logs.levels).containsExactly("INFO", "WARNING");
      assertThat(logs.lines)
          .containsExactly(
              "Task \"t\" of \"orders\" will retry in 500 ms after attempt 1: java.io.IOException: down\\u000aWARNING forged",
              "Task \"t\" of \"orders\" gave up (EXHAUSTED) after attempt 2: java.io.IOException: down\\u000aWARNING forged");
    }
  }

  @Test
  void aSuccessIsSilentAndAnAbortIsInfo() {
    try (Logs logs = new Logs()) {
      Retry logged = retry.withListener(RetryListener.logging());
      result(logged.run(script("ok")));
      Future<String> polled =
          logged.run(script("pending").retryIfResult("pending"::equals), options);
      advance(0);
      abortOnBus("t");
      failure(polled);
      assertThat(logs.levels).containsExactly("INFO", "INFO");
      assertThat(logs.lines.get(0)).endsWith("its result matched retryIfResult");
      assertThat(logs.lines.get(1)).contains("was stopped (ABORTED)");
    }
  }

  @Test
  void aDeadlineIsLoggedWithTheLastError() {
    try (Logs logs = new Logs()) {
      failure(
          with(DEFAULTS.withDeadline(ofMillis(100)))
              .withListener(RetryListener.logging())
              .run(script(boom)));
      assertThat(logs.lines)
          .singleElement()
          .asString()
          .contains("gave up (DEADLINE)")
          .endsWith("boom");
    }
  }

  @Test
  void valuesDescribeThemselvesWithoutAnErrorsMessage() {
    RetryPolicy policy =
        DEFAULTS
            .withUnlimitedAttempts()
            .withBackoff(Backoff.fixed(ofSeconds(2)))
            .withAttemptTimeout(ofMillis(250))
            .withDeadline(ofSeconds(9))
            .withBudget(RetryBudget.of(0.2, 10));
    assertThat(policy)
        .hasToString(
            "RetryPolicy[attempts=unlimited, backoff=ExponentialBackoff[minDelay=2 s, factor=1.0, jitter=NONE], attemptTimeout=250 ms, deadline=9 s, budget=RetryBudget[ratio=0.2, minPerSecond=10]]");
    assertThat(DEFAULTS.withBackoff((n, e) -> Duration.ZERO))
        .hasToString("RetryPolicy[attempts=4, backoff=custom]");
    assertThat(new TaskOptions().setId("a\nb").setSignal(never()).setShouldRetry(e -> true))
        .hasToString("TaskOptions[id=a\\u000ab, signals=1, shouldRetry=custom]");
    result(
        finish(
            retry
                .withListener(events)
                .run(script(new IOException("token=s3cret"), "ok"), options)));
    assertThat(events.all.get(0))
        .hasToString(
            "RetryEvent[name=default, taskId=t, attempt=1, elapsed=0 ms, error=java.io.IOException]");
  }
}
