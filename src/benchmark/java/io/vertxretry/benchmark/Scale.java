package io.vertxretry.benchmark;

import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxException;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Operation;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** vertx-retry alone: very many waiting tasks, and two event loops at once. */
final class Scale {
  private static final int MILLION = 1_000_000;
  private static final int RUNS = 5;

  private final Vertx vertx = Vertx.vertx();
  private final Throwable error = new VertxException("down", true);
  private final StringBuilder text = new StringBuilder();

  /** Tasks that have failed once and wait, each with an id, in one group and on one signal. */
  private final class Crowd {
    final Loop loop = new Loop(vertx);
    final Promise<Void> signal = Promise.promise();
    final Promise<Void> allEnded = Promise.promise();
    final long startNanos;
    private int left;

    Crowd(int size, Supplier<Duration> wait) {
      left = size;
      Retry retry =
          Retry.create(vertx, RetryPolicy.defaults().withBackoff((attempt, e) -> wait.get()));
      Operation<String> operation =
          attempt ->
              attempt.number() == 1 ? Future.failedFuture(error) : Future.succeededFuture("ok");
      Completable<String> counter =
          (result, failure) -> {
            if (--left == 0) {
              allEnded.complete();
            }
          };
      long cpu = 0;
      for (int batch = 0; batch < size; batch += 1000) {
        int first = batch;
        cpu +=
            loop.measure(
                    done -> {
                      for (int i = first; i < first + 1000; i++) {
                        retry
                            .run(
                                operation,
                                new TaskOptions().setId("t" + i).setGroup("all").setSignal(signal))
                            .onComplete(counter);
                      }
                      done.complete();
                    })
                .await()
                .cpuNanos();
      }
      startNanos = cpu;
    }

    void undeploy() {
      vertx.undeploy(loop.context.deploymentID()).await();
    }

    /** Returns the loop's CPU time until all have ended, and the most of it between two ticks. */
    long[] end(Consumer<Crowd> how) {
      long[] totalAndLongest = new long[2];
      long start = loop.call(Loop::cpuNanos);
      long[] lastTick = {start};
      Runnable tick =
          () -> {
            long now = Loop.cpuNanos();
            totalAndLongest[0] = now - start;
            totalAndLongest[1] = Math.max(totalAndLongest[1], now - lastTick[0]);
            lastTick[0] = now;
          };
      // Netty's own timer, which an undeploy does not cancel.
      var ticker =
          loop.context.nettyEventLoop().scheduleWithFixedDelay(tick, 0, 1, TimeUnit.MILLISECONDS);
      loop.context.runOnContext(v -> how.accept(this));
      allEnded.future().await();
      return loop.call(
          () -> {
            ticker.cancel(false);
            tick.run();
            return totalAndLongest;
          });
    }
  }

  static String run() {
    Scale scale = new Scale();
    try {
      scale.growth();
      scale.stalls();
      scale.contention();
      return scale.text.toString();
    } finally {
      scale.vertx.close().await();
    }
  }

  private Crowd parked(int size) {
    return new Crowd(size, () -> Duration.ofHours(1));
  }

  private void growth() {
    text.append(
        "| Waiting tasks | Heap per task | CPU to start and park one | CPU to abort one, with all | CPU to abort one by id |\n|---|---|---|---|---|\n");
    for (int size : List.of(100_000, MILLION)) {
      List<double[]> runs = new ArrayList<>();
      for (int run = 0; run < RUNS; run++) {
        long before = Loop.liveHeap();
        Crowd crowd = parked(size);
        long heap = Loop.liveHeap() - before;
        double byId = abortById(crowd, size);
        double all = crowd.end(c -> c.signal.complete())[0];
        runs.add(
            new double[] {
              (double) heap / size, (double) crowd.startNanos / size, all / (size - 10_000), byId
            });
        crowd.undeploy();
      }
      double[] medians =
          IntStream.range(0, 4)
              .mapToDouble(i -> Report.median(runs.stream().map(run -> run[i]).toList()))
              .toArray();
      line(
          "| %,d | %.0f B | %,.0f ns | %,.0f ns | %,.0f ns |",
          size, medians[0], medians[1], medians[2], medians[3]);
    }
  }

