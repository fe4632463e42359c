package io.vertxretry;

import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.Model.Act;
import io.vertxretry.Model.Step;
import io.vertxretry.Model.Story;
import io.vertxretry.Model.Terms;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Seeds;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Random tasks on virtual time, held to the {@link Model}. The policy's times are whole hundreds,
 * slow attempts take one more, and aborts come at a fifty, so no two of them fall together.
 */
class ModelTest extends Rig {
  private enum Style {
    RUN,
    TASK_RUN,
    BY_HAND
  }

  private enum Stop {
    BUS,
    ABORT,
    RESET,
    UNDEPLOY
  }

  private final Map<String, Integer> endings = new TreeMap<>();

  @Test
  void tasksDoWhatTheModelSays() {
    Seeds.forAll(1000, this::check);
    System.out.println("Endings checked against the model: " + endings);
    Leftovers.assertNone(vertx);
  }

  private void check(SplittableRandom random) {
    long firstWait = 100L * random.nextInt(4);
    Terms terms =
        new Terms(
            random.nextInt(1, 8),
            random.nextInt(4) / 3 * random.nextInt(4),
            firstWait,
            random.nextInt(1, 4),
            firstWait + 100L * random.nextInt(8),
            maybe(random, 100L * random.nextInt(1, 5)),
            maybe(random, 100L * random.nextInt(1, 20)));
    Context context =
        Seeds.pick(
                random,
                Stream.of(Caller.EVENT_LOOP, Caller.WORKER, Caller.VIRTUAL_THREAD)
                    .filter(Caller::isAvailable)
                    .toList())
            .deploy(vertx);
    AtomicReference<Round> current = new AtomicReference<>();
    Retry tested =
        with(policy(terms, random))
            .withTaskDefaults(new TaskOptions().setId("t").setRetriesSpent(terms.spent()))
            .withListener(
                new RetryListener() {
                  @Override
                  public void onRetryScheduled(RetryEvent event, Duration wait) {
                    current.get().waits.add(wait.toMillis());
                  }
                });
    Task task = Caller.on(context, tested::pick);
    boolean undeployed = false;

    for (int rounds = random.nextInt(1, 4); rounds > 0; rounds--) {
      Style style = Seeds.pick(random, List.of(Style.values()));
      List<Step> steps = Stream.generate(() -> step(random, style)).limit(8).toList();
      long abortAt = random.nextBoolean() ? 100L * random.nextInt(12) + 50 : 100_050;
      Stop stop = Seeds.pick(random, List.of(Stop.values()));
      Story expected = Model.predict(terms, steps, undeployed ? -1 : abortAt);

      Round round = new Round(steps);
      current.set(round);
      Future<String> ending = Caller.on(context, () -> round.start(style, tested, task));
      Caller.on(context, () -> clock.advance(ofMillis(abortAt))).await();
      if (stop == Stop.UNDEPLOY && !undeployed) {
        result(vertx.undeploy(context.deploymentID()));
        undeployed = true;
      } else if (stop == Stop.RESET && style == Style.BY_HAND) {
        task.reset();
      } else if (stop == Stop.ABORT && style != Style.RUN) {
        task.abort();
      } else {
        abortOnBus("t");
      }
      Await.settled(ending);
      // From the task's context, where a discard may be queued behind the ending.
      Caller.on(context, () -> clock.advance(Duration.ofSeconds(1))).await();

      Story actual =
          new Story(
              round.calls,
              round.waits,
              round.cancelled,
              round.late,
              ending.result(),
              round.endedAt);
      assertThat(actual)
          .as("%s %s %s, then %s at %s", style, terms, steps, stop, abortAt)
          .isEqualTo(expected);
      round.made.remove(ending.result());
      assertThat(round.discarded)
          .as("each result is returned or discarded")
          .containsExactlyInAnyOrderElementsOf(round.made);
      endings.merge(expected.ending().replaceAll(" \\d+", ""), 1, Integer::sum);
      task.reset();
    }
    task.close();
    if (!undeployed) {
      result(vertx.undeploy(context.deploymentID()));
    }
  }

  private static long maybe(SplittableRandom random, long limit) {
    return random.nextBoolean() ? limit : Model.NONE;
  }

