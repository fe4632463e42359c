package io.vertxretry.benchmark;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;

/**
 * Calls that succeed at the first try. A turn of the event loop starts some, and the next completes
 * their attempts, so each attempt is pending when its call returns.
 */
final class Successes implements Handler<Void> {
  private final Loop loop;
  private final Caller caller;
  private final int perTurn;
  private final Promise<Void> done;
  private final Queue<Promise<String>> pending = new ArrayDeque<>();
  private final Supplier<Future<String>> operation = this::attempt;
  private final Completable<String> counter = this::count;
  private int toStart;
  private int running;

  private Successes(Loop loop, Caller caller, int calls, int perTurn, Promise<Void> done) {
    this.loop = loop;
    this.caller = caller;
    this.toStart = calls;
    this.perTurn = perTurn;
    this.done = done;
  }

  static Future<Loop.Cost> run(Loop loop, Caller caller, int calls, int perTurn) {
    return loop.measure(done -> new Successes(loop, caller, calls, perTurn, done).handle(null));
  }

  private Future<String> attempt() {
    Promise<String> promise = loop.context.promise();
    pending.add(promise);
    return promise.future();
  }

  private void count(String result, Throwable error) {
    running--;
    if (!"ok".equals(result)) {
      done.tryFail(new IllegalStateException("A call did not succeed", error));
    }
  }

  @Override
  public void handle(Void turn) {
    if (running > 0) {
      for (Promise<String> attempt; (attempt = pending.poll()) != null; ) {
        attempt.complete("ok");
      }
    } else if (toStart > 0) {
      for (int i = 0; i < perTurn; i++, toStart--) {
        running++;
        caller.call(operation).onComplete(counter);
      }
    } else {
      done.tryComplete();
      return;
    }
    if (running > 0 && pending.isEmpty()) {
      // The contender has scheduled its first attempt, and Netty runs those only between turns.
      loop.context
          .nettyEventLoop()
          .schedule(() -> loop.context.emit(this), 0, TimeUnit.NANOSECONDS);
    } else {
      loop.context.runOnContext(this);
    }
  }
}
