package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Script.HANG;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import io.vertxretry.testing.VirtualClock;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

class ChildTest extends Rig {
  private static final RetryPolicy ENDLESS =
      DEFAULTS.withUnlimitedAttempts().withBackoff(Backoff.fixed(ofMillis(70)));

  private static TaskOptions under(Attempt parent) {
    return new TaskOptions().setParent(parent);
  }

  private Attempt hanging(RetryPolicy policy) {
    Script script = script(HANG);
    with(policy).run(script);
    advance(0);
    return script.attempts.get(0);
  }

  @Test
  void remainingIsToTheTimeoutOrTheDeadlineWhicheverIsFirst() {
    assertThat(hanging(DEFAULTS).remaining()).isNull();
    Attempt attempt = hanging(DEFAULTS.withAttemptTimeout(ofSeconds(1)).withDeadline(ofSeconds(5)));
    advance(300);
    assertThat(attempt.remaining()).hasMillis(700);
    attempt.timeout(ofSeconds(60));
    assertThat(attempt.remaining()).hasMillis(4700);
    advance(9000);
    assertThat(attempt.remaining()).isZero();
  }

  @Test
  void threeNestedTasksMakeNoCallOnceTheOutermostDeadlineHasPassed() {
    for (long deadline : List.of(1000L, 980L, 35L)) {
      long start = clock.elapsed().toMillis();
      Script calls = script(boom, HANG, boom);
      Retry inner = with(ENDLESS.withAttemptTimeout(ofMillis(140)));
      Future<String> outer =
          with(ENDLESS.withDeadline(ofMillis(deadline)))
              .run(a -> inner.run(b -> inner.run(calls, under(b)), under(a)));
      failure(finish(outer), DeadlineExceededException.class);
      assertThat(calls.times).isNotEmpty().allMatch(time -> time - start < deadline);
    }
    Leftovers.assertNone(vertx);
  }

  @Test
  void aChildIsAbortedWithItsParentAndStartsNothingAfterIt() {
    Attempt parent = hanging(DEFAULTS.withAttempts(1));
    Future<String> run = retry.run(script(HANG), under(parent));
    Task byHand = retry.withTaskDefaults(under(parent)).pick(new TaskOptions());
    assertThat(byHand.shouldRetry(boom)).isTrue();
    Future<Void> wait = byHand.timeout();
    assertThat(byHand.signal()).isNull();
    parent.cancel();
    assertThat(failure(run, TaskAbortedException.class).reason()).contains("parent");
    failure(wait, TaskAbortedException.class);

    Script late = script("ok");
    failure(retry.run(late, under(parent)), TaskAbortedException.class);
    byHand.reset();
    assertThat(byHand.aborted()).isTrue();
    assertThat(late.calls()).isZero();
  }

  @Test
  void aChildKeepsItsDeadlineWhenItsParentHasSucceeded() {
    Script parent = script("ok");
    result(with(DEFAULTS.withAttemptTimeout(ofSeconds(1))).run(parent));
    Future<String> child =
        with(DEFAULTS.withDeadline(ofSeconds(5)))
            .withListener(events)
            .run(script(HANG), under(parent.attempts.get(0)));
    assertThat(failure(finish(child))).hasMessageContaining("deadline of 1 s");
    assertThat(events.lines).containsExactly("DEADLINE #1 @1000");

    Script late = script("ok");
    failure(retry.run(late, under(parent.attempts.get(0))), DeadlineExceededException.class);
    assertThat(late.calls()).isZero();
  }

  @Test
  void aChildOnAnotherClockGetsTheTimeThatIsLeft() {
    advance(60_000);
    Attempt parent = hanging(DEFAULTS.withAttemptTimeout(ofSeconds(1)));
    VirtualClock other = VirtualClock.create(vertx);
    result(other.advance(ofSeconds(7)));
    Future<Duration> left =
        retry
            .withClock(other)
            .run(child -> Future.succeededFuture(child.remaining()), under(parent));
    assertThat(result(left)).hasSeconds(1);
  }

  @Test
  void anAttemptTimesOutAsSuchThoughItsChildNoticesFirst() {
    Future<String> task =
        with(DEFAULTS.withAttempts(1).withAttemptTimeout(ofSeconds(1)))
            .run(
                attempt -> {
                  Future<String> child = retry.run(script(HANG), under(attempt));
                  attempt.timeout(ofSeconds(1));
                  return child;
                });
    failure(finish(task), AttemptTimeoutException.class);
  }

