package io.vertxretry.service.internal.scheduler;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Seeds;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Which jobs are in memory, on virtual time. A share of small jobs is 3,000 bytes, and a job over
 * 375 is large.
 */
class MemorySchedulerTest {
  private static final long MILLI = 1_000_000;
  private static final String A = "http a:1";
  private static final String B = "http b:1";

  private long now;
  private int offers;
  private final Targets targets = new Targets(() -> now);
  private final MemoryBudget budget = new MemoryBudget(Runnable::run);
  private final MemoryScheduler memory = new MemoryScheduler(targets, budget);
  private final AttemptScheduler attempts = new AttemptScheduler(targets, Runnable::run);
  private final Runnable stopOffers = memory.onRoom(() -> offers++);

  @BeforeEach
  void configure() {
    memory.setMaxBytes(8_000);
    targets.setLimits(target -> 4);
  }

  private void attempt(String target, long millis, boolean isAnswered) {
    AttemptPermit permit = attempts.tryAcquire(target);
    now += millis * MILLI;
    permit.record(isAnswered);
    permit.release();
  }

  /** Submits jobs until one is left to the store. */
  private List<MemoryReservation> kept(String target, long weight) {
    List<MemoryReservation> kept = new ArrayList<>();
    for (MemoryReservation job = memory.admit(target, weight);
        ;
        job = memory.admit(target, weight)) {
      if (!job.keepNewJob(false)) {
        job.release();
        return kept;
      }
      kept.add(job);
    }
  }

  private Map<String, Integer> plan(int most) {
    List<MemoryScheduler.Claim> claims = memory.planClaims(most);
    claims.forEach(claim -> claim.close(0));
    return claims.stream()
        .collect(Collectors.toMap(MemoryScheduler.Claim::target, MemoryScheduler.Claim::count));
  }

  @ParameterizedTest
  @CsvSource({"4000, 5", "1000, 8", "100, 44", "1, 128"})
  void aboutASecondOfATargetsWorkIsReadAhead(long answerMillis, int jobs) {
    now = 77 * MILLI;
    attempt(A, answerMillis, true);
    assertThat(kept(A, 1)).hasSize(jobs);
  }

  @Test
  void theTimeOfAnAnswerIsAveraged() {
    attempt(A, 1000, true);
    attempt(A, 200, true);
    assertThat(kept(A, 1)).as("4 at 800 ms").hasSize(9);
  }

  @Test
  void nothingIsReadAheadForATargetThatIsNewOrWhoseWindowHasHalvedAway() {
    assertThat(kept(A, 1)).hasSize(4);
    attempt(B, 1000, true);
    attempt(B, 1, false);
    attempt(B, 1, false);
    List<MemoryReservation> jobs = kept(B, 1);
    assertThat(jobs).hasSize(8);
    jobs.forEach(MemoryReservation::release);
    attempt(B, 1, false);
    assertThat(kept(B, 1)).hasSize(4);
  }

  @Test
  void aTargetWithinItsWindowGetsMoreOfTheMemoryThanOneBeyondIt() {
    targets.setLimits(target -> 1000);
    List<MemoryReservation> untried = kept(A, 100);
    assertThat(untried).as("its first, and half of the share").hasSize(16);
    untried.forEach(MemoryReservation::release);
    attempt(A, 1, true);
    assertThat(kept(A, 100)).as("its first, and seven eighths").hasSize(28);
    attempt(B, 1, true);
    assertThat(kept(B, 100)).as("a first job has the last eighth").hasSize(1);
  }

  @Test
  void largeJobsHaveAShareOfTheirOwn() {
    targets.setLimits(target -> 1000);
    assertThat(kept(A, 376)).hasSize(4);
    assertThat(kept(B, 375)).hasSize(5);
  }

  @Test
  void newJobsAreRefusedOnceTheyFillTheMemoryButStoredOnesLeaveThemSome() {
    List<MemoryReservation> jobs = Stream.generate(() -> memory.admit(A, 1_000)).limit(7).toList();
    assertThat(jobs)
        .map(Objects::nonNull)
        .containsExactly(true, true, true, true, true, true, false);
    jobs.subList(0, 6).forEach(MemoryReservation::release);
    memory.admitClaimed(B, 6_000);
    assertThat(Stream.generate(() -> memory.admit(A, 500)).limit(3))
        .map(Objects::nonNull)
        .containsExactly(true, true, false);
  }

