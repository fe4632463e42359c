package io.vertxretry;

import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Seeds;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Races between real threads and real timers. Whoever wins, the promise must hold. */
class RaceTest extends Rig {
  private static final int BATCH = 50;
  private static final RetryPolicy WAITS =
      DEFAULTS.withUnlimitedAttempts().withBackoff(Backoff.fixed(ofMillis(1)));

  private final ExecutorService rival = Executors.newSingleThreadExecutor();
  private final SplittableRandom random = new SplittableRandom(Long.getLong("seed", 1));
  private final Promise<Void> neverFires = Promise.promise();
  private final Map<String, Integer> tally = new TreeMap<>();

  @AfterEach
  void nothingIsLeft(org.junit.jupiter.api.TestInfo test) {
    rival.shutdown();
    System.out.println(test.getDisplayName() + " " + tally);
    Leftovers.assertNone(vertx);
  }

  @Test
  void abortAgainstSuccess() {
    rounds(probe -> probe.start(DEFAULTS, probe::pending), Probe::abort, Probe::succeed, 0);
  }

  @Test
  void abortAgainstATimer() {
    rounds(probe -> probe.start(WAITS, probe::failOnce), Probe::abort, probe -> {}, 3_000_000);
  }

  @Test
  void abortAgainstTheStart() {
    rounds(
        probe -> probe.prepare(DEFAULTS), Probe::abort, probe -> probe.run(probe::succeedNow), 0);
  }

  @Test
  void timeoutAgainstCompletion() {
    rounds(
        probe ->
            probe.start(DEFAULTS.withAttempts(1).withAttemptTimeout(ofMillis(1)), probe::pending),
        Probe::succeed,
        probe -> {},
        3_000_000);
  }

  @Test
  void aHedgeAgainstTheAttemptThatItHedges() {
    rounds(
        probe -> probe.start(DEFAULTS.withHedging(ofMillis(1)), probe::pending),
        Probe::succeed,
        probe -> {},
        3_000_000);
  }

  @Test
  void twoHedgedAttemptsAgainstEachOtherAndAnAbort() {
    rounds(
        probe -> probe.start(DEFAULTS.withAttempts(2).withHedging(ofMillis(1)), probe::bothPending),
        Probe::succeed,
        probe -> {
          spin(3_000_000 / BATCH);
          probe.second.complete();
          if (ThreadLocalRandom.current().nextBoolean()) {
            probe.abort();
          }
        },
        3_000_000);
  }

  @Test
  void abortAgainstAChildsSuccess() {
    rounds(probe -> probe.start(DEFAULTS, probe::throughChild), Probe::abort, Probe::succeed, 0);
  }

  @Test
  void abortAgainstAResultThatIsTurnedDown() {
    rounds(
        probe -> {
          probe.turnsDown = true;
          probe.start(DEFAULTS.withAttempts(2).withBackoff(Backoff.none()), probe::pending);
        },
        Probe::abort,
        Probe::succeed,
        0);
  }

  @Test
  void undeployAgainstAllOfThem() {
    for (int round = 0; round < Seeds.rounds(300); round++) {
      Context context = randomCaller().deploy(vertx);
      List<Probe> probes = Stream.generate(() -> new Probe(context)).limit(4).toList();
      Caller.on(
          context,
          () -> {
            probes.get(0).start(DEFAULTS, probes.get(0)::pending);
            probes.get(1).start(WAITS, probes.get(1)::failOnce);
            probes.get(2).start(WAITS.withAttemptTimeout(ofMillis(1)), probes.get(2)::pending);
            probes.get(3).prepare(DEFAULTS);
            return null;
          });
      AtomicReference<Future<Void>> undeploy = new AtomicReference<>();
      Probe victim = Seeds.pick(random, probes);
      spin(round % 4 == 0 ? random.nextLong(2_500_000) : 0);
      race(
          () -> undeploy.set(vertx.undeploy(context.deploymentID())),
          () -> {
            probes.get(3).run(probes.get(3)::succeedNow);
            probes.forEach(Probe::succeed);
            victim.abort();
          });
      result(undeploy.get());
      probes.forEach(Probe::verify);
    }
  }

  private Caller randomCaller() {
    return Seeds.pick(
        random,
        Stream.of(Caller.EVENT_LOOP, Caller.WORKER, Caller.VIRTUAL_THREAD)
            .filter(Caller::isAvailable)
            .toList());
  }

  /** Races with a timer go in batches, spread over the time in which it fires. */
  private void rounds(
      Consumer<Probe> setUp, Consumer<Probe> first, Consumer<Probe> second, long spreadNanos) {
    List<Context> contexts = Stream.generate(() -> randomCaller().deploy(vertx)).limit(6).toList();
    int size = spreadNanos == 0 ? 1 : BATCH;
    for (int done = 0; done < Seeds.rounds(2000); done += size) {
      Context context = Seeds.pick(random, contexts);
      List<Probe> probes = Stream.generate(() -> new Probe(context)).limit(size).toList();
      Caller.on(
          context,
          () -> {
            probes.forEach(setUp);
            return null;
          });
      race(
          () ->
              probes.forEach(
                  probe -> {
                    spin(spreadNanos / size);
                    first.accept(probe);
                  }),
          () -> probes.forEach(second));
      probes.forEach(Probe::verify);
    }
  }

