package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.JobStatus.State;
import io.vertxretry.support.Await;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.Relay;
import io.vertxretry.support.Relay.Cut;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.Queue;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A write to PostgreSQL whose answer never comes may or may not have been committed. */
class CutConnectionTest extends ServiceRig {
  private static final JsonObject HOURLY = json("{'attempts': 3, 'delay': '30m'}");

  private Relay relay;
  private String store;
  private Queue<Message<JsonObject>> target;
  private Queue<Message<JsonObject>> done;

  @BeforeEach
  void deployBehindARelay() {
    store = Store.POSTGRES.create(directory);
    relay = new Relay(vertx, Postgres.shared().port);
    target = inbox("the-target");
    done = inbox("done");
    deploy(JsonObject.of("store", store.replace(":" + Postgres.shared().port, ":" + relay.port)));
  }

  private static Job job() {
    return Job.eventBus("the-target", 1).withId("the-job").withNotify("done").withPolicy(QUICK);
  }

  private List<String> column(String name) {
    return Store.sql(store, "SELECT " + name + " FROM vertx_retry_jobs");
  }

  private void endsOnceAs(State state) {
    assertThat(JobStatus.fromJson(next(done).body()).state()).isEqualTo(state);
    assertThat(ending("the-job").state()).isEqualTo(state);
    assertThat(Store.sql(store, "SELECT unfinished FROM vertx_retry_services"))
        .containsExactly("0");
    assertThat(done).isEmpty();
    assertThat(target).isEmpty();
  }

  @Test
  void aJobThatWasStoredThoughItsCallerGot503IsNotStranded() {
    relay.cutAt("the-job", Cut.AFTER_THE_SERVER);
    refusal(client.submit(job()), 503);
    next(target).reply("ok");
    endsOnceAs(State.SUCCEEDED);
  }

  @ParameterizedTest
  @EnumSource(names = {"BEFORE_THE_SERVER", "AFTER_THE_SERVER"})
  void anEndingIsKeptAndToldOnce(Cut cut) {
    Future<JobStatus> run = client.run(job());
    Future<?> wasCut = relay.cutAt("the-result", cut);
    next(target).reply("the-result");
    result(wasCut);
    assertThat(result(run).result()).isEqualTo("the-result");
    endsOnceAs(State.SUCCEEDED);
  }

  @ParameterizedTest
  @EnumSource(names = {"BEFORE_THE_SERVER", "AFTER_THE_SERVER"})
  void anAbortOfARunningJobIsKeptAndToldOnce(Cut cut) {
    result(client.submit(job()));
    next(target);
    Future<?> wasCut = relay.cutAt("the-reason", cut);
    assertThat(result(client.abort("the-job", "the-reason"))).isOne();
    result(wasCut);
    endsOnceAs(State.ABORTED);
  }

  @ParameterizedTest
  @EnumSource(names = {"BEFORE_THE_SERVER", "AFTER_THE_SERVER"})
  void anAbortOfAWaitingJobIsNotAcknowledgedInDoubtAndCanBeRepeated(Cut cut) {
    leaveToTheStore();
    relay.cutAt("the-reason", cut);
    refusal(client.abort("the-job", "the-reason"), 503);
    assertThat(result(client.abort("the-job", "the-reason")))
        .isEqualTo(cut == Cut.AFTER_THE_SERVER ? 0 : 1);
    assertThat(ending("the-job").state()).isEqualTo(State.ABORTED);
  }

  private void leaveToTheStore() {
    result(client.submit(job().withPolicy(HOURLY)));
    next(target).fail(500, "the-error");
    eventually(() -> column("owner IS NULL").contains("t"));
  }

  @Test
  void aJobIsNotStrandedByItsReleaseOrByItsClaim() {
    Future<?> release = relay.cutAt("the-error", Cut.AFTER_THE_SERVER);
    leaveToTheStore();
    result(release);
    // The node repeats the release, which would undo the times set below. An abort takes two turns
    // at writing, so that repeat has had its own by the time one is answered.
    eventually(() -> Await.settled(client.abort("nobody")).succeeded());
    Future<?> claim = relay.cutAt("the-target", Cut.AFTER_THE_SERVER);
    Store.sql(store, "UPDATE vertx_retry_jobs SET due_at = 1, ready_at = 1");
    result(claim);
    next(target).reply("ok");
    endsOnceAs(State.SUCCEEDED);
    assertThat(ending("the-job").attempts()).isEqualTo(2);
  }

  @Test
  void aWriteThatArrivesLateUndoesNoLaterOne() {
    result(client.submit(job()));
    Future<Relay.Delivery> late = relay.cutAt("the-error", Cut.DELAYED);
    next(target).fail(500, "the-error");
    next(target).fail(500, "another");
    Message<JsonObject> third = next(target);
    result(result(late).deliver());
    assertThat(column("attempts")).containsExactly("2");
    third.reply("ok");
    endsOnceAs(State.SUCCEEDED);
  }

  @Test
  @Slow
  void theLocksOfANodeThatVanishedInMidStatementAreFreed() throws SQLException {
    leaveToTheStore();
    try (java.sql.Connection vanished = java.sql.DriverManager.getConnection(Store.jdbcUrl(store));
        Statement sql = vanished.createStatement()) {
      // It takes the lock that marks a node's session.
      sql.execute(
          "SELECT pg_advisory_lock_shared(classid::int, 0) FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2");
      sql.execute("BEGIN; UPDATE vertx_retry_jobs SET takeovers = 0");
      assertThat(result(client.abort("the-job"))).isOne();
    }
    endsOnceAs(State.ABORTED);
  }

  @Test
  void aWriteThatLosesADeadlockIsRepeated() throws SQLException {
    leaveToTheStore();
    // The abort then needs two locks, which the rival takes in the other order.
    Store.sql(
        store,
        "CREATE FUNCTION touch() RETURNS trigger AS 'BEGIN UPDATE vertx_retry_services SET address = address; RETURN NULL; END' LANGUAGE plpgsql; CREATE TRIGGER touch AFTER UPDATE ON vertx_retry_jobs FOR EACH ROW EXECUTE FUNCTION touch()");
    try (java.sql.Connection rival = java.sql.DriverManager.getConnection(Store.jdbcUrl(store));
        Statement sql = rival.createStatement()) {
      sql.execute(
          "SET deadlock_timeout = '1min'; BEGIN; SELECT FROM vertx_retry_services FOR UPDATE");
      Future<Integer> abort = client.abort("the-job");
      eventually(
          () ->
              !Store.sql(
                      store,
                      "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")
                  .isEmpty());
      sql.execute("SELECT FROM vertx_retry_jobs FOR UPDATE; COMMIT");
      assertThat(result(abort)).isOne();
    }
    endsOnceAs(State.ABORTED);
  }
}