  @Test
  void aBacklogIsOfferedAndClaimedInTurnsUpToEachTargetsReadAhead() {
    assertThat(plan(10)).isEmpty();
    memory.noteBacklog(A, 10);
    memory.noteBacklog(B, 10);
    assertThat(offers).isEqualTo(2);
    List<MemoryScheduler.Claim> claims = memory.planClaims(6);
    assertThat(claims)
        .map(claim -> claim.target() + " " + claim.count() + " " + claim.weight())
        .containsExactly(A + " 4 40", B + " 2 20");
    claims.get(0).close(20);
    claims.get(1).close(0);
    assertThat(memory.planClaims(100)).map(MemoryScheduler.Claim::weight).containsExactly(80L);
    stopOffers.run();
    offers = 0;
    memory.noteBacklog(B, 500);
    assertThat(offers).isZero();
    assertThat(plan(100)).containsExactly(Map.entry(B, 3));
  }

  @Test
  void aTargetIsRefilledOnlyOnceHalfOfItsJobsAreDoneAndNewJobsGoFirstOnlyThen() {
    attempt(A, 250, true);
    List<MemoryReservation> jobs =
        Stream.generate(() -> memory.admitClaimed(A, 1)).limit(20).toList();
    memory.noteBacklog(A, 1);
    jobs.subList(0, 10).forEach(MemoryReservation::release);
    assertThat(kept(A, 1)).isEmpty();
    assertThat(offers).isZero();
    jobs.get(10).release();
    assertThat(offers).isOne();
    MemoryScheduler.Claim claim = memory.planClaims(100).get(0);
    assertThat(claim.count()).isEqualTo(11);
    assertThat(kept(A, 1)).hasSize(1);
    claim.close(1);
    assertThat(kept(A, 1)).isEmpty();
  }

  @Test
  void aNewJobLeavesFreeMemoryToAnotherTargetsBacklogUnlessThereIsNone() {
    memory.noteBacklog(B, 1);
    assertThat(kept(A, 1)).isEmpty();
    plan(100);
    assertThat(kept(A, 1)).hasSize(4);
    assertThat(memory.admit(A, 1).keepNewJob(true)).as("one that a gate will put off").isTrue();
  }

  @Test
  void aWaitStaysInMemoryIfItIsShortAndNothingElseNeedsTheRoom() {
    MemoryReservation job = memory.admitClaimed(A, 100);
    assertThat(
            List.of(
                job.beginWait(5_000), job.beginWait(5_001), memory.admit(B, 1).beginWait(5_001)))
        .containsExactly(true, false, true);
    assertThat(kept(A, 1)).as("a job that waits is not active").hasSize(4);
    memory.noteBacklog(A, 1);
    assertThat(List.of(job.beginWait(99), job.beginWait(100), job.beginWaitIf(true)))
        .containsExactly(true, false, true);
    Stream.generate(() -> memory.admitClaimed("http c:1", 300))
        .limit(6)
        .forEach(other -> other.beginWaitIf(true));
    assertThat(job.beginWaitIf(true)).isFalse();
  }

  @Test
  void aJobWhoseWaitEndsIsActiveAgainAndOneThatBeginsAWaitMakesRoom() {
    List<MemoryReservation> jobs = kept(A, 1);
    memory.noteBacklog(A, 1);
    jobs.get(0).beginWait(1);
    assertThat(offers).isOne();
    jobs.get(0).endWait();
    assertThat(plan(10)).isEmpty();
  }

  @Test
  void whateverIsDoneAllMemoryComesBack() {
    Seeds.forAll(
        200,
        random -> {
          List<MemoryReservation> jobs = new ArrayList<>();
          for (int step = 0; step < 200; step++) {
            String target = "http t" + random.nextInt(5) + ":1";
            long weight = random.nextInt(1, 600);
            switch (random.nextInt(6)) {
              case 0 ->
                  Stream.ofNullable(memory.admit(target, weight))
                      .forEach(
                          job -> {
                            if (job.keepNewJob(random.nextBoolean())) {
                              jobs.add(job);
                            } else {
                              job.release();
                            }
                          });
              case 1 -> {
                memory.noteBacklog(target, weight);
                for (MemoryScheduler.Claim claim : memory.planClaims(5)) {
                  claim.close(0);
                  jobs.add(memory.admitClaimed(claim.target(), claim.weight() / claim.count()));
                }
              }
              case 2 -> attempt(target, random.nextInt(1, 2000), random.nextBoolean());
              case 3 ->
                  jobs.stream().limit(1).forEach(job -> job.beginWait(random.nextInt(10_000)));
              default -> {
                if (!jobs.isEmpty()) {
                  jobs.remove(random.nextInt(jobs.size())).release();
                }
              }
            }
            assertThat(jobs.stream().mapToLong(job -> job.weight).sum()).isLessThanOrEqualTo(8_000);
          }
          jobs.forEach(MemoryReservation::release);
          plan(1_000);
          plan(1_000);
          List<MemoryReservation> all =
              Stream.generate(() -> memory.admit(A, 1_000))
                  .limit(7)
                  .filter(Objects::nonNull)
                  .toList();
          assertThat(all).hasSize(6);
          all.forEach(MemoryReservation::release);
        });
  }
}
