package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Script.HANG;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.proxy.RetryProxy;
import io.vertxretry.proxy.Retryable;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Features of the engine that must hold together. */
class CombinationsTest extends Rig {
  private static final RetryPolicy QUICK =
      DEFAULTS.withAttempts(4).withBackoff(Backoff.fixed(ofMillis(10)));

  @Test
  void hedgingGoesOnAfterAFailure() {
    Script script = script(HANG, boom, "ok");
    assertThat(result(finish(with(QUICK.withHedging(ofMillis(100))).run(script)))).isEqualTo("ok");
    assertThat(script.times).containsExactly(0L, 100L, 200L);
  }

  @Test
  void aHedgesResultThatWasTurnedDownOutlivesTheFirstAttemptsTimeout() {
    Retry hedged =
        with(QUICK.withAttempts(2).withHedging(ofMillis(100)).withAttemptTimeout(ofSeconds(1)));
    assertThat(result(finish(hedged.run(script(HANG, "stale").retryIfResult("stale"::equals)))))
        .isEqualTo("stale");
  }

  @Test
  void theBackoffIsToldTheNumberAndTheErrorOfOneAttempt() {
    List<Object> told = new CopyOnWriteArrayList<>();
    Backoff noting = (attempt, error) -> ofMillis(Collections.addAll(told, attempt, error) ? 1 : 2);
    result(
        finish(
            with(QUICK
                    .withBackoff(noting)
                    .withHedging(ofMillis(100))
                    .withAttemptTimeout(ofMillis(150)))
                .run(script(HANG, boom, "ok"))));
    assertThat(told).containsExactly(2, boom);
  }

  @Test
  void aResultMaySayWhenToAskAgain() {
    Script script = script("700", "soon", "done");
    result(
        finish(
            with(QUICK)
                .run(
                    script.retryIfResult(
                        reply -> !reply.equals("done"),
                        reply -> reply.equals("soon") ? null : ofMillis(Long.parseLong(reply))))));
    assertThat(script.times).containsExactly(0L, 700L, 710L);
  }

  @Test
  void aChildEndsWithAParentAttemptThatFails() {
    Script sibling = script(boom);
    failure(
        finish(
            with(QUICK.withAttempts(1))
                .run(
                    parent ->
                        Future.all(
                            with(QUICK).run(sibling, new TaskOptions().setParent(parent)),
                            Future.failedFuture(boom)))));
    assertThat(sibling.times).hasSize(1);
  }

  @Test
  void aPauseThatIsAskedOfAChildHoldsItsParentBack() {
    Script child = script(boom);
    Operation<String> told =
        child.onError((error, recovery) -> recovery.waitAtLeast(ofSeconds(30)));
    failure(
        finish(
            with(QUICK.withDeadline(ofSeconds(5)))
                .run(parent -> with(QUICK).run(told, new TaskOptions().setParent(parent)))),
        DeadlineExceededException.class);
    assertThat(child.times).containsExactly(0L);
  }

  @Test
  void aChildThatRunsIntoItsParentsAttemptTimeoutIsThatTimeout() {
    Script child = script(boom, "ok");
    Retry parents =
        with(
            QUICK
                .withAttemptTimeout(ofMillis(5))
                .retryIf(error -> error instanceof TimeoutException));
    assertThat(
            result(
                finish(
                    parents.run(
                        (Attempt parent) ->
                            with(QUICK).run(child, new TaskOptions().setParent(parent))))))
        .isEqualTo("ok");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aResultThatAttemptsShareIsNeverDiscarded(boolean hedged) {
    Promise<Object> shared = Promise.promise();
    List<Object> discarded = new CopyOnWriteArrayList<>();
    Future<Object> task =
        with(hedged ? QUICK.withHedging(ofMillis(50)) : QUICK.withAttemptTimeout(ofMillis(50)))
            .run(Operation.of(shared::future).onDiscard(discarded::add));
    advance(70);
    shared.complete(boom);
    assertThat(result(finish(task))).isSameAs(boom);
    assertThat(discarded).isEmpty();
  }

  @Test
  void aSharedFutureThatCompletesDuringTheWaitIsNotDiscarded() {
    Promise<Object> shared = Promise.promise();
    List<Object> discarded = new CopyOnWriteArrayList<>();
    Future<Object> task =
        with(QUICK.withAttemptTimeout(ofMillis(50)))
            .run(Operation.of(shared::future).onDiscard(discarded::add));
    advance(55);
    shared.complete(boom);
    assertThat(result(finish(task))).isSameAs(boom);
    assertThat(discarded).isEmpty();
  }

  @Test
  void aPauseThatIsAskedOfAChildHoldsBackItsParentsHedges() {
    Script child = script(boom, "ok");
    Operation<String> told =
        child.onError((error, recovery) -> recovery.waitAtLeast(ofSeconds(30)));
    result(
        finish(
            with(QUICK.withHedging(ofMillis(100)))
                .run(
                    (Attempt parent) ->
                        with(QUICK).run(told, new TaskOptions().setParent(parent)))));
    assertThat(child.times.get(1)).isEqualTo(30_000);
  }

  @Test
  void aGrandchildThatRunsIntoTheAttemptTimeoutIsThatTimeoutToo() {
    Script grandchild = script(boom, "ok");
    Retry top =
        with(
            QUICK
                .withAttemptTimeout(ofMillis(5))
                .retryIf(error -> error instanceof TimeoutException));
    Operation<String> middle =
        child -> with(QUICK).run(grandchild, new TaskOptions().setParent(child));
    assertThat(
            result(
                finish(
                    top.run(
                        (Attempt parent) ->
                            with(QUICK.withAttempts(1))
                                .run(middle, new TaskOptions().setParent(parent))))))
        .isEqualTo("ok");
  }

  @Test
  void aTaskThatIsRunAfterItsDeadlineMakesNoCall() {
    Task task = with(QUICK.withDeadline(ofSeconds(1))).pick();
    task.start();
    advance(6000);
    Script script = script("ok");
    failure(task.run(script), DeadlineExceededException.class);
    assertThat(script.times).isEmpty();
  }

  @Test
  void anOnCancelThatAwaitsHoldsUpNoEnding() {
    assumeTrue(Caller.VIRTUAL_THREAD.isAvailable());
    Promise<Void> cleanedUp = Promise.promise();
    Future<Object> task =
        Caller.on(
            Caller.VIRTUAL_THREAD.deploy(vertx),
            () ->
                Retry.create(vertx, QUICK.withDeadline(ofMillis(50)))
                    .run(
                        attempt -> {
                          attempt.onCancel(() -> cleanedUp.future().await());
                          return never();
                        }));
    failure(task, DeadlineExceededException.class);
    cleanedUp.complete();
  }

  @Retention(RetentionPolicy.RUNTIME)
  @Retryable(times = 3)
  @interface Patient {}

  /** A method under an annotation of the user's own. */
  public interface Prices {
    @Patient
    Future<String> price();
  }

  @Test
  void retryableAppliesThroughAnAnnotationOfTheUsersOwn() {
    AtomicInteger calls = new AtomicInteger();
    failure(
        finish(
            RetryProxy.create(
                    retry,
                    Prices.class,
                    () -> Future.failedFuture("call " + calls.incrementAndGet()))
                .price()));
    assertThat(calls).hasValue(3);
  }
}
