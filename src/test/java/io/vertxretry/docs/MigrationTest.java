package io.vertxretry.docs;

import static io.vertxretry.support.Await.failure;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.Jitter;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Script;
import java.util.List;
import org.junit.jupiter.api.Test;

class MigrationTest extends Examples {
  private List<Long> schedule(RetryPolicy policy) {
    Script script = script(boom);
    long start = clock.elapsed().toMillis();
    failure(finish(with(policy).run(script)));
    return script.times.stream().map(time -> time - start).toList();
  }

  @Test
  void eachPolicyGivesItsLibrarysDefaults() {
    // example: defaults
    RetryPolicy oneMoreTime = RetryPolicy.defaults();

    RetryPolicy reattempt = RetryPolicy.defaults().withAttempts(1).withBackoff(Backoff.none());

    RetryPolicy promiseRepeat =
        RetryPolicy.defaults()
            .withAttempts(3)
            .withBackoff(Backoff.none())
            .withDeadline(ofSeconds(3));

    RetryPolicy dread =
        RetryPolicy.defaults()
            .withAttempts(10)
            .retryIf(Conditions.prop("retryable"))
            .withBackoff(
                Backoff.exponential(ofMillis(100), 2, ofSeconds(10)).withJitter(Jitter.FULL));

    RetryPolicy failsafe =
        RetryPolicy.defaults()
            .withAttempts(3)
            .withBackoff(Backoff.none())
            .retryIf(Conditions.always());

    RetryPolicy resilience4j =
        RetryPolicy.defaults().withAttempts(3).withBackoff(Backoff.fixed(ofMillis(500)));
    // end
    assertThat(schedule(oneMoreTime)).containsExactly(0L, 500L, 1500L, 3500L);
    assertThat(schedule(reattempt)).containsExactly(0L);
    assertThat(schedule(promiseRepeat)).containsExactly(0L, 0L, 0L);
    assertThat(schedule(failsafe)).containsExactly(0L, 0L, 0L);
    assertThat(schedule(resilience4j)).containsExactly(0L, 500L, 1000L);
    assertThat(schedule(dread)).containsExactly(0L);
    assertThat(schedule(dread.retryIf(Conditions.always()))).hasSize(10);
  }
}
