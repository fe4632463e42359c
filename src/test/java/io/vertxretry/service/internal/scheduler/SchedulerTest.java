package io.vertxretry.service.internal.scheduler;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.support.Seeds;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Random targets on virtual time: some answer in a tick or a few, and others hang. */
class SchedulerTest {
  private static final int HANG = 50;

  @Test
  void noLimitIsPassedNoPlaceIsLeakedOrIdleAndNoTargetStarves() {
    Seeds.forAll(300, random -> new World(random).run());
  }

  @Test
  void hostsThatHangLeaveAPlaceForOneThatHasAnswered() {
    Scheduler scheduler = new Scheduler(new MemoryBudget(Runnable::run), Runnable::run);
    scheduler.configure(1 << 20, 64, target -> 8);
    Scheduler.Place first = scheduler.tryPlace("http good:1");
    first.record(true);
    first.release();
    IntStream.range(0, 5000)
        .forEach(i -> scheduler.requestPlace("http bad" + i % 1000 + ":1", () -> {}));
    assertThat(scheduler.tryPlace("http good:1")).isNotNull();
  }

  private static final class Attempt {
    final String target;
    final boolean hangs;
    Scheduler.Place place;
    long endsAt = -1;

    Attempt(String target, boolean hangs) {
      this.target = target;
      this.hangs = hangs;
    }
  }

  private static final class World {
    final SplittableRandom random;
    final Deque<Runnable> later = new ArrayDeque<>();
    final Scheduler scheduler = new Scheduler(new MemoryBudget(later::add), later::add);
    final List<Attempt> attempts = new ArrayList<>();
    final Map<String, Long> lastServed = new HashMap<>();
    final int connections;
    final int limit;
    final int targets;
    long now;

    World(SplittableRandom random) {
      this.random = random;
      connections = random.nextInt(1, 65);
      limit = random.nextInt(1, 12);
      targets = random.nextInt(1, 20);
      scheduler.configure(1 << 20, connections, target -> limit);
    }

    void run() {
      for (; now < 400 || !attempts.isEmpty(); now++) {
        for (int i = now < 400 && attempts.size() < 150 ? random.nextInt(6) : 0; i > 0; i--) {
          arrive(random.nextInt(targets));
        }
        if (!attempts.isEmpty() && random.nextInt(10) == 0) {
          attempts.remove(random.nextInt(attempts.size())).place.release();
        }
        for (Attempt over : attempts.stream().filter(attempt -> attempt.endsAt == now).toList()) {
          attempts.remove(over);
          over.place.record(!over.hangs);
          over.place.release();
        }
        while (!later.isEmpty()) {
          later.remove().run();
        }
        check();
      }
      long free =
          IntStream.range(0, 100)
              .filter(i -> scheduler.tryPlace("http new" + i + ":1") != null)
              .count();
      assertThat(free)
          .as("the places that new hosts get in the end")
          .isEqualTo(Math.max(1, connections * 6 / 8));
    }

    void arrive(int number) {
      Attempt attempt =
          new Attempt(
              number % 4 == 3 ? "eventBus a" + number : "http h" + number + ":1", number % 3 == 1);
      Runnable start =
          () -> {
            attempt.endsAt = now + (attempt.hangs ? HANG : random.nextInt(1, 4));
            lastServed.put(attempt.target, now);
          };
      if (attempts.stream().noneMatch(other -> other.target.equals(attempt.target))) {
        lastServed.put(attempt.target, now);
      }
      attempts.add(attempt);
      attempt.place = scheduler.requestPlace(attempt.target, start);
      if (attempt.place.isGranted()) {
        start.run();
      }
    }

    void check() {
      Map<String, Long> flying =
          attempts.stream()
              .filter(attempt -> attempt.place.isGranted())
              .collect(Collectors.groupingBy(attempt -> attempt.target, Collectors.counting()));
      long connected =
          flying.keySet().stream().filter(TargetNames::isHost).mapToLong(flying::get).sum();
      assertThat(connected).isLessThanOrEqualTo(connections);
      assertThat(flying.values()).allMatch(count -> count <= limit);
      for (Attempt attempt : attempts) {
        if (!attempt.place.isGranted()) {
          // Any target may use half of the connections.
          boolean isHeldBack =
              flying.getOrDefault(attempt.target, 0L) == limit
                  || (TargetNames.isHost(attempt.target)
                      && connected >= Math.max(1, connections / 2));
          assertThat(isHeldBack).as("a place is idle for " + attempt.target).isTrue();
          assertThat(now - lastServed.get(attempt.target))
              .as("the wait of " + attempt.target)
              .isLessThanOrEqualTo(2L * HANG * (targets + 1));
        }
      }
    }
  }
}
