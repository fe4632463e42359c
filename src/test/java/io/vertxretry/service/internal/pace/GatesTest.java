package io.vertxretry.service.internal.pace;

import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Jobs of one group at a throttle's gate, on virtual time. */
class GatesTest extends Rig {
  private static final String HOST = "http shop.test:443";
  private final Map<String, List<Long>> sentAt = new java.util.concurrent.ConcurrentHashMap<>();
  private Gates gates;
  private long receiversInterval;
  private long takesNextAt;

  private void run(Runnable steps) {
    result(
        Caller.on(
            context,
            () -> {
              steps.run();
              return Future.succeededFuture();
            }));
  }

  private Context context;

  @BeforeEach
  void open() {
    context = vertx.getOrCreateContext();
    gates = new Gates(context, new Clock.Of(clock, clock::nanoTime, clock::schedule));
  }

  /** Does what a job in memory does. Those whose ids start with "bad" are always throttled. */
  private void send(String id) {
    Gate closed = gates.closedTo("g", HOST, false);
    if (closed != null) {
      closed.join(() -> send(id));
      return;
    }
    gates.pass("g", HOST);
    long now = gates.now();
    sentAt
        .computeIfAbsent(id, first -> new java.util.concurrent.CopyOnWriteArrayList<>())
        .add(now / 1_000_000);
    boolean isRefused = id.startsWith("bad") || now < takesNextAt;
    if (!isRefused) {
      takesNextAt = now + receiversInterval;
    }
    later(
        10,
        () -> {
          if (isRefused) {
            later(gates.throttled(id, "g", HOST, now, 0).toMillis(), () -> send(id));
          } else {
            gates.accepted("g", HOST, now);
            gates.ended(id);
          }
        });
  }

  private void later(long millis, Runnable step) {
    clock.schedule(millis, () -> context.runOnContext(v -> step.run()));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void aFewJobsThatAreAlwaysThrottledHoldOthersUpForSecondsAndAreAskedEverLessOften(int seed) {
    Random random = new Random(seed);
    int bad = 1 + seed % 8;
    long start = gates.now() / 1_000_000;
    long due = random.nextInt(60_000);
    run(
        () -> {
          for (int i = 0; i < bad; i++) {
            String id = "bad" + i;
            later(random.nextInt(300), () -> send(id));
          }
          later(due, () -> send("good"));
        });
    advance(1_200_000);
    assertThat(sentAt.get("good"))
        .singleElement()
        .matches(at -> at - start - due < 25_000, "within 25 s");
    assertThat(sentAt.get("bad0")).hasSizeBetween(10, 16);
  }

  @Test
  void aJobsOwnWaitDoublesUpToFiveMinutesAndIsForgottenWhenItEnds() {
    List<Long> waits = new ArrayList<>();
    run(
        () -> {
          for (int i = 0; i < 100; i++) {
            waits.add(gates.throttled("a", "g", HOST, gates.now(), 0).toMillis());
          }
          gates.ended("a");
          waits.add(gates.throttled("a", "g", HOST, gates.now(), 0).toMillis());
          gates.close();
        });
    assertThat(waits).startsWith(0L, 500L, 1_000L, 2_000L).endsWith(300_000L, 0L);
  }

  static IntStream seeds() {
    return IntStream.range(0, 24);
  }

  @ParameterizedTest
  @CsvSource({
    "1, 3", "1, 12", "1, 50", "5, 12", "5, 50", "5, 150", "10, 12", "10, 30", "50, 12", "50, 150"
  })
  void aReceiversRateIsFoundWithFewJobsToo(int perSecond, int jobs) {
    receiversInterval = 1_000_000_000 / perSecond;
    run(
        () -> {
          for (int i = 0; i < jobs; i++) {
            String id = "job" + i;
            later(i < 8 ? 0 : 20, () -> send(id));
          }
        });
    advance(1_200_000);
    List<Long> all = sentAt.values().stream().flatMap(List::stream).sorted().toList();
    assertThat(all).hasSizeLessThan(23 + jobs * 11 / 10);
    assertThat(all.get(all.size() - 1) - all.get(0)).isLessThan(1_000L + 1_500 * jobs / perSecond);
  }
}
