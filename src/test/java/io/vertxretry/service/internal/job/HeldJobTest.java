package io.vertxretry.service.internal.job;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.Job;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.Limit;
import io.vertxretry.service.internal.store.Paged;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import java.math.BigDecimal;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class HeldJobTest extends JobRig {
  private static final Job JOB = bus("t", "{'attempts': 3, 'delay': '1s'}");
  private final Refusal stop = new Refusal(Refusal.ABORTED, "stop");

  private static JobProgress progress(
      int attempts, long dueIn, JobProgress.Open open, int takeovers, WaitReason reason) {
    return new JobProgress(attempts, List.of(), 0, dueIn, open, takeovers, reason);
  }

  private static Job post(Servers server) {
    return Job.http(HttpMethod.POST, server.url("/")).withGroup("g");
  }

  private void limit(boolean isPaused, BigDecimal perSecond) {
    run(
        () ->
            parts
                .sender()
                .gates()
                .limit(new Limit(new Limit.Scope(true, "g"), isPaused, perSecond, 1)));
  }

  @Test
  void aFailureIsSavedBeforeTheNextAttemptAndAnEndingBeforeItIsTold() {
    Started started = claim(JOB, progress(0, 0, JobProgress.Open.NONE, 2, WaitReason.RETRY));
    Promise<Void> gate = Promise.promise();
    commit = gate.future();
    assertThat(on(started.job()::status))
        .extracting(JobRecord::attempts, JobRecord::nextAttemptAt)
        .containsExactly(1, 0L);
    next().fail(500, "no");
    expect(writes, "save due 1000, after 1, records 1");
    assertThat(on(started.job()::status).nextAttemptAt()).isPositive();
    pass(2_000);
    assertThat(consumer).isEmpty();
    Promise<Void> second = Promise.promise();
    commit = second.future();
    gate.complete();
    settle();
    next().reply("ok");
    expect(writes, "succeeded, after 2, records 1");
    expect(told, "attemptFailed 1 at 1000", "retryScheduled 1 at 1000");
    second.complete();
    assertThat(result(started.reply()).getString("result")).isEqualTo("ok");
    expect(told, "ended 2 at 3000");
    assertThat(List.of(successes.get(), failures.get())).containsOnly(1);
    assertThat(on(() -> held.all())).isEmpty();
  }

  @Test
  void aLongWaitIsLeftToTheStoreAndOneBeyondTheDeadlineEndsTheJob() {
    Started stored = claim(bus("t", "{'delay': '10m'}"), JobProgress.NONE);
    next().fail(500, "no");
    expect(writes, "release for 600000, after 1, records 1");
    assertThat(stored.refusal()).isEqualTo("goes on");
    told.clear();
    Started late = claim(bus("t", "{'delay': '10m', 'deadline': '5m'}"), JobProgress.NONE);
    next().fail(500, "no");
    assertThat(late.refusal())
        .isEqualTo("could not meet its deadline after 1 attempt: RECIPIENT_FAILURE 500: no");
    eventually(() -> told.contains("dead letter true"));
  }

  @Test
  void aClaimedJobWaitsUntilItIsDueOrIsWokenAndGoesOnFromItsAttempts() {
    Started started = claim(JOB, progress(2, 900, JobProgress.Open.NONE, 0, WaitReason.RETRY));
    Runnable stale = on(started.job()::waker);
    pass(899);
    assertThat(consumer).isEmpty();
    pass(1);
    assertThat(on(started.job()::waker)).isNull();
    run(stale);
    Message<Object> third = next();
    assertThat(third.headers().get("vertx-retry-attempt")).isEqualTo("3");
    third.fail(500, "no");
    assertThat(started.refusal()).startsWith("gave up after 3 attempts");
    Started woken = claim(JOB, progress(0, 900, JobProgress.Open.NONE, 0, WaitReason.RETRY));
    run(on(woken.job()::waker));
    next().fail(400, "never");
    assertThat(woken.refusal()).contains("(the failure code is not one to retry)");
  }

  @Test
  void aQueuedJobIsDueGetsTheNextPermitOrEndsAtItsDeadline() {
    Started first = submit(JOB);
    submit(JOB);
    Started hasty = submit(bus("t", "{'deadline': '1s'}"));
    Started patient = submit(JOB);
    pass(700);
    assertThat(on(() -> Stream.of(first, patient).map(each -> each.job().queuedMillis()).toList()))
        .containsExactly(-1L, 700L);
    assertThat(on(patient.job()::status).nextAttemptAt()).isZero();
    pass(300);
    assertThat(hasty.refusal()).isEqualTo("could not meet its deadline after 0 attempts");
    next().reply("ok");
    eventually(() -> consumer.size() == 2);
  }

  @Test
  void aPlainPostIsRecordedAsInFlightAndNeedsAValidLeaseBeforeAndAfter() {
    Servers server = Servers.start(vertx, Servers.status(404));
    loseLease();
    Started started = submit(post(server));
    assertThat(writes).isEmpty();
    Promise<Void> gate = Promise.promise();
    commit = gate.future();
    regainLease();
    expect(writes, "save due 0, after 0, open NEXT");
    loseLease();
    gate.complete();
    assertThat(on(started.job()::status).attempts()).isZero();
    assertThat(on(started.job()::status).attempts()).isZero();
    regainLease();
    assertThat(started.refusal())
        .isEqualTo("gave up after 1 attempt (the status is not one to retry): HTTP status 404");
    assertThat(failures).hasValue(1);
  }

  @Test
  void aJobWhoseDeadlinePassesWhileItIsRecordedIsNotSent() {
    Servers server = Servers.start(vertx, Servers.status(200));
    Promise<Void> gate = Promise.promise();
    commit = gate.future();
    Started started = submit(post(server).withPolicy(JsonObject.of("deadline", "1s")));
    pass(1_000);
    gate.complete();
    assertThat(started.refusal()).isEqualTo("could not meet its deadline after 0 attempts");
  }

  @Test
  void jobsThatMayHaveCrashedNodesAreRecordedAndRunOneAtATime() {
    JobProgress suspect =
        progress(0, 0, JobProgress.Open.NONE, JobProgress.SUSPECT_TAKEOVERS, WaitReason.RETRY);
    claim(JOB, suspect);
    claim(JOB, suspect);
    expect(writes, "save due 0, after 0, open NEXT, takeovers 7");
    next().fail(500, "no");
    next().reply("ok");
    eventually(() -> writes.size() == 3);
    assertThat(writes).contains("save due 1000, after 1, records 1");
  }

  @Test
  void anAbortEndsAJobOnceAndCutsItsAttemptOff() {
    Started started = submit(JOB);
    Message<Object> inFlight = next();
    List<Future<Boolean>> aborts =
        on(() -> List.of(started.job().abort(stop), started.job().abort(stop)));
    inFlight.reply("late");
    assertThat(aborts).map(abort -> result(abort)).containsExactly(true, false);
    assertThat(started.refusal()).isEqualTo("stop");
    expect(writes, "aborted, after 1, records 1");
  }

  @Test
  void aJobThatTheStoreRefusesStopsUntilItIsKnownWhy() {
    isOwner = false;
    Started aborted = submit(JOB);
    next().fail(500, "no");
    eventually(() -> on(() -> held.fenced()).size() == 1);
    pass(5_000);
    assertThat(consumer).isEmpty();
    Future<Boolean> ownAbort = on(() -> aborted.job().abort(stop));
    run(
        () -> {
          aborted.job().abortedElsewhere("from afar");
          aborted.job().abortedElsewhere("again");
          aborted.job().fence();
          aborted.job().lose();
        });
    assertThat(aborted.refusal()).isEqualTo("from afar");
    assertThat(result(ownAbort)).isFalse();
    assertThat(on(() -> held.fenced())).isEmpty();
    Started lost = submit(JOB);
    next().reply("ok");
    eventually(() -> on(() -> held.fenced()).size() == 1);
    try (Logs logs = new Logs()) {
      run(lost.job()::lose);
      assertThat(logs.lines)
          .singleElement()
          .asString()
          .contains("succeeded, but this node lost the job");
    }
    run(() -> held.abortedInStore(List.of(3L)));
    submit(JOB);
    assertThat(on(() -> held.fenced())).hasSize(1);
    assertThat(consumer).isEmpty();
  }

  @Test
  void anUndeployReleasesWhatWaitsAndThenCutsOffWhatIsInFlight() {
    Servers silent = Servers.start(vertx, request -> request.exceptionHandler(reset -> {}));
    Servers taking = Servers.start(vertx, Servers.Fault.STALL_IN_BODY);
    Started plain = submit(post(silent));
    Started repeatable = submit(post(silent).withIdempotent());
    Started taken = submit(post(taking));
    Started failing = submit(JOB);
    claim(JOB, progress(1, 900, JobProgress.Open.NONE, 0, WaitReason.RETRY));
    eventually(() -> silent.seen.size() == 2 && taking.seen.size() == 1);
    writes.clear();
    run(
        () -> {
          held.beginHandOver();
          held.all().forEach(HeldJob::handOver);
        });
    expect(writes, "release for 900, after 1");
    next().fail(500, "no");
    expect(writes, "release for 1000, after 1, records 1");
    run(() -> Stream.of(failing, repeatable).forEach(each -> each.job().cutOff()));
    expect(writes, "release for 0, after 0, open EARLIER");
    run(() -> Stream.of(plain, taken).forEach(each -> each.job().cutOff()));
    assertThat(plain.refusal()).contains("the outcome is unknown");
    assertThat(result(taken.reply()).getBoolean("resultDropped")).isTrue();
  }

  @Test
  void anEndingThatCannotBeSavedIsToldAtTheLast() {
    commit = never();
    Started started = submit(JOB);
    run(started.job()::endUnsaved);
    next().reply("ok");
    expect(writes, "succeeded, after 1, records 1");
    run(started.job()::endUnsaved);
    assertThat(result(started.reply()).getString("state")).isEqualTo("succeeded");
  }

  @Test
  void aStoredJobThatMustNotRunFailsWithItsProgress() {
    try (Logs logs = new Logs()) {
      run(
          () ->
              held.addClaimed(
                      new ClaimedJob(
                          new JobHeader(
                              9, "a", new JobLabels(null, null, null, 0, false), "eventBus t", 1),
                          1,
                          new byte[0],
                          JobProgress.NONE,
                          0,
                          1),
                      parts.memoryScheduler().admitClaimed("eventBus t", 1))
                  .refuse(new JsonObject(), JobProgress.of(2, List.of()), JobOutcome.unknown()));
      expect(writes, "failed, after 2");
      assertThat(logs.lines).singleElement().asString().startsWith("Job \"a\" ended with 502");
    }
  }

  @Test
  void aMissingConsumerCostsAnAttemptOnlyIfTheJobIsNewOrLongOverdue() {
    Job orphan = bus("nobody", "{'attempts': 1}");
    assertThat(submit(orphan).refusal()).contains("NO_HANDLERS");
    assertThat(
            claim(orphan, progress(0, -60_000, JobProgress.Open.NONE, 0, WaitReason.RETRY))
                .refusal())
        .contains("NO_HANDLERS");
    writes.clear();
    try (Logs logs = new Logs()) {
      assertThat(
              claim(orphan, progress(0, -59_999, JobProgress.Open.NONE, 0, WaitReason.RETRY))
                  .refusal())
          .isEqualTo("goes on");
      assertThat(logs.lines).singleElement().asString().contains("put back");
    }
    assertThat(writes).singleElement().asString().matches("release for 1[2-5]\\d\\d, after 0");
    assertThat(on(() -> held.claimAheadMillis())).isZero();
    MessageConsumer<Object> once = vertx.eventBus().consumer("once");
    once.handler(message -> once.unregister().onComplete(gone -> message.fail(500, "stopping")));
    assertThat(submit(bus("once", "{'attempts': 2, 'delay': 0}")).refusal())
        .as("it had reached a consumer")
        .isEqualTo("goes on");
  }

  @Test
  void hedgesNeedAPermitALeaseAndNoGate() {
    Job hedged = bus("t", "{'attempts': 5, 'hedgingDelay': 100}");
    Started unleased = submit(hedged);
    loseLease();
    pass(100);
    regainLease();
    assertThat(consumer).hasSize(1);
    next().reply("ok");
    result(unleased.reply());
    writes.clear();
    Started started = submit(hedged);
    pass(100);
    pass(100);
    pass(100);
    assertThat(consumer).as("maxPerAddress").hasSize(2);
    next().reply("ok");
    assertThat(result(started.reply()).getInteger("attempts")).isEqualTo(2);
    expect(writes, "succeeded, after 2, records 2");
    consumer.clear();
    limit(false, BigDecimal.valueOf(1000));
    submit(hedged);
    pass(100);
    assertThat(consumer).hasSize(1);
  }

  @Test
  void fromTheTenthRetryOnAWaitIsATenthOfASecond() {
    claim(
        bus("t", "{'attempts': 20, 'delay': 0}"),
        progress(8, 0, JobProgress.Open.NONE, 0, WaitReason.RETRY));
    next().fail(500, "no");
    expect(writes, "save due 0, after 9, records 1");
    next().fail(500, "no");
    expect(writes, "save due 100, after 10, records 1");
  }

  @Test
  void aDeferralSpendsNothingAndEndsAtTheDeadlineAtTheLatest() {
    Started started = submit(bus("t", "{'attempts': 1, 'deadline': '10s'}"));
    try (Logs logs = new Logs()) {
      next().reply(null, new DeliveryOptions().addHeader("vertx-retry-defer", "2s"));
      expect(writes, "save due 2000, after 0, deferred");
      assertThat(logs.lines).hasSize(1);
    }
    pass(2_000);
    next().reply(null, new DeliveryOptions().addHeader("vertx-retry-defer", "1h"));
    expect(writes, "save due 8000, after 0, deferred");
    assertThat(on(started.job()::status).nextAttemptAt()).isZero();
    pass(8_000);
    assertThat(started.refusal()).endsWith("after 0 attempts (it was deferred)");
  }

  @Test
  void aPausedJobGoesToTheStoreUntilItsDeadlineUnlessItCannotLeave() {
    List<Long> wakes = new CopyOnWriteArrayList<>();
    limit(true, null);
    Started stays = submit(bus("t", "{'deadline': '10s'}"));
    Started goesOn = submit(JOB);
    writes.clear();
    claim(bus("t", "{'deadline': '1m'}"), JobProgress.NONE);
    expect(writes, "release for 59000, after 0, paused");
    assertThat(on(goesOn.job()::waker)).isNull();
    pass(10_000);
    assertThat(stays.refusal()).endsWith("(it was paused)");
    run(
        () ->
            parts
                .sender()
                .gates()
                .setWaker(
                    (scope, reason, after, most) ->
                        Future.succeededFuture(new Paged(wakes.add(after) ? 0 : 1, -1))));
    limit(false, BigDecimal.valueOf(0.1));
    next().reply("ok");
    result(goesOn.reply());
    pass(10_000);
    Started passes = submit(JOB);
    next().reply("ok");
    result(passes.reply());
    pass(1_000);
    writes.clear();
    wakes.clear();
    claim(JOB, JobProgress.NONE);
    assertThat(writes)
        .singleElement()
        .asString()
        .matches("release for (8997|9000), after 0, limited");
    pass(8_000);
    assertThat(wakes).as("after the serial before its own").containsExactly(4L);
  }

  @Test
  void aThrottledJobWaitsInLineUntilItsTurnOrRetryNow() {
    Servers server =
        Servers.start(
            vertx,
            Servers.status(429),
            Servers.status(429, "Retry-After", "100"),
            Servers.status(200));
    Started started =
        submit(post(server).withIdempotent().withPolicy(JsonObject.of("attempts", 1)));
    expect(writes, "save due 250, after 0, throttled");
    pass(250);
    expect(writes, "save due 100000, after 0, throttled");
    pass(1);
    run(on(started.job()::waker));
    assertThat(result(started.reply()).getInteger("attempts")).isOne();
    assertThat(failures).hasValue(0);
    writes.clear();
    claim(JOB, progress(0, 0, JobProgress.Open.NONE, 0, WaitReason.THROTTLED));
    assertThat(writes)
        .as("it brings its throttle along")
        .singleElement()
        .asString()
        .endsWith("throttled");
  }

  @Test
  void aSharedPauseHoldsAJobBackUnlessItIsHurried() {
    Servers server =
        Servers.start(vertx, Servers.status(503, "Retry-After", "100"), Servers.status(200));
    Job job = post(server).withIdempotent();
    claim(job, JobProgress.NONE).refusal();
    assertThat(claim(job, JobProgress.NONE).refusal()).isEqualTo("goes on");
    assertThat(claim(job.withPolicy(JsonObject.of("deadline", "1m")), JobProgress.NONE).refusal())
        .startsWith("could not meet its deadline");
    assertThat(server.seen).hasSize(1);
    result(claim(job, progress(0, 0, JobProgress.Open.NONE, 0, WaitReason.HURRIED)).reply());
  }

  @Test
  void aRequestThatAnEarlierNodeLeftOpenIsRemembered() {
    Servers server = Servers.start(vertx, Servers.status(503));
    claim(
        post(server).withIdempotent(),
        progress(1, 0, JobProgress.Open.EARLIER, 0, WaitReason.RETRY));
    expect(writes, "save due 1000, after 2, open EARLIER, records 1");
    claim(
        post(server).withIdempotent(), progress(0, 0, JobProgress.Open.NONE, 1, WaitReason.RETRY));
    expect(writes, "save due 500, after 1, open EARLIER, records 1");
    claim(post(server).withIdempotent(), JobProgress.NONE);
    expect(writes, "save due 500, after 1, records 1");
  }
}
