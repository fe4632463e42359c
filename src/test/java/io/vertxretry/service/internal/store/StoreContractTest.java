package io.vertxretry.service.internal.store;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.timer.VertxClock;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.node.Stores;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.JsonBytes;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.store.DurableStore.Claim;
import io.vertxretry.service.internal.store.memory.KeptStatuses;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Store;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** What every store must do, and then what every durable one must. */
@ParameterizedClass
@EnumSource(Store.class)
class StoreContractTest extends Rig {
  private static final long ME = 1;
  private static final long OTHER = 2;
  private static final long TICKET = 123_456_789_012_345_678L;
  private static final long HOUR = 3_600_000;
  private final Refusal gaveUp = new Refusal(502, "gave up");

  /** Text that databases refuse, merge or misread. */
  private static final List<String> AWKWARD =
      List.of(
          "a\u0000b",
          "\ud800",
          "\udc00",
          "?",
          "\\0000",
          "'; DROP TABLE vertx_retry_jobs; --",
          "%",
          "\"{a,b}\"",
          "NULL",
          "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11",
          "\u4e2d".repeat(256));

  @Parameter Store kind;
  private String location;
  private Context context;
  private JobStore store;
  private final List<JobStore> opened = new ArrayList<>();

  @BeforeEach
  void open(@TempDir Path directory) {
    location = kind.create(directory);
    context = Contexts.unmanaged(vertx);
    openWithRoomFor(100);
  }

  /** Replaces the store, as a new deployment would. */
  private void openWithRoomFor(int maxJobs) {
    close();
    store = open("jobs", maxJobs);
    ask(() -> store.join(ME).compose(joined -> store.join(OTHER)));
  }

  private JobStore open(String address, int maxJobs) {
    ServiceConfig config =
        ServiceConfig.read(
            JsonObject.of("store", location, "address", address, "maxJobs", maxJobs));
    JobStore made =
        ask(
            () ->
                Stores.open(
                    context,
                    config,
                    new KeptStatuses(
                        context, new MemoryBudget(Runnable::run), new VertxClock(vertx))));
    opened.add(made);
    return made;
  }

  @AfterEach
  void close() {
    opened.forEach(each -> ask(each::close));
    opened.clear();
  }

  private <T> T ask(Supplier<Future<T>> question) {
    return result(Futures.submit(context, question));
  }

  private DurableStore durable() {
    assumeTrue(store instanceof DurableStore);
    return (DurableStore) store;
  }

  private static NewJob job(String id, String group, String target, boolean held) {
    return new NewJob(
        id,
        new JobLabels(group, "default", "done", TICKET, false),
        target,
        100,
        HOUR,
        id.getBytes(UTF_8),
        held,
        true);
  }

  private static Future<List<Long>> insert(JobStore into, long owner, List<NewJob> jobs) {
    return into.insert(owner, jobs)
        .map(added -> added.stream().map(JobStore.Added::serial).toList());
  }

  private long add(String id) {
    return add(job(id, null, "t", true));
  }

  private long add(NewJob job) {
    return ask(() -> insert(store, ME, List.of(job))).get(0);
  }

  private boolean save(long owner, JobUpdate update) {
    return ask(() -> store.save(owner, List.of(update))).contains(update.serial());
  }

  private static JobUpdate update(
      long serial, JobProgress progress, Long releasedFor, JobEnding ending) {
    return new JobUpdate(serial, progress, releasedFor, ending, List.of());
  }

  private static JobUpdate ending(long serial, Refusal failure, byte[] result, long keep) {
    return update(
        serial,
        new JobProgress(2, List.of("e"), 0, 0, JobProgress.Open.NONE, 0, WaitReason.RETRY),
        null,
        new JobEnding(
            failure == null ? JobState.SUCCEEDED : JobState.FAILED, failure, result, false, keep));
  }

  private static JsonObject core(JobRecord status) {
    JsonObject json = status.toJson();
    assertThat(json.remove("target")).isEqualTo("t");
    assertThat(Instant.parse((String) json.remove("startedAt")))
        .isAfter(Instant.now().minusSeconds(600));
    return json;
  }

