package io.vertxretry;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.spi.ResumableTask;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.support.Rig;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;

/** An operation that has a say in when its attempts start, as HTTP calls and jobs do. */
class GateTest extends Rig {
  private static final class Gated implements Operation<Integer>, ResumableTask {
    final Promise<Void> turn = Promise.promise();
    volatile long closedUntil;
    volatile Abortable task;

    @Override
    public Future<Integer> apply(Attempt attempt) {
      return Future.succeededFuture(attempt.number());
    }

    @Override
    public long pause(Clock clock) {
      return closedUntil == 0 ? 0 : Math.max(0, closedUntil - clock.nanoTime());
    }

    @Override
    public Future<?> admit() {
      return turn.future().isComplete() ? null : turn.future();
    }

    @Override
    public boolean admitHedge(BooleanSupplier spend) {
      return false;
    }

    @Override
    public void attach(Abortable task) {
      this.task = task;
    }

    @Override
    public Duration lastWait() {
      return null;
    }
  }

  private final Gated gated = new Gated();

  private Future<Integer> run() {
    return with(DEFAULTS.withAttemptTimeout(ofMillis(10)).withDeadline(ofMillis(1000)))
        .run(gated.onDiscard(result -> {}));
  }

  @Test
  void aPauseSpendsNoAttemptAndNoTimeout() {
    gated.turn.complete();
    gated.closedUntil = clock.nanoTime() + TimeUnit.MILLISECONDS.toNanos(500);
    Future<Integer> task = run();
    advance(499);
    assertThat(task.isComplete()).isFalse();
    advance(1);
    assertThat(result(task)).isOne();
  }

  @Test
  void waitingForATurnSpendsNoAttemptAndNoTimeout() {
    Future<Integer> task = run();
    advance(500);
    assertThat(task.isComplete()).isFalse();
    gated.turn.complete();
    assertThat(result(task)).isOne();
  }

  @Test
  void waitingForATurnCountsTowardsTheDeadline() {
    Future<Integer> task = run();
    advance(1000);
    assertThat(failure(task, DeadlineExceededException.class).attempts()).isZero();
  }

  @Test
  void aResumableTaskIsHandedWhatAbortsIt() {
    Future<Integer> task = run();
    advance(1);
    assertThat(gated.task.abort("handed over")).isTrue();
    assertThat(failure(task, TaskAbortedException.class)).hasMessageContaining("handed over");
  }
}
