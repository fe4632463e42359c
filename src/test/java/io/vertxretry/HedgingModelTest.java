package io.vertxretry;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Seeds;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Random tasks that hedge, some of whose attempts are child tasks, held to the {@link
 * HedgingModel}.
 */
class HedgingModelTest extends Rig {
  private static final List<Model.Act> ACTS =
      Stream.of(Model.Act.values()).filter(act -> act != Model.Act.THROW).toList();

  private final Map<String, Integer> endings = new TreeMap<>();

  @Test
  void tasksDoWhatTheModelSays() {
    List<Context> contexts =
        Stream.of(Caller.EVENT_LOOP, Caller.WORKER, Caller.VIRTUAL_THREAD)
            .filter(Caller::isAvailable)
            .map(caller -> caller.deploy(vertx))
            .toList();
    Seeds.forAll(1000, random -> check(random, Seeds.pick(random, contexts)));
    System.out.println("Hedged endings checked against the model: " + endings);
    Leftovers.assertNone(vertx);
  }

  private void check(SplittableRandom random, Context context) {
    HedgingModel.Terms terms;
    List<Model.Step> steps;
    HedgingModel.Story expected;
    do {
      terms =
          new HedgingModel.Terms(
              random.nextInt(1, 7),
              random.nextLong(1, 300),
              random.nextLong(1, 300),
              random.nextBoolean() ? random.nextLong(50, 900) : Model.NONE,
              random.nextBoolean() ? random.nextLong(50, 2500) : Model.NONE + 1,
              random.nextInt(3) == 0 ? random.nextLong(1, 1500) : 20_000);
      steps =
          Stream.generate(() -> new Model.Step(Seeds.pick(random, ACTS), random.nextLong(1, 800)))
              .limit(6)
              .toList();
      expected = HedgingModel.predict(terms, steps);
    } while (expected == null);

    Round round = new Round(steps, random.nextInt());
    Retry tested = with(policy(terms, random.nextBoolean())).withListener(round);
    boolean throughTask = random.nextBoolean();
    Promise<String> signal = Promise.promise();
    long abortAt = terms.abortAt();
    Future<String> ending =
        Caller.on(
            context,
            () -> {
              clock.schedule(abortAt, signal::complete);
              return round.start(
                  tested.withTaskDefaults(new TaskOptions().setSignal(signal)), throughTask);
            });
    result(Caller.on(context, () -> clock.advance(ofSeconds(30))));
    // Children are aborted a slice of real time at a turn, which the virtual clock does not wait
    // for.
    eventually(() -> round.children.stream().allMatch(Future::isComplete));

    assertThat(
            new HedgingModel.Story(
                round.calls,
                round.givenUp,
                Set.copyOf(round.discarded),
                ending.result(),
                round.endedAt))
        .as("%s %s", terms, steps)
        .isEqualTo(expected);
    assertThat(round.discarded).doesNotHaveDuplicates();
    assertThat(round.endings).hasValue(1);

    assertThat(round.callsTooLate)
        .as("calls of descendants after their attempt had failed")
        .hasValue(0);
    endings.merge(expected.ending().replaceAll(" \\d+", ""), 1, Integer::sum);
  }

  private static RetryPolicy policy(HedgingModel.Terms terms, boolean async) {
    RetryPolicy policy =
        DEFAULTS
            .withAttempts(terms.attempts())
            .withHedging(ofMillis(terms.hedgeAfter()))
            .withBackoff(Backoff.fixed(ofMillis(terms.backoff())));
    policy =
        async
            ? policy.retryIfAsync(
                (e, n) -> Future.succeededFuture(!(e instanceof IllegalStateException)))
            : policy.retryIf(e -> !(e instanceof IllegalStateException));
    policy =
        terms.timeout() == Model.NONE
            ? policy
            : policy.withAttemptTimeout(ofMillis(terms.timeout()));
    return terms.deadline() > Model.NONE ? policy : policy.withDeadline(ofMillis(terms.deadline()));
  }

  /** Plays the steps against the real thing, and records what happens. */
  private final class Round implements RetryListener {
    final List<Long> calls = new CopyOnWriteArrayList<>();
    final Set<Integer> givenUp = ConcurrentHashMap.newKeySet();
    final List<String> discarded = new CopyOnWriteArrayList<>();
    final List<Future<String>> children = new CopyOnWriteArrayList<>();
    final AtomicInteger endings = new AtomicInteger();
    final AtomicInteger callsTooLate = new AtomicInteger();

    /** The attempts that have ended in any way but success. */
    final Set<Integer> lost = ConcurrentHashMap.newKeySet();

    private final List<Model.Step> steps;
    private final Duration start = clock.elapsed();

    /** A bit for each attempt that does its work in a child. */
    private final int nested;

    volatile long endedAt;

    Round(List<Model.Step> steps, int nested) {
      this.steps = steps;
      this.nested = nested;
    }

    Future<String> start(Retry tested, boolean throughTask) {
      Operation<String> operation =
          Operation.of(this::attempt)
              .retryIfResult(
                  value ->
                      steps.get(Integer.parseInt(value.substring("value ".length())) - 1).act()
                          == Model.Act.UNWANTED_RESULT)
              .onDiscard(discarded::add);
      return (throughTask ? tested.pick().run(operation) : tested.run(operation))
          .otherwise(Model::describe);
    }

    @Override
    public void onEnd(RetryEvent event, Outcome outcome) {
      endings.incrementAndGet();
      endedAt = clock.elapsed().minus(start).toMillis();
    }

    @Override
    public void onAttemptFailed(RetryEvent event) {
      lost.add(event.attempt());
    }

    /** Starts a child that succeeds at once, and leaves a grandchild polling for a while. */
    private void poll(Attempt root) {
      Retry polling = with(DEFAULTS.withAttempts(9).withBackoff(Backoff.fixed(ofMillis(97))));
      polling.run(
          child -> {
            children.add(
                polling.run(
                    () -> {
                      callsTooLate.addAndGet(
                          root.cancelled() || lost.contains(root.number()) ? 1 : 0);
                      return Future.<String>failedFuture(boom);
                    },
                    new TaskOptions().setParent(child)));
            return Future.succeededFuture();
          },
          new TaskOptions().setParent(root));
    }

    private Future<String> attempt(Attempt attempt) {
      if ((nested >> (8 + attempt.number()) & 1) == 1) {
        poll(attempt);
      }
      calls.add(clock.elapsed().minus(start).toMillis());
      attempt.onCancel(() -> givenUp.add(attempt.number()));
      Future<String> work = work(attempt);
      if ((nested >> attempt.number() & 1) == 0) {
        return work;
      }
      children.add(
          with(DEFAULTS.withAttempts(1))
              .run(
                  Operation.of(() -> work).onDiscard(discarded::add),
                  new TaskOptions().setParent(attempt)));
      return children.get(children.size() - 1);
    }

    private Future<String> work(Attempt attempt) {
      int number = attempt.number();
      Model.Step step = steps.get(number - 1);
      Promise<String> promise = Promise.promise();
      clock.schedule(
          step.takes(),
          switch (step.act()) {
            case SUCCEED, UNWANTED_RESULT -> () -> promise.complete("value " + number);
            case FAIL, THROW -> () -> promise.fail(new IOException("error " + number));
            case FAIL_FOR_GOOD -> () -> promise.fail(new IllegalStateException("error " + number));
            case CANCEL -> () -> attempt.cancel(new IllegalStateException("error " + number));
            case HANG -> () -> {};
          });
      return promise.future();
    }
  }
}
