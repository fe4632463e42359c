package io.vertxretry.benchmark;

import com.sun.management.ThreadMXBean;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.internal.ContextInternal;
import java.lang.management.ManagementFactory;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import java.util.stream.LongStream;

/** A verticle to run workloads in, and the meters of its event loop. */
final class Loop {
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

  /** What the event loop spent on a piece of work. */
  record Cost(long cpuNanos, long bytes) {}

  final ContextInternal context;

  Loop(Vertx vertx) {
    AtomicReference<Context> deployed = new AtomicReference<>();
    vertx
        .deployVerticle(
            own -> {
              deployed.set(own);
              return Future.succeededFuture();
            })
        .await();
    context = (ContextInternal) deployed.get();
  }

  static long cpuNanos() {
    return THREADS.getCurrentThreadCpuTime();
  }

  static long liveHeap() {
    System.gc();
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }

  <T> T call(Supplier<T> action) {
    return CompletableFuture.supplyAsync(action, task -> context.runOnContext(v -> task.run()))
        .join();
  }

  /** Runs work that completes its promise, on the loop, when it is done. */
  Future<Cost> measure(Handler<Promise<Void>> work) {
    Promise<Cost> cost = Promise.promise();
    context.runOnContext(
        v -> {
          long cpu = cpuNanos();
          long bytes = THREADS.getCurrentThreadAllocatedBytes();
          Promise<Void> done = context.promise();
          done.future()
              .map(
                  x -> new Cost(cpuNanos() - cpu, THREADS.getCurrentThreadAllocatedBytes() - bytes))
              .onComplete(cost);
          work.handle(done);
        });
    return cost.future();
  }

  static long allocatedByAll() {
    com.sun.management.ThreadMXBean threads =
        (com.sun.management.ThreadMXBean) ManagementFactory.getThreadMXBean();
    return LongStream.of(threads.getThreadAllocatedBytes(threads.getAllThreadIds())).sum();
  }
}
