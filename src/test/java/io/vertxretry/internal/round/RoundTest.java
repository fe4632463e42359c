package io.vertxretry.internal.round;

import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertxretry.Attempt;
import io.vertxretry.Outcome;
import io.vertxretry.Recovery;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Script;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;

class RoundTest extends Rig {
  private final List<String> heard = new CopyOnWriteArrayList<>();
  private boolean forbids;

  private Round<String> round(Script script, RetryPolicy policy) {
    return new Round<>(
        new Round.Work<>() {
          @Override
          public Future<String> attempt(Attempt attempt) {
            return script.apply(attempt);
          }

          @Override
          public void failed(int attempt, Throwable error, Recovery<String> recovery) {
            heard.add(attempt + " " + error.getMessage());
          }

          @Override
          public boolean admitHedge(BooleanSupplier spend) {
            return script.calls() < 2 && spend.getAsBoolean();
          }

          @Override
          public boolean forbidsMoreAttempts() {
            return forbids;
          }
        },
        with(policy.withDeadline(ofSeconds(60))));
  }

  private Round.Result<String> run(Script script, int spent, RetryPolicy policy) {
    return result(finish(round(script, policy).run(spent, ofMillis(500), ofSeconds(60))));
  }

  @Test
  void aRoundIsAnsweredIsToBeRetriedOrIsGivenUp() {
    RetryPolicy policy = DEFAULTS.withAttempts(3);
    assertThat(run(script("ok"), 0, policy)).isEqualTo(new Round.Answered<>("ok"));
    assertThat(run(script(boom), 1, policy)).isEqualTo(new Round.RetryAfter<>(ofSeconds(1)));
    assertThat(run(script(boom), 2, policy)).isEqualTo(new Round.GaveUp<>(Outcome.EXHAUSTED, boom));
    assertThat(heard).containsExactly("2 boom", "3 boom");
    forbids = true;
    assertThat(run(script(boom), 0, policy)).isEqualTo(new Round.GaveUp<>(Outcome.REFUSED, boom));
  }

  @Test
  void theWorkSaysHowManyHedgesMayStartAndAnAbortCancelsThem() {
    Script script = script(Script.HANG);
    Round<String> round = round(script, DEFAULTS.withAttempts(5).withHedging(ofMillis(10)));
    Future<Round.Result<String>> result = round.run(0, ofMillis(500), ofSeconds(60));
    advance(100);
    round.abort("enough");
    assertThat(result(result))
        .isInstanceOfSatisfying(
            Round.GaveUp.class, gaveUp -> assertThat(gaveUp.why()).isEqualTo(Outcome.ABORTED));
    assertThat(script.cancelled).containsExactlyInAnyOrder(1, 2);
  }
}
