package io.vertxretry;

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
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Random tasks whose hedges' results come, and are turned down, in any order: at once, in one turn,
 * from inside another's hook, or from a future that attempts share. The model is the guide's rule:
 * each result is the task's, or is discarded once.
 */
class HedgedResultsModelTest extends Rig {
  private enum Act {
    WANTED,
    UNWANTED,
    FAIL
  }

  @Test
  void eachResultIsTheTasksOrIsDiscardedOnce() {
    List<Context> contexts =
        Stream.of(Caller.EVENT_LOOP, Caller.WORKER, Caller.VIRTUAL_THREAD)
            .filter(Caller::isAvailable)
            .map(caller -> caller.deploy(vertx))
            .toList();
    Seeds.forAll(1000, random -> new Round(random).check(Seeds.pick(random, contexts)));
    Leftovers.assertNone(vertx);
  }

  private record Result(int attempt, boolean wanted) {}

  /** Confined to the task's context, until the clock has run out. */
  private final class Round {
    private final SplittableRandom random;
    private final List<Result> made = new ArrayList<>();
    private final List<Result> discarded = new ArrayList<>();
    private final List<Promise<Result>> promises = new ArrayList<>();

    Round(SplittableRandom random) {
      this.random = random;
    }

    void check(Context context) {
      Operation<Result> operation =
          Operation.of(this::attempt)
              .retryIfResult(
                  result -> {
                    mayCompleteAnother();
                    return !result.wanted();
                  })
              .onDiscard(
                  result -> {
                    discarded.add(result);
                    mayCompleteAnother();
                  });
      Retry tested = with(policy());
      Future<Result> task =
          Caller.on(
              context,
              () -> {
                Promise<String> signal = Promise.promise();
                clock.schedule(random.nextInt(4) == 0 ? time() : 5000, signal::complete);
                return tested.run(operation, new TaskOptions().setSignal(signal));
              });
      result(Caller.on(context, () -> clock.advance(ofSeconds(10))));

      assertThat(task.isComplete()).isTrue();
      List<Result> accounted = new ArrayList<>(discarded);
      if (task.succeeded()) {
        accounted.add(task.result());
      } else {
        assertThat(task.cause())
            .isInstanceOfAny(
                IOException.class, RetryException.class, AttemptTimeoutException.class);
      }
      assertThat(accounted).containsExactlyInAnyOrderElementsOf(made);
    }

    /** From few values, so that events often fall together. */
    private long time() {
      return 10L * random.nextInt(1, 9);
    }

    private RetryPolicy policy() {
      RetryPolicy policy =
          DEFAULTS
              .withAttempts(random.nextInt(2, 6))
              .withHedging(ofMillis(10L * random.nextInt(1, 4)))
              .withBackoff(Backoff.fixed(ofMillis(time() - 10)));
      policy = random.nextInt(3) == 0 ? policy.withAttemptTimeout(ofMillis(time())) : policy;
      policy = random.nextInt(3) == 0 ? policy.withDeadline(ofMillis(2 * time())) : policy;
      policy =
          random.nextInt(3) == 0
              ? policy.withAsyncBackoff((n, error) -> later(ofMillis(time())))
              : policy;
      return random.nextBoolean()
          ? policy.retryIfAsync((error, n) -> later(random.nextInt(5) > 0))
          : policy;
    }

    private <V> Future<V> later(V value) {
      return Future.future(promise -> clock.schedule(time(), () -> promise.complete(value)));
    }

    private Future<Result> attempt(Attempt attempt) {
      mayCompleteAnother();
      if (!promises.isEmpty() && random.nextInt(6) == 0) {
        Future<Result> shared = Seeds.pick(random, promises).future();
        if (!shared.isComplete()) {
          return shared;
        }
      }
      Promise<Result> promise = Promise.promise();
      promises.add(promise);
      attempt.onCancel(this::mayCompleteAnother);
      if (random.nextInt(5) == 0) {
        complete(promise);
      } else {
        clock.schedule(time(), () -> complete(promise));
      }
      return promise.future();
    }

    private void mayCompleteAnother() {
      if (!promises.isEmpty() && random.nextInt(4) == 0) {
        complete(Seeds.pick(random, promises));
      }
    }

    private void complete(Promise<Result> promise) {
      if (promise.future().isComplete()) {
        return;
      }
      Act act =
          Seeds.pick(
              random, List.of(Act.WANTED, Act.UNWANTED, Act.UNWANTED, Act.UNWANTED, Act.FAIL));
      if (act == Act.FAIL) {
        promise.fail(boom);
      } else {
        made.add(new Result(promises.indexOf(promise), act == Act.WANTED));
        promise.complete(made.get(made.size() - 1));
      }
    }
  }
}
