package io.vertxretry.support;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.Attempt;
import io.vertxretry.Operation;
import io.vertxretry.testing.VirtualClock;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** An operation that follows a script, and records its attempts. */
public final class Script implements Operation<String> {
  /** The outcome of an attempt that stays pending until the test completes its promise. */
  public static final Object HANG = new Object();

  public final List<Long> times = new CopyOnWriteArrayList<>();
  public final List<Attempt> attempts = new CopyOnWriteArrayList<>();
  public final List<Promise<String>> promises = new CopyOnWriteArrayList<>();
  public final List<Integer> cancelled = new CopyOnWriteArrayList<>();

  private final VirtualClock clock;
  private final List<Object> outcomes;

  Script(VirtualClock clock, List<Object> outcomes) {
    this.clock = clock;
    this.outcomes = outcomes;
  }

  @Override
  public Future<String> apply(Attempt attempt) {
    Object outcome = outcomes.get(Math.min(calls(), outcomes.size() - 1));
    Promise<String> promise = Promise.promise();
    attempt.onCancel(() -> cancelled.add(attempt.number()));
    attempts.add(attempt);
    promises.add(promise);
    times.add(clock.elapsed().toMillis());
    if (outcome instanceof Throwable error) {
      promise.fail(error);
    } else if (outcome instanceof String value) {
      promise.complete(value);
    }
    return promise.future();
  }

  public int calls() {
    return times.size();
  }
}