  private void race(Runnable here, Runnable there) {
    AtomicInteger ready = new AtomicInteger();
    long handicap = random.nextLong(-20_000, 60_000);
    BiConsumer<Long, Runnable> runner =
        (delay, action) -> {
          ready.incrementAndGet();
          while (ready.get() < 2) {
            Thread.onSpinWait();
          }
          spin(delay);
          action.run();
        };
    CompletableFuture<Void> other =
        CompletableFuture.runAsync(() -> runner.accept(-handicap, there), rival);
    runner.accept(handicap, here);
    other.join();
  }

  private static void spin(long nanos) {
    for (long start = System.nanoTime(); System.nanoTime() - start < nanos; ) {
      Thread.onSpinWait();
    }
  }

  /** One task, and all that is needed to judge it. */
  private final class Probe implements RetryListener {
    private final Context context;
    private final Promise<Object> first = Promise.promise();
    private final Promise<Object> second = Promise.promise();
    private final Queue<Object> late = new ConcurrentLinkedQueue<>();
    private final Queue<Object> discarded = new ConcurrentLinkedQueue<>();
    private volatile boolean turnsDown;
    private final Promise<Object> ending = Promise.promise();
    private final Queue<Object> delivered = new ConcurrentLinkedQueue<>();
    private final Queue<Object> made = new ConcurrentLinkedQueue<>();
    private final Queue<String> faults = new ConcurrentLinkedQueue<>();
    private final AtomicInteger endings = new AtomicInteger();
    private volatile Task task;
    private volatile boolean abortWon;

    Probe(Context context) {
      this.context = context;
    }

    void prepare(RetryPolicy policy) {
      task =
          Retry.create(vertx, policy)
              .withListener(this)
              .pick(new TaskOptions().setId("t").setGroup("g").setSignal(neverFires));
    }

    void start(RetryPolicy policy, Operation<Object> operation) {
      prepare(policy);
      run(operation);
    }

    void run(Operation<Object> operation) {
      Operation<Object> watched =
          attempt -> {
            check(
                endings.get() == 0 && !ending.future().isComplete(),
                "an attempt started after the ending");
            check(Vertx.currentContext() == context, "an attempt ran off the context");
            return operation.apply(attempt);
          };
      task.run(hooked(watched.retryIfResult(value -> turnsDown)))
          .onSuccess(delivered::add)
          .onComplete(ending);
    }

    private Operation<Object> hooked(Operation<Object> operation) {
      return operation.onLateResult(late::add).onDiscard(discarded::add).onDiscard(delivered::add);
    }

    private void check(boolean holds, String fault) {
      if (!holds) {
        faults.add(fault);
      }
    }

    private Object make() {
      Object value = new Object();
      made.add(value);
      return value;
    }

    Future<Object> pending(Attempt attempt) {
      return attempt.number() == 1 ? first.future().map(signal -> make()) : succeedNow(attempt);
    }

    Future<Object> bothPending(Attempt attempt) {
      return (attempt.number() == 1 ? first : second).future().map(signal -> make());
    }

    Future<Object> throughChild(Attempt attempt) {
      return Retry.create(vertx).run(hooked(this::pending), new TaskOptions().setParent(attempt));
    }

    Future<Object> failOnce(Attempt attempt) {
      return attempt.number() == 1 ? Future.failedFuture(boom) : succeedNow(attempt);
    }

    Future<Object> succeedNow(Attempt attempt) {
      check(attempt.taskId().equals("t"), "the id changed");
      return Future.succeededFuture(make());
    }

    void succeed() {
      first.complete();
    }

    void abort() {
      abortWon = task.abort("race");
    }

    @Override
    public void onEnd(RetryEvent event, Outcome outcome) {
      endings.incrementAndGet();
      check(Vertx.currentContext() == context, "the ending came off the context");
    }

    void verify() {
      Throwable failure = Await.settled(ending.future()).cause();
      Caller.on(context, () -> null);
      // After an undeploy two threads may run the queue, so that call can overtake a hook.
      Await.eventually(
          () -> delivered.size() >= made.size() && (turnsDown || late.size() == discarded.size()));
      assertThat(abortWon)
          .as("abort() is true for the ending that it caused, and no other")
          .isEqualTo(
              failure instanceof TaskAbortedException aborted && aborted.reason().equals("race"));
      assertThat(delivered)
          .as("each success is the result or is discarded")
          .containsExactlyInAnyOrderElementsOf(made);
      if (!turnsDown) {
        assertThat(late)
            .as("what is not the result is a late result")
            .containsExactlyElementsOf(discarded);
      }
      assertThat(faults).isEmpty();
      // A task that was aborted before its first use has nothing to tell a listener.
      assertThat(endings.get())
          .isBetween(failure instanceof RetryException cut && cut.attempts() == 0 ? 0 : 1, 1);
      String kind =
          failure == null
              ? "succeeded"
              : failure instanceof TaskAbortedException aborted ? aborted.reason() : "timed out";
      tally.merge(
          kind + (delivered.size() > (failure == null ? 1 : 0) ? " with a late result" : ""),
          1,
          Integer::sum);
    }
  }
}
