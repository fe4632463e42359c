package io.vertxretry.service.internal.scheduler;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class MemoryBudgetTest {
  private final MemoryBudget budget = new MemoryBudget(Runnable::run);

  @BeforeEach
  void configure() {
    budget.setLimit(1_000);
  }

  @Test
  void jobsMayFillThreeQuartersAndOneAloneAnything() {
    assertThat(List.of(budget.tryAdmitJob(700), budget.tryAdmitJob(51), budget.tryAdmitJob(50)))
        .containsExactly(true, false, true);
    budget.releaseJob(750);
    assertThat(List.of(budget.tryAdmitJob(5_000), budget.tryAdmitJob(1)))
        .containsExactly(true, false);
  }

  @Test
  void aTargetsResponsesTakeHalfAndOneMoreAndAnotherTargetsGoOn() {
    List<MemoryBudget.Hold> holds = Stream.generate(() -> budget.newHold("a")).limit(5).toList();
    assertThat(
            Stream.of(
                holds.get(0).growTo(200),
                holds.get(0).growTo(300),
                holds.get(1).growTo(200),
                holds.get(2).growTo(600)))
        .containsOnlyNulls();
    Future<?> waits = holds.get(3).growTo(1);
    assertThat(holds.get(2).growTo(900)).as("the one that is overdrawn").isNull();
    MemoryBudget.Hold other = budget.newHold("b");
    assertThat(other.growTo(250)).isNull();
    Future<?> otherWaits = other.growTo(251);
    holds.get(4).growTo(1);
    holds.get(4).release();
    assertThat(
            List.of(
                waits.isComplete(),
                otherWaits.isComplete(),
                holds.get(4).isReleased(),
                other.isReleased()))
        .containsExactly(false, false, true, false);
    holds.get(2).release();
    assertThat(List.of(waits.isComplete(), otherWaits.isComplete()))
        .as("the target that holds least is next to overdraw")
        .containsExactly(false, true);
    holds.get(0).release();
    assertThat(waits.succeeded()).isTrue();
  }

  @Test
  void aResponseThatWaitsGoesOnWhenAJobLeavesAndNoLaterOnePassesIt() {
    budget.tryAdmitJob(700);
    budget.newHold("a").growTo(400);
    Future<?> first = budget.newHold("b").growTo(200);
    Future<?> second = budget.newHold("b").growTo(1);
    assertThat(second.isComplete()).isFalse();
    budget.releaseJob(700);
    assertThat(List.of(first.isComplete(), second.isComplete())).containsOnly(true);
  }

  @Test
  void keptResultsGiveWayAndAReplyThatHasComeMayOverdrawByHalf() {
    int[] kept = {0};
    budget.onPressure(
        () -> {
          if (kept[0] == 0) {
            return false;
          }
          kept[0]--;
          budget.uncharge(100);
          return true;
        });
    for (int i = 0; i < 12; i++) {
      budget.charge(100);
      kept[0]++;
    }
    assertThat(kept[0]).isEqualTo(10);
    assertThat(budget.tryAdmitJob(1) && budget.tryAdmitJob(299)).isTrue();
    assertThat(kept[0]).isEqualTo(7);
    assertThat(budget.holdArrived("a", 1_201)).isNull();
    MemoryBudget.Hold reply = budget.holdArrived("a", 1_200);
    assertThat(budget.tryAdmitJob(1)).isFalse();
    reply.release();
    assertThat(budget.tryAdmitJob(1)).isTrue();
  }
}
