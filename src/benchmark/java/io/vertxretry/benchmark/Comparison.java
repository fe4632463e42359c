package io.vertxretry.benchmark;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Warmup;

/**
 * Each workload for each contender. JMH forks and warms up; the work happens on an event loop, so
 * the figures are that thread's own meters and not JMH's clock.
 */
@State(Scope.Benchmark)
@Fork(
    value = 1,
    jvmArgs = {"-Xms2g", "-Xmx2g", "-XX:+AlwaysPreTouch", "-XX:+UseG1GC"})
@Warmup(iterations = 4, time = 1)
@Measurement(iterations = 3, time = 1)
public class Comparison {
  private static final Duration PAUSE = Duration.ofMillis(5);
  private static final int CALLS = 10_000;
  private static final int PARKED = 100_000;

  private final Throwable error = new VertxException("down", true);

  @Param public Contender contender;

  private Vertx vertx;
  private Loop loop;
  private Caller plain;
  private Caller limited;

  /** The totals of one iteration. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Totals {
    public long calls;
    public long cpuNanos;
    public long bytes;

    @Setup(Level.Iteration)
    public void clear() {
      calls = 0;
      cpuNanos = 0;
      bytes = 0;
    }

    void add(int count, Loop.Cost cost) {
      calls += count;
      cpuNanos += cost.cpuNanos();
      bytes += cost.bytes();
    }
  }

  @Setup
  public void deploy() {
    vertx = Vertx.vertx();
    loop = new Loop(vertx);
    plain = caller(new Terms(PAUSE, false));
    limited = caller(new Terms(PAUSE, true));
  }

  @TearDown
  public void close() throws InterruptedException {
    vertx.close().await();
    if (contender == Contender.SMALLRYE) {
      io.smallrye.faulttolerance.standalone.StandaloneFaultTolerance.shutdown();
    }
  }

  private Caller caller(Terms terms) {
    return loop.call(() -> contender.setUp.apply(loop.context, terms));
  }

  @Benchmark
  public void success(Totals totals) {
    totals.add(CALLS, Successes.run(loop, plain, CALLS, 100).await());
  }

  @Benchmark
  public void limits(Totals totals) {
    totals.add(CALLS, Successes.run(loop, limited, CALLS, 100).await());
  }

  @Benchmark
  public void limitsAlone(Totals totals) {
    totals.add(CALLS, Successes.run(loop, limited, CALLS, 1).await());
  }

  @Benchmark
  public void storm(Totals totals) {
    AtomicInteger left = new AtomicInteger(CALLS);
    Handler<Promise<Void>> work =
        done -> {
          Completable<String> counter =
              (result, failure) -> {
                if (failure != null && contender != Contender.NONE) {
                  done.tryFail(failure);
                } else if (left.decrementAndGet() == 0) {
                  done.complete();
                }
              };
          for (int i = 0; i < CALLS; i++) {
            int[] attempts = {0};
            plain
                .call(
                    () ->
                        ++attempts[0] < Terms.ATTEMPTS
                            ? Future.failedFuture(error)
                            : Future.succeededFuture("ok"))
                .onComplete(counter);
          }
        };
    totals.add(CALLS, loop.measure(work).await());
  }

  @Benchmark
  @BenchmarkMode(Mode.SingleShotTime)
  @Warmup(iterations = 1)
  @Measurement(iterations = 1)
  public void parked(Totals totals) throws InterruptedException {
    Caller patient = caller(new Terms(Duration.ofHours(1), false));
    CountDownLatch attempted = new CountDownLatch(PARKED);
    Supplier<Future<String>> operation =
        () -> {
          attempted.countDown();
          return Future.failedFuture(error);
        };
    List<Future<String>> results = new ArrayList<>(PARKED);
    long before = Loop.liveHeap();
    loop.call(
        () ->
            results.addAll(Stream.generate(() -> patient.call(operation)).limit(PARKED).toList()));
    attempted.await();
    loop.call(() -> vertx.timer(100)).await();
    totals.add(PARKED, new Loop.Cost(0, Loop.liveHeap() - before));
    if (contender != Contender.NONE && results.stream().anyMatch(Future::isComplete)) {
      throw new IllegalStateException("A task is not waiting");
    }
  }
}