  @Test
  void aLongLivedParentKeepsNoneOfItsEndedChildren() {
    Attempt parent = hanging(DEFAULTS);
    List<WeakReference<Object>> results = new ArrayList<>();
    for (int i = 0; i < 100; i++) {
      results.add(
          new WeakReference<>(
              result(retry.run(() -> Future.succeededFuture(new Object()), under(parent)))));
    }
    Await.awaitCollected(results);
    assertThat(parent.cancelled()).isFalse();
  }

  private Future<String> childOf(Script parent) {
    advance(0);
    return retry.run(script(HANG), under(parent.attempts.get(0)));
  }

  private static String abortReason(Future<?> task) {
    return failure(task, TaskAbortedException.class).reason();
  }

  @Test
  void aChildEndsWithAnAttemptWhoseResultIsTurnedDownOrBreaksThePredicate() {
    for (Predicate<String> predicate :
        List.<Predicate<String>>of(any -> true, any -> raise(boom))) {
      Promise<String> answer = Promise.promise();
      Promise<Attempt> parent = Promise.promise();
      Operation<String> operation =
          attempt -> parent.tryComplete(attempt) ? answer.future() : never();
      retry.run(operation.retryIfResult(predicate));
      Future<String> child = retry.run(script(HANG), under(result(parent.future())));
      answer.complete("no");
      assertThat(abortReason(child)).isEqualTo("its parent attempt failed");
    }
  }

  @Test
  void aChildEndsWithAnAttemptWhoseSuccessLosesToAnAbort() {
    Task task = retry.pick();
    Promise<Future<String>> child = Promise.promise();
    Operation<String> operation =
        attempt -> {
          child.complete(retry.run(script(HANG), under(attempt)));
          return Future.succeededFuture("too late");
        };
    failure(task.run(operation.retryIfResult(any -> !task.abort())), TaskAbortedException.class);
    assertThat(abortReason(result(child.future()))).isEqualTo("its parent attempt was given up on");
  }

  @Test
  void aChildThatComesAfterItsParentsEndIsToldHowThatEnded() {
    Script failed = script(boom);
    failure(with(DEFAULTS.withAttempts(1)).run(failed));
    assertThat(abortReason(childOf(failed))).isEqualTo("its parent attempt failed");
    Script timedOut = script(HANG);
    failure(finish(with(DEFAULTS.withAttempts(1).withAttemptTimeout(ofSeconds(1))).run(timedOut)));
    assertThat(abortReason(childOf(timedOut))).isEqualTo("its parent attempt was given up on");
  }

  @Test
  void aChildOnItsParentsContextMakesNoCallOnceThatHasFailed() {
    Script failed = script(boom);
    failure(with(DEFAULTS.withAttempts(1)).run(failed));
    Script calls = script("ok");
    Future<String> child =
        Caller.on(
            vertx.getOrCreateContext(), () -> retry.run(calls, under(failed.attempts.get(0))));
    assertThat(abortReason(child)).isEqualTo("its parent attempt failed");
    assertThat(calls.times).isEmpty();
  }

  @Test
  void aParentThatIsCutShortHasItsDescendantsLastErrorAsItsCause() {
    Retry inner = with(ENDLESS);
    Supplier<Operation<String>> nested =
        () -> a -> inner.run(b -> inner.run(script(boom, HANG), under(b)), under(a));

    Future<String> byDeadline = with(ENDLESS.withDeadline(ofSeconds(1))).run(nested.get());
    Future<String> byTimeout =
        with(DEFAULTS.withAttempts(1).withAttemptTimeout(ofSeconds(1))).run(nested.get());
    Task task = retry.pick();
    Future<String> byAbort = task.run(nested.get());
    advance(2000);
    task.abort();

    assertThat(failure(byDeadline, DeadlineExceededException.class).getCause()).isSameAs(boom);
    assertThat(failure(byTimeout, AttemptTimeoutException.class).getCause()).isSameAs(boom);
    assertThat(failure(byAbort, TaskAbortedException.class).getCause()).isSameAs(boom);
  }

  @Test
  void anErrorThatAChildGotOverIsNotItsParentsCause() {
    Future<String> parent =
        with(ENDLESS.withDeadline(ofSeconds(1)))
            .run(
                attempt -> {
                  Task byHand = retry.pick(under(attempt));
                  byHand.shouldRetry(new IOException("by hand"));
                  byHand.shouldRetry(null);
                  return with(ENDLESS)
                      .run(script(boom, "ok"), under(attempt))
                      .compose(ok -> never());
                });

    assertThat(failure(finish(parent), DeadlineExceededException.class)).hasNoCause();
  }
}
