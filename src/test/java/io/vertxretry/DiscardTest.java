package io.vertxretry;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Script.HANG;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** Each result is the caller's, or goes to {@code onDiscard} once. */
class DiscardTest extends Rig {
  private final List<String> discarded = new CopyOnWriteArrayList<>();

  private Operation<String> polling(Object... outcomes) {
    return script(outcomes)
        .retryIfResult(value -> value.startsWith("no"))
        .onDiscard(discarded::add);
  }

  @Test
  void aResultThatIsTurnedDownGoesBeforeTheWaitAndTheLastIsTheCallers() {
    Future<String> task = with(DEFAULTS.withAttempts(3)).run(polling("no1", "no2", "no3"));
    advance(0);
    assertThat(discarded).containsExactly("no1");
    assertThat(result(finish(task))).isEqualTo("no3");
    assertThat(discarded).containsExactly("no1", "no2");
  }

  @Test
  void oneThatIsHeldWhenTheTaskEndsOtherwiseIsDiscarded() {
    failure(with(DEFAULTS.withBackoff((n, e) -> raise(boom))).run(polling("no backoff")));
    failure(
        retry.run(
            script("no filter").retryIfResult(value -> raise(boom)).onDiscard(discarded::add)));
    failure(
        finish(
            with(DEFAULTS.withDeadline(ofSeconds(1)).withAsyncBackoff((n, e) -> never()))
                .run(polling("no time"))));
    Task task = retry.pick();
    failure(
        task.run(script("no task").retryIfResult(value -> task.abort()).onDiscard(discarded::add)));
    advance(0);
    assertThat(discarded).containsExactly("no backoff", "no filter", "no time", "no task");
  }

  @Test
  void aFallbackThatLosesToAnAbortIsDiscarded() {
    Task task = retry.pick();
    failure(
        task.run(
            polling(boom)
                .onError(
                    (error, recovery) -> {
                      recovery.done("fallback");
                      task.abort();
                    })));
    eventually(() -> discarded.equals(List.of("fallback")));
  }

  @Test
  void aLateResultIsDiscardedWhateverAnotherHookThrows() {
    Script script = script(HANG, "ok");
    Operation<String> operation =
        script
            .onLateResult(value -> raise(boom))
            .onDiscard(value -> raise(boom))
            .onDiscard(discarded::add);
    assertThat(result(finish(with(DEFAULTS.withAttemptTimeout(ofSeconds(1))).run(operation))))
        .isEqualTo("ok");
    script.promises.get(0).complete(null);
    eventually(() -> !discarded.isEmpty());
    assertThat(discarded).singleElement().isNull();
    assertThat(unhandled).containsExactly(boom, boom);
    unhandled.clear();
  }

  @Test
  void aResultThatIsBothLateAndTurnedDownIsDiscardedOnce() {
    for (int lateAttempts = 1; lateAttempts <= 2; lateAttempts++) {
      discarded.clear();
      int sharing = lateAttempts + 1;
      Promise<String> shared = Promise.promise();
      Operation<String> operation =
          attempt -> attempt.number() <= sharing ? shared.future() : Future.succeededFuture("ok");
      Future<String> task =
          with(DEFAULTS
                  .withAttempts(5)
                  .withBackoff(Backoff.none())
                  .withAttemptTimeout(ofSeconds(1)))
              .run(operation.retryIfResult("no"::equals).onDiscard(discarded::add));
      advance(lateAttempts * 1000L + 500);
      Caller.on(vertx.getOrCreateContext(), () -> shared.tryComplete("no"));
      assertThat(result(finish(task))).isEqualTo("ok");
      assertThat(discarded).containsExactly("no");
    }
  }

  @Test
  void aSharedResultIsNotDiscardedWhileItsThreadHasYetToReachTheAttemptThatCounts() {
    Promise<String> shared = Promise.promise();
    Operation<String> operation =
        attempt -> {
          if (attempt.number() == 2) {
            // Between the two attempts' handlers, the loop gets all the turns that it wants.
            shared.future().onComplete(between -> advance(0));
          }
          return shared.future();
        };
    Future<String> task =
        with(DEFAULTS.withBackoff(Backoff.none()).withAttemptTimeout(ofSeconds(1)))
            .run(operation.onDiscard(discarded::add));
    advance(1500);
    shared.complete("ok");
    assertThat(result(finish(task))).isEqualTo("ok");
    assertThat(discarded).isEmpty();
  }
}
