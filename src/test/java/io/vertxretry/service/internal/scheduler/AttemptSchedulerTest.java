package io.vertxretry.service.internal.scheduler;

import static io.vertxretry.support.Script.HANG;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;

import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.support.Seeds;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Random targets on virtual time: some answer in a tick or a few, and others hang. */
class AttemptSchedulerTest {
  private static final int HANG = 50;

  @Test
  void noLimitIsPassedNoPermitIsLeakedOrIdleAndNoTargetStarves() {
    Seeds.forAll(100, random -> new World(random).run());
  }

  @Test
  void hostsThatHangLeaveAPlaceForOneThatHasAnswered() {
    Targets targets = new Targets(() -> 0);
    targets.setLimits(target -> 8);
    AttemptScheduler scheduler = new AttemptScheduler(targets, Runnable::run);
    scheduler.setMaxConnections(64);
    AttemptPermit first = scheduler.tryAcquire("http good:1");
    first.record(true);
    first.release();
    IntStream.range(0, 5000)
        .forEach(i -> scheduler.request("http bad" + i % 1000 + ":1", () -> {}));
    assertThat(scheduler.tryAcquire("http good:1")).isNotNull();
  }

  @Test
  void aNewHostRampsUpIfThatIsAskedAndJobsThatMayHaveCrashedNodesRunAlone() {
    Targets targets = new Targets(() -> 0);
    targets.setLimits(target -> 64);
    targets.setRampsUp(true);
    AttemptScheduler scheduler = new AttemptScheduler(targets, Runnable::run);
    Function<String, List<AttemptPermit>> burst =
        target -> Stream.generate(() -> scheduler.request(target, () -> {})).limit(100).toList();
    List<AttemptPermit> host = burst.apply("http a:1");
    assertThat(
            Stream.of(host, burst.apply("eventBus a"), burst.apply(AttemptScheduler.ONE_AT_A_TIME)))
        .map(permits -> permits.stream().filter(AttemptPermit::isGranted).count())
        .containsExactly(8L, 64L, 1L);
    assertThat(host.get(1).isToHealthyTarget()).isFalse();
    host.get(0).record(true);
    host.get(0).release();
    assertThat(host)
        .filteredOn(AttemptPermit::isGranted)
        .hasSize(10)
        .allMatch(permit -> permit.isToHealthyTarget() && permit.target().equals("http a:1"));
    targets.setLimits(target -> 5);
    host.get(1).release();
    assertThat(host).filteredOn(AttemptPermit::isGranted).hasSize(9);
    targets.setLimits(target -> 64);
    assertThat(host).filteredOn(AttemptPermit::isGranted).hasSize(12);
  }

  @Test
  void noNumberOfSilentHostsMakesTheNodeForgetOneThatAnswers() {
    Targets targets = new Targets(() -> 0);
    AttemptScheduler scheduler = new AttemptScheduler(targets, Runnable::run);
    BiConsumer<String, Boolean> attempt =
        (host, answers) -> {
          AttemptPermit permit = scheduler.tryAcquire("http " + host);
          permit.record(answers);
          permit.release();
        };
    attempt.accept("old", true);
    attempt.accept("kept", true);
    IntStream.range(0, 20_000).forEach(i -> attempt.accept("silent" + i, false));
    IntStream.range(0, 9_999).forEach(i -> attempt.accept("new" + i, true));
    assertThat(
            Stream.of("http old", "http kept")
                .map(host -> scheduler.tryAcquire(host).isToHealthyTarget()))
        .containsExactly(false, true);
  }

  private static final class Attempt {
    final String target;
    final boolean hangs;
    AttemptPermit permit;
    long endsAt = -1;

    Attempt(String target, boolean hangs) {
      this.target = target;
      this.hangs = hangs;
    }
  }

  private static final class World {
    final SplittableRandom random;
    final Deque<Runnable> later = new ArrayDeque<>();
    final Targets known = new Targets(() -> 0);
    final AttemptScheduler scheduler = new AttemptScheduler(known, later::add);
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
      scheduler.setMaxConnections(connections);
      known.setLimits(target -> limit);
    }

    void run() {
      for (; now < 400 || !attempts.isEmpty(); now++) {
        for (int i = now < 400 && attempts.size() < 150 ? random.nextInt(6) : 0; i > 0; i--) {
          arrive(random.nextInt(targets));
        }
        if (!attempts.isEmpty() && random.nextInt(10) == 0) {
          attempts.remove(random.nextInt(attempts.size())).permit.release();
        }
        for (Attempt over : attempts.stream().filter(attempt -> attempt.endsAt == now).toList()) {
          attempts.remove(over);
          over.permit.record(!over.hangs);
          over.permit.release();
        }
        while (!later.isEmpty()) {
          later.remove().run();
        }
        check();
      }
      long free =
          IntStream.range(0, 100)
              .filter(i -> scheduler.tryAcquire("http new" + i + ":1") != null)
              .count();
      assertThat(free)
          .as("the permits that new hosts get in the end")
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
      attempt.permit = scheduler.request(attempt.target, start);
      if (attempt.permit.isGranted()) {
        start.run();
      }
    }

    void check() {
      Map<String, Long> flying =
          attempts.stream()
              .filter(attempt -> attempt.permit.isGranted())
              .collect(Collectors.groupingBy(attempt -> attempt.target, Collectors.counting()));
      long connected =
          flying.keySet().stream().filter(TargetNames::isHost).mapToLong(flying::get).sum();
      assertThat(connected).isLessThanOrEqualTo(connections);
      assertThat(flying.values()).allMatch(count -> count <= limit);
      for (Attempt attempt : attempts) {
        if (!attempt.permit.isGranted()) {
          // Any target may use half of the connections.
          boolean isHeldBack =
              flying.getOrDefault(attempt.target, 0L) == limit
                  || (TargetNames.isHost(attempt.target)
                      && connected >= Math.max(1, connections / 2));
          // Thousands of assertions for each tick would take most of the suite's time.
          if (!isHeldBack || now - lastServed.get(attempt.target) > 2L * HANG * (targets + 1)) {
            fail(attempt.target + (isHeldBack ? " starves" : " waits though a permit is free"));
          }
        }
      }
    }
  }
}