  private static RetryPolicy policy(Terms terms, SplittableRandom random) {
    Backoff backoff =
        Backoff.exponential(
            ofMillis(terms.firstWait()), terms.factor(), ofMillis(terms.longestWait()));
    RetryPolicy policy =
        DEFAULTS
            .withAttempts(terms.attempts())
            .withBackoff(backoff)
            .retryIf(e -> !(e instanceof IllegalStateException));
    if (random.nextInt(4) == 0) {
      policy = policy.withAsyncBackoff((n, e) -> Future.succeededFuture(backoff.delay(n, e)));
    }
    if (random.nextInt(4) == 0) {
      policy =
          policy.retryIfAsync(
              (e, n) -> Future.succeededFuture(!(e instanceof IllegalStateException)));
    }
    policy =
        terms.timeout() == Model.NONE
            ? policy
            : policy.withAttemptTimeout(ofMillis(terms.timeout()));
    return terms.deadline() == Model.NONE
        ? policy
        : policy.withDeadline(ofMillis(terms.deadline()));
  }

  private static Step step(SplittableRandom random, Style style) {
    if (style == Style.BY_HAND) {
      return new Step(
          Seeds.pick(
              random,
              List.of(Act.SUCCEED, Act.FAIL_FOR_GOOD, Act.FAIL, Act.FAIL, Act.FAIL, Act.FAIL)),
          0);
    }
    Act act = random.nextInt(3) == 0 ? Act.FAIL : Seeds.pick(random, List.of(Act.values()));
    return new Step(
        act, act == Act.THROW || random.nextBoolean() ? 0 : 100L * random.nextInt(5) + 1);
  }

  /** Plays the steps against the real thing, and records what happens. */
  private final class Round {
    final List<Long> calls = new CopyOnWriteArrayList<>();
    final List<Long> waits = new CopyOnWriteArrayList<>();
    final List<Integer> cancelled = new CopyOnWriteArrayList<>();
    final Set<String> late = ConcurrentHashMap.newKeySet();
    final List<String> made = new CopyOnWriteArrayList<>();
    final List<String> discarded = new CopyOnWriteArrayList<>();
    private final List<Step> steps;
    private final Duration start = clock.elapsed();
    private final Set<String> unwanted = new HashSet<>();
    volatile long endedAt;

    Round(List<Step> steps) {
      this.steps = steps;
    }

    private long now() {
      return clock.elapsed().minus(start).toMillis();
    }

    Future<String> start(Style style, Retry retry, Task task) {
      Operation<String> operation =
          Operation.of(this::attempt)
              .retryIfResult(unwanted::contains)
              .onLateResult(late::add)
              .onDiscard(discarded::add);
      Future<String> run =
          switch (style) {
            case RUN -> retry.run(operation);
            case TASK_RUN -> task.run(operation);
            case BY_HAND ->
                task.aborted() ? task.timeout().mapEmpty() : byHand(task, retry.policy());
          };
      return run.otherwise(Model::describe).andThen(done -> endedAt = now());
    }

    private Step next() {
      calls.add(now());
      return steps.get(calls.size() - 1);
    }

    private Throwable error(Act act, int number) {
      // A cancel's reason is one that the condition would refuse, were it asked.
      return act == Act.FAIL_FOR_GOOD || act == Act.CANCEL
          ? new IllegalStateException("error " + number)
          : new IOException("error " + number);
    }

    private Future<String> byHand(Task task, RetryPolicy policy) {
      int number = task.retries() + 1;
      Act act = next().act();
      if (act == Act.SUCCEED) {
        return Future.succeededFuture("value " + number);
      }
      Throwable error = error(act, number);
      Future<Boolean> again =
          policy.asyncCondition() == null
              ? Future.succeededFuture(task.shouldRetry(error))
              : task.shouldRetryAsync(error);
      return again.compose(
          yes -> {
            if (yes) {
              return task.timeout().compose(waited -> byHand(task, policy));
            }
            // By hand, a refusal is only false. If no other cause explains it, it was the deadline.
            return Future.failedFuture(
                act == Act.FAIL && task.remainingRetries() > 0
                    ? new IOException("deadline")
                    : error);
          });
    }

    private Future<String> attempt(Attempt attempt) {
      Step step = next();
      int number = attempt.number();
      attempt.onCancel(() -> cancelled.add(number));
      Promise<String> promise = Promise.promise();
      if (step.act() == Act.SUCCEED || step.act() == Act.UNWANTED_RESULT) {
        made.add("value " + number);
      }
      Runnable act =
          switch (step.act()) {
            case SUCCEED -> () -> promise.complete("value " + number);
            case UNWANTED_RESULT ->
                () -> {
                  unwanted.add("value " + number);
                  promise.complete("value " + number);
                };
            case FAIL, FAIL_FOR_GOOD -> () -> promise.fail(error(step.act(), number));
            case THROW -> () -> raise(error(step.act(), number));
            case CANCEL -> () -> attempt.cancel(error(step.act(), number));
            case HANG -> () -> {};
          };
      if (step.takes() == 0) {
        act.run();
      } else {
        clock.schedule(step.takes(), act);
      }
      return promise.future();
    }
  }
}
