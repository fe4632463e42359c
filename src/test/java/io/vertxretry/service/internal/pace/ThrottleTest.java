package io.vertxretry.service.internal.pace;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A sender at the throttle's pace, against a token bucket, on virtual time. */
class ThrottleTest {
  private static final long SECOND = 1_000_000_000;

  private final Throttle throttle = new Throttle(0);
  private long now;
  private double tokens;
  private int requests;

  private void send(int jobs, double perSecond, double burst, long retryAfter) {
    long wait = throttle.interval();
    while (jobs > 0) {
      // Even with no pace, a sender is only so fast.
      long step = Math.max(wait, 100_000);
      now += step;
      tokens = Math.min(1 + burst, tokens + perSecond * step / SECOND);
      requests++;
      boolean isAccepted = tokens >= 1;
      if (isAccepted) {
        tokens--;
        jobs--;
        throttle.accepted(now);
      } else {
        throttle.throttled(now);
      }
      wait = Math.max(throttle.interval(), isAccepted ? 0 : retryAfter);
    }
  }

  static Stream<Arguments> receivers() {
    return Stream.of(0.2, 1.0, 5.0, 50.0, 500.0)
        .flatMap(
            rate ->
                Stream.of(0.0, 0.2, 1.0, 5.0)
                    .flatMap(
                        burst ->
                            Stream.of(0, 1)
                                .map(retryAfter -> Arguments.of(rate, burst, retryAfter))));
  }

  @ParameterizedTest
  @MethodSource("receivers")
  void theRateIsFoundWithFewRequestsToSpare(double perSecond, double burstSeconds, int retryAfter) {
    int jobs = (int) Math.max(150, 30 * perSecond);
    send(jobs, perSecond, burstSeconds * perSecond, retryAfter * SECOND);

    assertThat(now / 1e9).isLessThan(1.5 * jobs / perSecond);
    assertThat(requests).isLessThan(jobs * 4 / 3);
  }

  @ParameterizedTest
  @ValueSource(doubles = {5, 50, 500})
  void aLimitThatIsLiftedIsForgottenAndOneThatComesBackIsFoundAgain(double perSecond) {
    send((int) (10 * perSecond), perSecond, 0, 0);
    for (long lifted = now; throttle.interval() > 0; send(1, 1e9, 0, 0)) {
      assertThat(now - lifted).isLessThan(25 * SECOND);
    }
    requests = 0;
    send(150, perSecond, 0, 0);
    assertThat(requests).isLessThan(170);
  }

  @Test
  void aReceiverThatThrottlesForEverIsAskedLessAndLessOftenAndIsSoonBackAtSpeed() {
    List<Long> intervals = new ArrayList<>();
    for (int i = 0; i < 17; i++) {
      now += throttle.interval();
      throttle.throttled(now);
      intervals.add(throttle.interval());
    }
    assertThat(intervals)
        .isSorted()
        .doesNotHaveDuplicates()
        .last()
        .matches(last -> last > 60 * SECOND);
    send(1, 1e9, 0, 0);
    long back = now;
    send(1_000, 1e9, 0, 0);
    assertThat(now - back).isLessThan(35 * SECOND);
  }
}