  private static Future<List<DurableStore.Aborted>> abort(
      DurableStore store, String id, String group, String message) {
    return store
        .list(new JobQuery(id, group, List.of(), List.of(JobState.values())), 0, 10)
        .compose(jobs -> store.abort(jobs.stream().map(JobRecord::serial).toList(), message, HOUR));
  }

  private List<DurableStore.Head> overdue(DurableStore store) {
    return ask(() -> store.due(0, 10)).stream()
        .filter(head -> head.target().equals(DurableStore.OVERDUE))
        .toList();
  }

  private DurableStore.Redriven redrive(String id) {
    long serial = find(id).serial();
    return ask(() -> durable().redrive(List.of(serial), false));
  }

  @Test
  void aDuplicateTakesNoRoomAndIsToldSoEvenAtTheLimit() {
    openWithRoomFor(2);
    add("a");
    assertThat(
            ask(
                () ->
                    insert(
                        store,
                        ME,
                        Stream.of("a", "b").map(id -> job(id, null, "t", true)).toList())))
        .map(serial -> Math.min(0, serial))
        .containsExactly(JobStore.ID_TAKEN, 0L);
    assertThat(
            ask(
                () ->
                    insert(
                        store,
                        ME,
                        Stream.of("a", "c").map(id -> job(id, null, "t", true)).toList())))
        .containsExactly(JobStore.ID_TAKEN, JobStore.FULL);
  }

  private JobRecord find(String id) {
    return ask(() -> store.find(id, 0));
  }

  private List<ClaimedJob> claim(long owner, String target, int count, long weight) {
    DurableStore durable = durable();
    return ask(() -> durable.claim(owner, List.of(new Claim(target, count, weight)), 1000));
  }

  @Test
  void aTicketFindsOnlyTheJobThatCameWithIt() {
    long serial = add("a");
    assertThat(ask(() -> store.find("a", TICKET)).serial()).isEqualTo(serial);
    save(ME, ending(serial, null, null, HOUR));
    assertThat(ask(() -> store.find("a", TICKET)).state()).isEqualTo(JobState.SUCCEEDED);
    assertThat(ask(() -> store.find("a", TICKET + 1))).isNull();
    assertThat(ask(() -> store.find("a", TICKET % 1000))).isNull();
  }

  @Test
  void anIdIsTakenWhileItsJobRunsAndFreeOnceItHasEnded() {
    long first = add("a");
    assertThat(add("a")).isEqualTo(JobStore.ID_TAKEN);
    assertThat(save(ME, ending(first, gaveUp, null, HOUR))).isTrue();
    assertThat(core(find("a")))
        .isEqualTo(
            JsonObject.of(
                "id",
                "a",
                "state",
                "failed",
                "attempts",
                2,
                "errors",
                JsonArray.of("e"),
                "code",
                502,
                "message",
                "gave up"));
    long second = add("a");
    assertThat(second).isNotNegative().isNotEqualTo(first);
    assertThat(save(ME, ending(first, gaveUp, null, HOUR)))
        .as("a write for the job before")
        .isFalse();
    assertThat(core(find("a")))
        .isEqualTo(
            JsonObject.of("id", "a", "state", "running", "attempts", 0, "errors", JsonArray.of()));
    assertThat(find("b")).isNull();
  }

  @Test
  void onlyTheOwnerMayWrite() {
    long serial = add("a");
    JobUpdate progress =
        update(
            serial,
            new JobProgress(1, List.of("e1"), 5, 5, JobProgress.Open.NONE, 0, WaitReason.RETRY),
            null,
            null);
    assertThat(List.of(save(OTHER, progress), save(OTHER, ending(serial, null, null, HOUR))))
        .containsOnly(false);
    assertThat(find("a").attempts()).isZero();
    assertThat(List.of(save(ME, progress), save(ME, progress))).containsOnly(true);
    assertThat(find("a"))
        .extracting(JobRecord::state, JobRecord::attempts, JobRecord::errors)
        .containsExactly(JobState.RUNNING, 1, List.of("e1"));
  }

