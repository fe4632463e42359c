package io.vertxretry.policy;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.spi.BuiltInBackoff;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** What {@link Backoff#schedule} returns. */
record ScheduledBackoff(List<Duration> waits) implements Backoff, BuiltInBackoff {
  ScheduledBackoff {
    Check.atLeast(1, waits.size(), "the number of waits");
    for (int i = 0; i < waits.size(); i++) {
      Check.notNegative(waits.get(i), "waits[" + i + "]");
    }
    waits = List.copyOf(waits);
  }

  @Override
  public Duration delay(int attempt, Throwable error) {
    return waits.get(Math.min(Check.atLeast(1, attempt, "attempt"), waits.size()) - 1);
  }

  @Override
  public BuiltInBackoff startingAt(Duration first) {
    return new ScheduledBackoff(Stream.concat(Stream.of(first), waits.stream().skip(1)).toList());
  }

  @Override
  public String toString() {
    return "ScheduledBackoff" + waits.stream().map(Durations::show).toList();
  }
}
