package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.AbortIndex;
import io.vertxretry.internal.input.Check;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The handle that {@link Retry#pick()} returns. A reset gives it a new state under the same id. */
final class ManualTask implements Task {
  private final TaskSpec picked;
  private final Context home;
  private volatile ManualState state;

  ManualTask(TaskSpec picked) {
    this.picked = picked;
    this.home = picked.setup().state().callerContext();
    this.state = ManualState.open(picked, home);
  }

  @Override
  public boolean shouldRetry(@Nullable Throwable error) {
    return state.shouldRetry(error);
  }

  @Override
  public Future<Boolean> shouldRetryAsync(@Nullable Throwable error) {
    return state.shouldRetryAsync(error);
  }

  @Override
  public Future<Void> timeout() {
    return state.timeout();
  }

  @Override
  public void start() {
    state.start(null);
  }

  @Override
  public void start(Promise<?> signal) {
    start(Check.notNull(signal, "signal").future());
  }

  @Override
  public void start(Future<?> signal) {
    state.start(Check.notNull(signal, "signal"));
  }

  @Override
  public void reset() {
    ManualState old = state;
    old.checkNotRunning("reset()");
    // In this order, since the handlers of a wait that fails may use the task again.
    state = ManualState.open(picked.renewed(old.id()), home);
    old.close("Task reset");
  }

  @Override
  public <T extends @Nullable Object> Future<T> run(Supplier<Future<T>> supplier) {
    return run(Operation.of(supplier));
  }

  @Override
  public <T extends @Nullable Object> Future<T> run(Operation<T> operation) {
    return state.run(Operation.of(operation));
  }

  @Override
  public boolean abort() {
    return abort(AbortIndex.DEFAULT_REASON);
  }

  @Override
  public boolean abort(String reason) {
    return state.abort(Check.notNull(reason, "reason"));
  }

  @Override
  public String id() {
    return state.id();
  }

  @Override
  public int retries() {
    TaskProgress progress = state.progress();
    return progress == null ? picked.retriesSpent() : progress.retries();
  }

  @Override
  public int remainingRetries() {
    return TaskProgress.remainingRetries(picked.policy(), retries());
  }

  @Override
  public @Nullable Future<?> signal() {
    List<Future<?>> signals = state.spec().signals();
    return signals.isEmpty() ? null : signals.get(signals.size() - 1);
  }

  @Override
  public List<Throwable> history() {
    TaskProgress progress = state.progress();
    return progress == null ? List.of() : progress.history();
  }

  @Override
  public @Nullable Throwable rootError() {
    List<Throwable> history = history();
    return history.isEmpty() ? null : history.get(0);
  }

  @Override
  public boolean aborted() {
    return state.aborted();
  }

  @Override
  public void close() {
    state.close("Task closed");
  }
}