  @Test
  void maxJobsCountsThoseThatHaveNotEnded() {
    openWithRoomFor(2);
    List<Long> serials =
        ask(
            () ->
                insert(
                    store,
                    ME,
                    Stream.of("a", "b", "c").map(id -> job(id, null, "t", true)).toList()));
    assertThat(serials.get(2)).isEqualTo(JobStore.FULL);
    save(ME, ending(serials.get(0), null, null, HOUR));
    save(ME, ending(serials.get(0), null, null, HOUR));
    assertThat(
            ask(
                () ->
                    insert(
                        store,
                        ME,
                        Stream.of("d", "e").map(id -> job(id, null, "t", true)).toList())))
        .map(serial -> serial == JobStore.FULL)
        .containsExactly(false, true);
  }

  /** Beyond 50,000, PostgreSQL's writes go by a count that they do not wait for. */
  private void openFullOfManyJobs() {
    assumeTrue(kind == Store.POSTGRES);
    Store.sql(
        location,
        """
        INSERT INTO vertx_retry_jobs (service, id, target, labels, weight, started_at, deadline_at, due_at)
        SELECT service, n, 't', '', 1, 0, 0, 0 FROM vertx_retry_services, generate_series(1, 50001) n""");
    openWithRoomFor(50_001);
  }

  @Test
  void aLargeLimitHoldsFromTheFirstJobAfterADeployment() {
    openFullOfManyJobs();
    // On a slow machine, the store may have opened before its count was done.
    ask(durable()::maintain);
    assertThat(add("a")).isEqualTo(JobStore.FULL);
  }

  @Test
  void theFirstJobAfterAFullStoreHasDrainedFindsRoom() {
    openFullOfManyJobs();
    eventually(() -> add(UUID.randomUUID().toString()) == JobStore.FULL);
    Store.sql(location, "DELETE FROM vertx_retry_jobs");
    ask(durable()::maintain);
    assertThat(add("a")).isNotNegative();
  }

  @Test
  void anyTextComesBackWholeAndFailsNoBatch() {
    List<Long> serials =
        ask(
            () ->
                insert(
                    store, ME, AWKWARD.stream().map(text -> job(text, text, text, true)).toList()));
    assertThat(serials).allMatch(serial -> serial >= 0);
    List<JobUpdate> updates =
        IntStream.range(0, AWKWARD.size())
            .mapToObj(
                i ->
                    update(
                        serials.get(i),
                        new JobProgress(
                            1,
                            List.of(AWKWARD.get(i), "", "a\nb"),
                            0,
                            0,
                            JobProgress.Open.NONE,
                            0,
                            WaitReason.RETRY),
                        null,
                        new JobEnding(
                            JobState.FAILED,
                            new Refusal(502, AWKWARD.get(i)),
                            JsonBytes.encode(AWKWARD.get(i)),
                            false,
                            HOUR)))
            .toList();
    assertThat(ask(() -> store.save(ME, updates))).containsExactlyInAnyOrderElementsOf(serials);
    for (String text : AWKWARD) {
      JobRecord found = find(text);
      assertThat(found.errors()).containsExactly(text, "", "a\nb");
      assertThat(
              List.of(
                  found.id(),
                  found.failure().text(),
                  JsonBytes.decode(
                      found.result() != null
                          ? found.result()
                          : ask(() -> store.result(found.serial())))))
          .containsOnly(text);
      if (store instanceof DurableStore durable) {
        assertThat(
                ask(
                    () ->
                        durable.list(
                            new JobQuery(null, text, List.of(text), List.of(JobState.FAILED)),
                            0,
                            100)))
            .map(JobRecord::id)
            .containsExactly(text);
      }
    }
  }

  @Test
  void aLargeResultIsReadApart() {
    byte[] large = JsonBytes.encode("x".repeat(100_000));
    long serial = add("a");
    save(ME, ending(serial, null, large, HOUR));
    assertThat(find("a"))
        .extracting(JobRecord::result, JobRecord::resultBytes)
        .containsExactly(null, (long) large.length);
    assertThat(ask(() -> store.result(serial))).isEqualTo(large);
  }

  @Test
  void aStatusGoesWhenItsTimeIsUpAndItsRowIsPruned() {
    save(ME, ending(add("brief"), null, null, 1));
    save(ME, ending(add("kept"), null, null, HOUR));
    eventually(() -> find("brief") == null);
    assertThat(find("kept")).isNotNull();
    if (store instanceof DurableStore durable) {
      assertThat(List.of(ask(() -> durable.prune(10)), ask(() -> durable.prune(10))))
          .containsExactly(1, 0);
    }
  }

