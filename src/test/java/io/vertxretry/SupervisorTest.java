package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.spi.IdleTimeout;
import io.vertxretry.internal.spi.RetryLater;
import io.vertxretry.internal.spi.Supervisor;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Confinement;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** An operation that has a say in when its attempts start, as HTTP calls and jobs do. */
class SupervisorTest extends Rig {
  private final class Supervised implements Operation<Integer>, Supervisor {
    volatile long pausedUntil;
    volatile Abortable task;
    volatile Duration taken;
    volatile int failures;

    @Override
    public Future<Integer> apply(Attempt attempt) {
      return attempt.number() <= failures
          ? Future.failedFuture(boom)
          : Future.succeededFuture(attempt.number());
    }

    @Override
    public long pause(Clock clock) {
      return Math.max(0, pausedUntil - clock.nanoTime());
    }

    @Override
    public void attach(Abortable task) {
      this.task = task;
    }

    @Override
    public boolean takeWait(Duration wait) {
      taken = wait;
      return true;
    }

    @Override
    public Spent spent() {
      return taken == null ? null : new Spent(1, taken, Duration.ofDays(1));
    }
  }

  private final Supervised operation = new Supervised();

  private Future<Integer> runAfterAPause(long millis) {
    operation.pausedUntil = TimeUnit.MILLISECONDS.toNanos(millis);
    return with(DEFAULTS.withAttemptTimeout(ofMillis(10)).withDeadline(ofMillis(1000)))
        .run(operation.onDiscard(result -> {}));
  }

  @Test
  void aPauseSpendsNoAttemptAndNoTimeout() {
    Future<Integer> task = runAfterAPause(500);

    advance(499);
    assertThat(task.isComplete()).isFalse();
    advance(1);
    assertThat(result(task)).isOne();
  }

  @Test
  void aPauseThatReachesTheDeadlineEndsTheTaskAtOnce() {
    assertThat(failure(runAfterAPause(1000), DeadlineExceededException.class).attempts()).isZero();
  }

  @Test
  void itIsHandedWhatAbortsItsTask() {
    Future<Integer> task = runAfterAPause(500);
    advance(1);

    assertThat(operation.task.abort("handed over")).isTrue();
    assertThat(failure(task, TaskAbortedException.class)).hasMessageContaining("handed over");
  }

  @Test
  void aWaitThatItTakesEndsTheTaskAndTheNextGoesOnFromThatWait() {
    operation.failures = 2;
    Retry drawn =
        with(RetryPolicy.fromJson(JsonObject.of("jitter", "decorrelated", "maxDelay", "50m")));
    Operation<Integer> hooked = operation.onDiscard(result -> {});

    assertThat(failure(drawn.run(hooked), RetryLater.class).delay()).isEqualTo(operation.taken);
    assertThat(operation.taken).isBetween(ofMillis(1), Duration.ofMinutes(1));

    // From so long a last wait, any draw under the cap is next to impossible.
    operation.taken = Duration.ofDays(10_000);
    failure(drawn.run(hooked, new TaskOptions().setRetriesSpent(1)), RetryLater.class);
    assertThat(operation.taken).isEqualTo(Duration.ofMinutes(50));
    assertThat(clock.pendingTimers()).isZero();
  }

  @Test
  void aRestartedTimeoutCountsFromThenAndASuspendedOneNotAtAll() {
    Script stream = script(Script.HANG);
    Future<String> task =
        with(DEFAULTS.withAttempts(1).withAttemptTimeout(ofMillis(100))).run(stream);
    advance(90);
    IdleTimeout timeout = (IdleTimeout) stream.attempts.get(0);
    Context context = vertx.getOrCreateContext();
    context.runOnContext(v -> timeout.restartTimeout(true));
    advance(1000);
    context.runOnContext(v -> timeout.restartTimeout(false));
    advance(99);
    assertThat(task.isComplete()).isFalse();
    advance(1);
    failure(task, AttemptTimeoutException.class);
  }

  @Test
  void aTimeoutThatIsRestartedOffItsContextIsCaught() {
    Script stream = script(Script.HANG);
    with(DEFAULTS.withAttemptTimeout(ofMillis(100))).run(stream);
    advance(0);

    assertThatThrownBy(() -> ((IdleTimeout) stream.attempts.get(0)).restartTimeout(true))
        .isInstanceOf(AssertionError.class);
    assertThat(Confinement.take()).hasSize(1);
  }
}
