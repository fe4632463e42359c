package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Script.HANG;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.io.IOException;
import java.nio.channels.ClosedByInterruptException;
import java.util.List;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

/** Work does not start, or go on holding its caller, once it has been given up on. */
class GivenUpWorkTest extends Rig {
  private final AtomicInteger started = new AtomicInteger();
  private final CountDownLatch poolIsFree = new CountDownLatch(1);

  /** A verticle whose only worker thread is taken. */
  private Context starved() {
    AtomicReference<Context> deployed = new AtomicReference<>();
    result(
        vertx.deployVerticle(
            context -> {
              deployed.set(context);
              context.executeBlocking(() -> poolIsFree.await(1, TimeUnit.MINUTES), false);
              return Future.succeededFuture();
            },
            new DeploymentOptions().setWorkerPoolName("one").setWorkerPoolSize(1)));
    return deployed.get();
  }

  private void assertNothingStartsOn(Context context) {
    poolIsFree.countDown();
    result(context.executeBlocking(() -> null, false));
    assertThat(started).hasValue(0);
  }

  @Test
  void blockingWorkWhoseAttemptsTimedOutInTheQueueNeverStarts() {
    Context context = starved();
    Retry limited = with(DEFAULTS.withAttempts(3).withAttemptTimeout(ofMillis(100)));
    Future<Integer> task =
        Caller.on(context, () -> limited.run(Operation.ofBlocking(started::incrementAndGet)));
    assertThat(failure(finish(task))).hasMessage("Attempt 3 timed out after 100 ms");
    assertNothingStartsOn(context);
  }

  @Test
  void blockingWorkWhoseTaskWasAbortedInTheQueueNeverStarts() {
    Context context = starved();
    Task task = Caller.on(context, retry::pick);
    Future<Integer> run =
        Caller.on(context, () -> task.run(Operation.ofBlocking(started::incrementAndGet)));
    task.abort();
    failure(run, TaskAbortedException.class);
    assertNothingStartsOn(context);
  }

  @Test
  void aFirstAttemptThatHangsInAwaitDoesNotHoldItsCaller() {
    Retry limited = with(DEFAULTS.withBackoff(Backoff.none()).withAttemptTimeout(ofMillis(150)));
    Future<String> task =
        Caller.on(
            Caller.VIRTUAL_THREAD.deploy(vertx),
            () ->
                limited.run(
                    attempt ->
                        Future.succeededFuture(
                            attempt.number() == 1 ? Rig.<String>never().await() : "second")));
    advance(150);
    assertThat(result(task)).isEqualTo("second");
  }

  @Test
  void anAbortReachesAFirstAttemptThatHangsInAwait() {
    Promise<String> signal = Promise.promise();
    Future<String> task =
        Caller.on(
            Caller.VIRTUAL_THREAD.deploy(vertx),
            () ->
                retry.run(
                    () -> Future.succeededFuture(Rig.<String>never().await()),
                    new TaskOptions().setSignal(signal)));
    signal.complete("enough");
    assertThat(failure(task, TaskAbortedException.class).reason()).isEqualTo("enough");
  }

  @Test
  void whatIsNeverRetriedIsNotRetriedAsACauseEither() {
    Task other = retry.pick();
    other.abort();
    for (Throwable cause :
        List.of(
            new InterruptedException(),
            new ClosedByInterruptException(),
            new OutOfMemoryError(),
            new NoClassDefFoundError(),
            failure(other.run(script(HANG))))) {
      Throwable wrapped = new RuntimeException(new IOException(cause));
      Script script = script(wrapped);
      assertThat(failure(finish(with(DEFAULTS.retryIf(Conditions.always())).run(script))))
          .isSameAs(wrapped);
      assertThat(script.calls()).as("%s", cause).isOne();
    }
  }

  @Test
  void theDefaultConditionSeesAnErrorThroughAStagesWrapper() {
    Script script = script(new CompletionException(new AssertionError()));
    failure(finish(retry.run(script)), CompletionException.class);
    assertThat(script.calls()).isOne();
  }

  @Test
  void aPauseUntilATimeThatHasPassedIsNoPause() {
    Script script = script(boom, "ok");
    assertThat(
            result(
                finish(
                    retry.run(
                        script.onError((error, recovery) -> recovery.waitAtLeast(ofMillis(-3)))))))
        .isEqualTo("ok");
    assertThat(script.times).containsExactly(0L, 500L);
  }
}
