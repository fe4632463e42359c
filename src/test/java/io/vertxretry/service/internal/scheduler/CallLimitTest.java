package io.vertxretry.service.internal.scheduler;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Seeds;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class CallLimitTest {
  private final CallLimit limit = new CallLimit(Runnable::run);

  private List<CallLimit.Turn> request(int count, IntFunction<String> target, boolean isHealthy) {
    return IntStream.range(0, count)
        .mapToObj(i -> limit.request(target.apply(i), isHealthy))
        .toList();
  }

  private static long open(List<CallLimit.Turn> turns) {
    return turns.stream().filter(turn -> turn.granted().isComplete()).count();
  }

  @Test
  void eachTargetTakesHalfOfWhatIsFreeAndNewOnesLeaveAQuarter() {
    limit.setLimit(16);
    assertThat(open(request(20, i -> "a", true))).isEqualTo(8);
    assertThat(open(request(20, i -> "new" + i, false))).isEqualTo(4);
    assertThat(open(request(20, i -> "b", true))).isEqualTo(2);
  }

  @Test
  void targetsTakeTurnsAndARequestCanBeWithdrawn() {
    limit.setLimit(1);
    List<CallLimit.Turn> a = request(4, i -> "a", true);
    List<CallLimit.Turn> b = request(1, i -> "b", true);
    List<CallLimit.Turn> fresh = request(1, i -> "c", false);
    a.get(1).release();
    for (List<CallLimit.Turn> pair :
        List.of(
            List.of(a.get(0), a.get(2)),
            List.of(a.get(2), b.get(0)),
            List.of(b.get(0), a.get(3)),
            List.of(a.get(3), fresh.get(0)))) {
      assertThat(open(pair)).isOne();
      pair.get(0).release();
      pair.get(0).release();
      assertThat(open(pair)).isEqualTo(2);
    }
    assertThat(a.get(1).granted().isComplete()).isFalse();
  }

  @Test
  void theLimitHoldsAndEveryRequestIsGrantedInTheEnd() {
    Seeds.forAll(
        300,
        random -> {
          int most = random.nextInt(1, 20);
          limit.setLimit(most);
          List<CallLimit.Turn> turns = new ArrayList<>();
          for (int step = 0; step < 100 || !turns.isEmpty(); step++) {
            if (step < 100 && random.nextInt(3) > 0) {
              turns.add(limit.request("t" + random.nextInt(6), random.nextBoolean()));
            } else if (!turns.isEmpty()) {
              CallLimit.Turn done =
                  Seeds.pick(
                      random, turns.stream().filter(turn -> turn.granted().isComplete()).toList());
              turns.remove(done);
              done.release();
            }
            assertThat(open(turns)).isBetween(turns.isEmpty() ? 0L : 1L, (long) most);
          }
        });
  }
}
