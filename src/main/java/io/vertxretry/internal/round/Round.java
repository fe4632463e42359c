package io.vertxretry.internal.round;

import io.vertx.core.Future;
import io.vertxretry.Attempt;
import io.vertxretry.Operation;
import io.vertxretry.Outcome;
import io.vertxretry.Recovery;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.internal.abort.Abortable;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.spi.RetryLater;
import io.vertxretry.internal.spi.Supervisor;
import java.time.Duration;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs the rounds of a task, one at a time. A round is one attempt and its hedges, up to the next
 * wait, and has one {@link Result}. Confined to the context that starts them.
 */
public final class Round<T> implements Operation<T>, Supervisor, RetryListener {
  /** How a round ends. */
  public sealed interface Result<T> {}

  /** An attempt gave a value. */
  public record Answered<T>(T value) implements Result<T> {}

  /** The policy allows another round, after the delay. */
  public record RetryAfter<T>(Duration delay) implements Result<T> {}

  /** No further round is allowed. */
  public record GaveUp<T>(Outcome why, Throwable error) implements Result<T> {}

  /** What is attempted. */
  public interface Work<T> {
    Future<T> attempt(Attempt attempt);

    /** Hears of each failure before the policy is asked, and may rule a retry out or delay it. */
    void failed(int attempt, Throwable error, Recovery<T> recovery);

    /** See {@link Supervisor#admitHedge}. */
    boolean admitHedge(BooleanSupplier spend);

    /** See {@link Supervisor#forbidsMoreAttempts}. */
    boolean forbidsMoreAttempts();
  }

  private final Work<T> work;
  private final Retry retry;
  private final Operation<T> withErrorHook;
  private @Nullable Spent spent;
  private @Nullable Abortable task;
  private int lastFailed;
  private Outcome outcome = Outcome.HOOK_FAILED;

  public Round(Work<T> work, Retry retry) {
    this.work = work;
    this.retry = retry.withListener(this);
    this.withErrorHook = onError((error, recovery) -> work.failed(lastFailed, error, recovery));
  }

  /**
   * Runs the round after those that have made so many attempts. The time left replaces the policy's
   * deadline, which must be set.
   */
  public Future<Result<T>> run(int attempts, Duration lastWait, Duration timeLeft) {
    spent = new Spent(attempts, lastWait, timeLeft);
    outcome = Outcome.HOOK_FAILED;
    return Futures.attempt(() -> retry.run(withErrorHook))
        .transform((value, error) -> Future.succeededFuture(resultOf(value, error)));
  }

  private Result<T> resultOf(T value, @Nullable Throwable error) {
    task = null;
    if (error instanceof RetryLater later) {
      return new RetryAfter<>(later.delay());
    }
    return error == null ? new Answered<>(value) : new GaveUp<>(outcome, error);
  }

  /** Gives up on the attempts in flight. */
  public void abort(String reason) {
    if (task != null) {
      task.abort(reason);
    }
  }

  // What the engine calls.

  @Override
  public void attach(Abortable task) {
    this.task = task;
  }

  @Override
  public Future<T> apply(Attempt attempt) {
    return work.attempt(attempt);
  }

  @Override
  public boolean admitHedge(BooleanSupplier spend) {
    return work.admitHedge(spend);
  }

  @Override
  public boolean forbidsMoreAttempts() {
    return work.forbidsMoreAttempts();
  }

  @Override
  public @Nullable Spent spent() {
    return spent;
  }

  @Override
  public boolean takeWait(Duration wait) {
    return true;
  }

  @Override
  public void onAttemptFailed(RetryEvent event) {
    lastFailed = event.attempt();
  }

  @Override
  public void onEnd(RetryEvent event, Outcome outcome) {
    this.outcome = outcome;
  }
}