  @Test
  void servicesThatShareAStoreDoNotSeeEachOther() {
    add(job("a", "g", "t", false));
    JobStore other = open("other", 1);
    assertThat(ask(() -> other.find("a", 0))).isNull();
    assertThat(ask(() -> insert(other, OTHER, List.of(job("a", "h", "u", true)))).get(0))
        .isNotNegative();
    if (other instanceof DurableStore durable) {
      assertThat(ask(() -> durable.heads("", 10))).isEmpty();
      assertThat(ask(() -> abort(durable, null, "g", "no"))).isEmpty();
      assertThat(ask(() -> durable.list(JobQuery.ALL, 0, 10))).hasSize(1);
    }
  }

  @Test
  void aReleasedJobIsClaimedOnceWhenItIsDueAndAsItWas() {
    DurableStore durable = durable();
    save(
        ME,
        update(
            add("later"),
            new JobProgress(1, List.of(), HOUR, HOUR, JobProgress.Open.NONE, 0, WaitReason.RETRY),
            HOUR,
            null));
    long serial = add("soon");
    save(
        ME,
        update(
            serial,
            new JobProgress(
                3, List.of("e1", "e2"), 900, 900, JobProgress.Open.EARLIER, 2, WaitReason.RETRY),
            900L,
            null));
    assertThat(ask(() -> durable.heads("", 10)))
        .singleElement()
        .satisfies(head -> assertThat(head.dueInMillis()).isLessThanOrEqualTo(900));

    ClaimedJob job = claim(OTHER, "t", 10, 1000).get(0);
    assertThat(job)
        .extracting(
            claimed -> claimed.header().serial(),
            claimed -> claimed.header().id(),
            claimed -> claimed.header().labels(),
            claimed -> new String(claimed.json(), UTF_8))
        .containsExactly(
            serial, "soon", new JobLabels(null, "default", "done", TICKET, false), "soon");
    assertThat(job.progress())
        .isEqualTo(
            new JobProgress(
                3,
                List.of("e1", "e2"),
                900,
                job.progress().dueInMillis(),
                JobProgress.Open.EARLIER,
                2,
                WaitReason.RETRY));
    assertThat(job.elapsedMillis() + job.deadlineInMillis()).isEqualTo(HOUR);
    assertThat(claim(ME, "t", 10, 1000)).isEmpty();
    assertThat(save(ME, ending(serial, null, null, HOUR))).isFalse();
  }

  @Test
  void waitingJobsOfAnyTargetAreOverdueOnceTheirDeadlineHasPassed() {
    DurableStore durable = durable();
    add(job("patient", null, "a", false));
    assertThat(overdue(durable)).isEmpty();
    for (String id : List.of("held", "a", "b", "c", "d")) {
      add(
          new NewJob(
              id,
              new JobLabels(null, null, null, 0, false),
              id,
              70,
              0,
              new byte[1],
              id.equals("held"),
              true));
    }
    assertThat(overdue(durable))
        .singleElement()
        .extracting(DurableStore.Head::target, DurableStore.Head::weight)
        .containsExactly(DurableStore.OVERDUE, 70L);
    assertThat(overdue((DurableStore) open("other", 100))).isEmpty();
    assertThat(claim(ME, DurableStore.OVERDUE, 9, 139)).hasSize(1);
    assertThat(claim(ME, DurableStore.OVERDUE, 1, 1000)).hasSize(1);
    List<Claim> overlapping =
        List.of(new Claim("d", 9, 1000), new Claim(DurableStore.OVERDUE, 9, 1000));
    assertThat(ask(() -> durable.claim(ME, overlapping, 0))).hasSize(2);
    assertThat(overdue(durable)).isEmpty();
    assertThat(claim(ME, "a", 9, 1000)).map(job -> job.header().id()).containsExactly("patient");
  }

