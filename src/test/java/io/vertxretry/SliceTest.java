package io.vertxretry;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SliceTest {
  @Test
  void onceItsTimeIsUpOnlyTheFirstStepMayBeTaken() throws InterruptedException {
    Slice slice = new Slice();
    Thread.sleep(5);
    assertThat(slice.allowsStep()).isTrue();
    assertThat(slice.allowsStep()).isFalse();
  }

  @Test
  void stepsThatTakeNoTimeAreLimitedInNumber() {
    Slice slice = new Slice();
    assertThat(IntStream.range(0, 5000).filter(step -> slice.allowsStep()).count())
        .isBetween(1L, 1024L);
  }
}
