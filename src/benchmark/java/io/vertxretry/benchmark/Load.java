package io.vertxretry.benchmark;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.function.IntFunction;

/** Makes a number of calls, with so many in flight at a time, on the current event loop. */
final class Load {
  private final int calls;
  private final IntFunction<Future<?>> call;
  private final Promise<Void> done;
  private int started;
  private int ended;

  private Load(int calls, IntFunction<Future<?>> call, Promise<Void> done) {
    this.calls = calls;
    this.call = call;
    this.done = done;
  }

  static void run(int calls, int inFlight, IntFunction<Future<?>> call, Promise<Void> done) {
    Load load = new Load(calls, call, done);
    for (int i = 0; i < inFlight; i++) {
      load.next();
    }
  }

  private void next() {
    if (started < calls) {
      call.apply(started++).onComplete(this::count);
    }
  }

  private void count(Object result, Throwable error) {
    if (error != null) {
      done.tryFail(error);
    } else if (++ended == calls) {
      done.tryComplete();
    } else {
      next();
    }
  }
}