  @Test
  void aClaimKeepsToItsTargetItsCountAndItsWeight() {
    DurableStore durable = durable();
    IntStream.range(0, 9).forEach(i -> add(job("j" + i, null, i < 7 ? "a" : "t" + i, false)));
    assertThat(ask(() -> durable.heads("", 2)))
        .map(DurableStore.Head::target)
        .containsExactly("a", "t7");
    assertThat(ask(() -> durable.heads("t7", 2)))
        .map(DurableStore.Head::target)
        .containsExactly("t8");
    assertThat(
            Stream.of(
                claim(ME, "a", 2, 1000),
                claim(ME, "a", 9, 350),
                claim(ME, "a", 9, 99),
                claim(ME, "a", 9, 1000)))
        .map(List::size)
        .containsExactly(2, 3, 0, 2);
  }

  @Test
  void theJobsOfALeaseThatIsGoneAreFreedAndOnlyADeathCounts() {
    DurableStore durable = durable();
    long kept = add("kept");
    long stray = add("stray");
    assertThat(ask(() -> durable.ownedBy(ME))).containsExactlyInAnyOrder(kept, stray);
    ask(() -> insert(store, 99, List.of(job("orphan", null, "t", true))));
    ask(() -> durable.release(ME, List.of(stray)).compose(released -> durable.reap(OTHER, 10)));
    assertThat(claim(OTHER, "t", 10, 1000))
        .map(job -> job.header().id() + " " + job.progress().takeovers())
        .containsExactlyInAnyOrder("stray 0", "orphan 1");

    ask(() -> store.leave(ME));
    assertThat(claim(OTHER, "t", 10, 1000))
        .map(job -> job.header().id() + " " + job.progress().takeovers())
        .containsExactly("kept 0");
    assertThat(List.of(ask(() -> store.renew(ME)).kept(), ask(() -> store.renew(OTHER)).kept()))
        .containsExactly(false, true);
  }

  @Test
  void anAbortEndsAJobOnceAndItsOwnerIsToldUntilItHasHeard() {
    DurableStore durable = durable();
    long held = add(job("held", "g", "t", true));
    add(job("waiting", "g", "t", false));
    assertThat(ask(() -> abort(durable, null, "g", "aborted: no")))
        .map(job -> job.status().id() + " " + job.held())
        .containsExactlyInAnyOrder("held true", "waiting false");
    assertThat(ask(() -> abort(durable, "held", null, "again"))).isEmpty();
    assertThat(ask(() -> store.renew(ME)).aborted()).containsExactly(held);
    assertThat(save(ME, ending(held, null, null, HOUR))).isFalse();
    assertThat(find("held").failure()).hasMessage("aborted: no");
    assertThat(claim(ME, "t", 10, 1000)).isEmpty();
    assertThat(ask(() -> durable.notices(OTHER, Set.of(), 10))).isEmpty();
    assertThat(ask(() -> durable.notices(ME, Set.of(), 10)))
        .map(notice -> notice.job().status().id())
        .containsExactly("held");

    add("held");
    ask(() -> store.leave(ME).compose(left -> durable.reap(OTHER, 10)));
    assertThat(ask(() -> durable.notices(OTHER, Set.of(), 10)))
        .containsExactly(new DurableStore.Notice(held, "aborted: no", null));
    assertThat(ask(() -> durable.notices(OTHER, Set.of(held), 10))).isEmpty();
    assertThat(ask(() -> durable.notices(OTHER, Set.of(), 10))).isEmpty();
  }

  @Test
  void aFailedJobIsRedrivenAsNew() {
    durable();
    openWithRoomFor(3);
    save(ME, ending(add("failed"), gaveUp, JsonBytes.encode(1), HOUR));
    save(ME, ending(add("fine"), null, null, HOUR));
    add("running");
    List<Long> others = List.of(add("second"), add("third"));
    assertThat(redrive("failed")).isEqualTo(new DurableStore.Redriven(0, true));
    others.forEach(serial -> save(ME, ending(serial, null, null, HOUR)));
    assertThat(Stream.of("failed", "failed", "fine").map(id -> redrive(id).count()))
        .containsExactly(1, 0, 0);
    assertThat(find("failed"))
        .extracting(JobRecord::state, JobRecord::attempts, JobRecord::failure, JobRecord::result)
        .containsExactly(JobState.RUNNING, 0, null, null);
    assertThat(claim(OTHER, "t", 10, 1000))
        .map(job -> new String(job.json(), UTF_8))
        .containsExactly("failed");
    assertThat(add("last")).isNotNegative();
    assertThat(add("more")).isEqualTo(JobStore.FULL);
  }
}
