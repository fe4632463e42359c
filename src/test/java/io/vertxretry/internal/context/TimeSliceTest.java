package io.vertxretry.internal.context;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class TimeSliceTest {
  @Test
  void onceItsTimeIsUpOnlyTheFirstStepMayBeTaken() throws InterruptedException {
    TimeSlice slice = new TimeSlice();
    Thread.sleep(5);
    assertThat(slice.allowsStep()).isTrue();
    assertThat(slice.allowsStep()).isFalse();
  }

  @Test
  void stepsThatTakeNoTimeAreLimitedInNumber() {
    TimeSlice slice = new TimeSlice();
    assertThat(IntStream.range(0, 5000).filter(step -> slice.allowsStep()).count())
        .isBetween(1L, 1024L);
  }
}