  /** Counts the whole process's CPU for a request, since the consumer may be on another loop. */
  private double abortById(Crowd crowd, int size) {
    int count = 10_000;
    long before = allLoopsCpu();
    crowd
        .loop
        .call(
            () ->
                Future.all(
                    IntStream.range(0, count)
                        .mapToObj(
                            i ->
                                vertx
                                    .eventBus()
                                    .request(Retry.ABORT_ADDRESS, "t" + i * (size / count)))
                        .toList()))
        .await();
    return (double) (allLoopsCpu() - before) / count;
  }

  private static long allLoopsCpu() {
    var threads = ManagementFactory.getThreadMXBean();
    return Stream.of(threads.dumpAllThreads(false, false, 0))
        .filter(thread -> thread.getThreadName().startsWith("vert.x-eventloop"))
        .mapToLong(thread -> threads.getThreadCpuTime(thread.getThreadId()))
        .sum();
  }

  private void stalls() {
    text.append("\n| A million tasks | Longest hold on the event loop |\n|---|---|\n");
    stall("aborted by a signal", () -> parked(MILLION), crowd -> crowd.signal.complete());
    stall(
        "aborted by group, over the bus",
        () -> parked(MILLION),
        crowd -> vertx.eventBus().send(Retry.ABORT_ADDRESS, JsonObject.of("group", "all")));
    stall(
        "aborted by an undeploy",
        () -> parked(MILLION),
        crowd -> vertx.undeploy(crowd.loop.context.deploymentID()));
    stall(
        "falling due together",
        () -> {
          long due = System.nanoTime() + TimeUnit.SECONDS.toNanos(6);
          return new Crowd(MILLION, () -> Duration.ofNanos(due - System.nanoTime()));
        },
        crowd -> {});
  }

  private void stall(String what, Supplier<Crowd> crowd, Consumer<Crowd> how) {
    long longest = LongStream.range(0, 3).map(run -> crowd.get().end(how)[1]).max().orElseThrow();
    line("| %s | %.1f ms |", what, longest / 1e6);
  }

  private void contention() {
    text.append(
        "\n| CPU per first-try success | Two loops, nothing shared | Two loops, one `Retry` |\n|---|---|---|\n");
    Terms terms = new Terms(Duration.ofMillis(5), false);
    Map<String, Function<Vertx, Retry>> kinds = new LinkedHashMap<>();
    kinds.put("no options", owner -> Contender.vertxRetry(owner, terms));
    kinds.put(
        "a group",
        owner ->
            Contender.vertxRetry(owner, terms).withTaskDefaults(new TaskOptions().setGroup("g")));
    kinds.put(
        "a budget",
        owner ->
            Contender.vertxRetry(owner, terms)
                .with(policy -> policy.withBudget(RetryBudget.of(0.2, 10))));
    kinds.put(
        "a signal",
        owner ->
            Contender.vertxRetry(owner, terms)
                .withTaskDefaults(new TaskOptions().setSignal(Promise.promise())));
    Vertx other = Vertx.vertx();
    List<Loop> apart = List.of(new Loop(vertx), new Loop(other));
    List<Loop> together = List.of(new Loop(vertx), new Loop(vertx));
    kinds.forEach(
        (kind, make) -> {
          Retry shared = make.apply(vertx);
          List<Retry> own = List.of(make.apply(vertx), make.apply(other));
          List<Double> alone = new ArrayList<>();
          List<Double> sharing = new ArrayList<>();
          for (int run = 0; run < 3 * RUNS; run++) {
            alone.add(cpuPerCall(apart, own));
            sharing.add(cpuPerCall(together, List.of(shared, shared)));
          }
          line("| %s | %.0f ns | %.0f ns |", kind, Report.median(alone), Report.median(sharing));
        });
    other.close().await();
  }

  private static double cpuPerCall(List<Loop> loops, List<Retry> retries) {
    List<Future<Loop.Cost>> costs =
        IntStream.range(0, 2)
            .mapToObj(i -> Successes.run(loops.get(i), retries.get(i)::run, MILLION, 100))
            .toList();
    return costs.stream().mapToLong(cost -> cost.await().cpuNanos()).sum() / (2.0 * MILLION);
  }

  @SuppressWarnings("AnnotateFormatMethod")
  private void line(String format, Object... values) {
    text.append(String.format(Locale.ROOT, format, values)).append('\n');
  }
}
