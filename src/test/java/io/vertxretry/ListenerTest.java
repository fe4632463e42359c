package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class ListenerTest extends Rig {
  @Test
  void eventsTellTheWholeStory() {
    advance(40);
    result(
        finish(
            retry
                .named("orders")
                .withListener(events)
                .run(script(boom, "ok"), new TaskOptions().setId("t").setGroup("g"))));
    assertThat(events.lines)
        .containsExactly("failed #1 @0", "wait 500 #1 @0", "waited #1 @500", "SUCCEEDED #2 @500");
    assertThat(events.all).extracting(RetryEvent::error).containsExactly(boom, boom, null, null);
    assertThat(events.all)
        .extracting(event -> event.name() + event.taskId() + event.group())
        .containsOnly("orderstg");
  }

  @Test
  void eachEndingHasItsOutcome() {
    Retry heard = retry.withListener(events);
    for (RetryPolicy policy :
        List.of(
            DEFAULTS.withAttempts(1),
            DEFAULTS.retryIf(e -> false),
            DEFAULTS.withBudget(RetryBudget.of(0, 0)),
            DEFAULTS.withDeadline(ofMillis(1)))) {
      assertThat(failure(heard.with(p -> policy).run(script(boom))))
          .isSameAs(events.last().error());
    }
    failure(heard.run(script(boom).onError((e, recovery) -> recovery.giveUp())));
    result(heard.run(script(boom).onError((e, recovery) -> recovery.done("x"))));
    assertThat(events.outcomes)
        .containsExactly(
            Outcome.EXHAUSTED,
            Outcome.REFUSED,
            Outcome.OVER_BUDGET,
            Outcome.DEADLINE,
            Outcome.REFUSED,
            Outcome.SUCCEEDED);
    assertThat(events.last().name()).isEqualTo("default");
  }

  @Test
  void aWaitThatIsCutShortStillEnds() {
    Future<String> task = retry.withListener(events).run(script(boom));
    advance(100);
    assertThat(abortOnBus(events.last().taskId())).isEqualTo(1);
    failure(task);
    assertThat(events.lines)
        .containsExactly("failed #1 @0", "wait 500 #1 @0", "waited #1 @100", "ABORTED #1 @100");
  }

  @Test
  void anAbortAsAWaitEndsPreventsTheNextAttempt() {
    Promise<Void> signal = Promise.promise();
    Script script = script(boom);
    RetryListener aborter =
        new RetryListener() {
          @Override
          public void onWaitEnded(RetryEvent event) {
            signal.complete();
          }
        };
    failure(
        finish(retry.withListener(aborter).run(script, new TaskOptions().setSignal(signal))),
        TaskAbortedException.class);
    assertThat(script.calls()).isEqualTo(1);
  }

  @Test
  void tasksDrivenByHandEmitEventsAndOneEnding() {
    Task task = retry.withListener(events).pick();
    IOException second = new IOException();
    assertThat(task.shouldRetry(boom) && task.shouldRetry(second)).isTrue();
    task.timeout();
    advance(500);
    task.close();
    assertThat(events.lines)
        .containsExactly(
            "failed #1 @0",
            "failed #2 @0",
            "wait 500 #2 @0",
            "waited #2 @500",
            "SUCCEEDED #3 @500");
    assertThat(events.all.get(2).error()).isSameAs(second);

    task.reset();
    assertThat(task.shouldRetry(null)).isFalse();
    task.reset();
    assertThat(task.shouldRetry(new AssertionError())).isFalse();
    task.abort();
    task.reset();
    task.start();
    task.abort();
    advance(0);
    task.reset();
    task.close();
    assertThat(events.lines.subList(5, events.lines.size()))
        .containsExactly("SUCCEEDED #1 @0", "failed #1 @0", "REFUSED #1 @0", "ABORTED #0 @0");
  }

  @Test
  void aListenerThatThrowsChangesNothingEvenIfTheExceptionHandlerDoes() {
    RetryListener broken =
        new RetryListener() {
          @Override
          public void onAttemptFailed(RetryEvent event) {
            throw new AssertionError("listener");
          }
        };
    Retry noisy = retry.withListener(broken).withListener(events);
    assertThat(result(finish(noisy.run(script(boom, "ok"))))).isEqualTo("ok");
    assertThat(events.lines).hasSize(4);
    assertThat(unhandled).extracting(Throwable::getMessage).containsExactly("listener");
    unhandled.clear();

    vertx.exceptionHandler(Rig::raise);
    try (Logs logs = new Logs()) {
      assertThat(result(finish(noisy.run(script(boom, "ok"))))).isEqualTo("ok");
      assertThat(logs.lines).containsExactly("The exception handler threw");
    }
  }

  @Test
  void aSuccessThatNobodyWatchesNeverReadsTheClock() {
    RetryClock untouchable =
        new RetryClock() {
          @Override
          public long nanoTime() {
            throw new AssertionError("read");
          }

          @Override
          public Runnable schedule(long delayMillis, Runnable action) {
            throw new AssertionError("scheduled");
          }
        };
    assertThat(result(retry.withClock(untouchable).run(script("ok")))).isEqualTo("ok");
    assertThat(failure(retry.withClock(untouchable).run(script(boom)))).hasMessage("read");
  }

  @Test
  void aManualSuccessIsToldAtOnceAndNotAtTheClose() {
    Task task = retry.withListener(events).pick();
    assertThat(task.shouldRetry(null)).isFalse();
    assertThat(events.outcomes).containsExactly(Outcome.SUCCEEDED);
  }
}
