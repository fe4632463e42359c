package io.vertxretry.clients;

import static io.vertxretry.support.Await.eventually;
import static java.time.Duration.ofMillis;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertxretry.Operation;
import io.vertxretry.Retry;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Caller;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntFunction;

/** Callers that each start a task as soon as their last one has ended, until told to stop. */
final class Load {
  final AtomicInteger started = new AtomicInteger();
  final AtomicInteger succeeded = new AtomicInteger();
  final List<Throwable> lost = new CopyOnWriteArrayList<>();
  final Map<String, Integer> errors = new ConcurrentSkipListMap<>();

  private final Context context;
  private final Retry retry;
  private final IntFunction<Future<?>> work;
  private final AtomicInteger running;
  private volatile boolean stopped;

  /** The work is given its task's number. */
  Load(Vertx vertx, int callers, IntFunction<Future<?>> work) {
    this.work = work;
    context = Caller.EVENT_LOOP.deploy(vertx);
    retry =
        Retry.create(
            vertx,
            RetryPolicy.defaults()
                .withUnlimitedAttempts()
                .withBackoff(Backoff.fixed(ofMillis(20)))
                .retryIf(Conditions.isTransient()));
    running = new AtomicInteger(callers);
    for (int i = 0; i < callers; i++) {
      context.runOnContext(v -> next());
    }
  }

  private void next() {
    if (stopped) {
      running.decrementAndGet();
      return;
    }
    int number = started.incrementAndGet();
    retry
        .run(
            Operation.of(() -> work.apply(number).mapEmpty())
                .onError((error, recovery) -> errors.merge(error.toString(), 1, Integer::sum)))
        .onComplete(value -> succeeded.incrementAndGet(), lost::add)
        .onComplete(ended -> context.runOnContext(v -> next()));
  }

  /** Takes the server away while tasks succeed, and returns once they succeed again. */
  void restart(Runnable stop, Runnable start) {
    awaitSuccesses();
    int before = failedAttempts();
    stop.run();
    eventually(() -> failedAttempts() > before + 50);
    start.run();
    awaitSuccesses();
  }

  void finish() {
    stopped = true;
    eventually(() -> running.get() == 0);
  }

  private int failedAttempts() {
    return errors.values().stream().mapToInt(Integer::intValue).sum();
  }

  private void awaitSuccesses() {
    int goal = succeeded.get() + 200;
    eventually(() -> succeeded.get() >= goal);
  }

  @Override
  public String toString() {
    return started + " tasks, " + lost.size() + " lost, errors " + errors;
  }
}
