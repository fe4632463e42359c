package io.vertxretry.clients;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.pgclient.PgBuilder;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.pgclient.PgConnection;
import io.vertx.pgclient.PgException;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.PoolOptions;
import io.vertx.sqlclient.Row;
import io.vertx.sqlclient.RowSet;
import io.vertx.sqlclient.SqlClient;
import io.vertx.sqlclient.SqlConnection;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Postgres;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class PostgresClientTest extends ClientRig {
  private static final String INSERT = "INSERT INTO t VALUES ($1, 0) ON CONFLICT DO NOTHING";

  private static PgConnectOptions newTable(Postgres server) {
    String database = server.newDatabase();
    server.execute(database, "CREATE TABLE t (id int PRIMARY KEY, n int)");
    return PgConnectOptions.fromUri(server.uri(database));
  }

  private Pool pool(PoolOptions options) {
    return Pool.pool(vertx, newTable(Postgres.shared()), options);
  }

  private static int number(SqlClient client, String sql) {
    return result(client.query(sql).execute()).iterator().next().getInteger(0);
  }

  @Test
  void noTaskIsLostWhileTheServerRestarts() {
    try (Postgres server = new Postgres()) {
      PgConnectOptions database = newTable(server);
      Pool pool = Pool.pool(vertx, database, new PoolOptions().setMaxSize(4));
      // More callers than the pipeline holds, so that some commands are unsent when it breaks.
      SqlClient pipelined =
          PgBuilder.client()
              .using(vertx)
              .connectingTo(new PgConnectOptions(database).setPipeliningLimit(2))
              .with(new PoolOptions().setMaxSize(1))
              .build();
      Load load =
          new Load(
              vertx,
              32,
              id ->
                  switch (id % 3) {
                    case 0 -> pool.preparedQuery(INSERT).execute(Tuple.of(id));
                    case 1 ->
                        pool.withTransaction(tx -> tx.preparedQuery(INSERT).execute(Tuple.of(id)));
                    default -> pipelined.preparedQuery(INSERT).execute(Tuple.of(id));
                  });
      for (int i = 0; i < 2; i++) {
        load.restart(server::stop, server::start);
      }
      load.finish();
      assertThat(load.lost).as("%s", load).isEmpty();
      assertThat(number(pool, "SELECT count(*) FROM t")).isEqualTo(load.started.get());
    }
  }

  @Test
  void serializableTransactionsThatCollideAreRetried() {
    int writers = 8;
    Pool pool = pool(new PoolOptions().setMaxSize(writers));
    result(pool.query("INSERT INTO t VALUES (1, 0)").execute());
    Retry patient = transients().with(p -> p.withUnlimitedAttempts()).withListener(events);
    Supplier<Future<Void>> allHaveRead = barrier(writers);
    Supplier<Future<RowSet<Row>>> increment =
        () ->
            pool.withTransaction(
                tx ->
                    tx.query("SET TRANSACTION ISOLATION LEVEL SERIALIZABLE")
                        .execute()
                        .compose(set -> tx.query("SELECT n FROM t").execute())
                        .compose(
                            rows -> allHaveRead.get().map(rows.iterator().next().getInteger(0)))
                        .compose(
                            n -> tx.preparedQuery("UPDATE t SET n = $1").execute(Tuple.of(n + 1))));

    result(Future.all(IntStream.range(0, writers).mapToObj(i -> patient.run(increment)).toList()));

    assertThat(number(pool, "SELECT n FROM t")).isEqualTo(writers);
    assertThat(events.all)
        .map(RetryEvent::error)
        .filteredOn(Objects::nonNull)
        .hasSizeGreaterThanOrEqualTo(writers - 1)
        .allMatch(Conditions.code("40001"));
  }

  @Test
  void theVictimOfADeadlockIsRetried() {
    Pool pool = pool(new PoolOptions());
    result(pool.query("INSERT INTO t VALUES (1, 0), (2, 0)").execute());
    String update = "UPDATE t SET n = n + 1 WHERE id = $1";
    Supplier<Future<Void>> bothHoldALock = barrier(2);
    Function<Integer, Future<RowSet<Row>>> updateBoth =
        transients()
            .withListener(events)
            .wrap(
                first ->
                    pool.withTransaction(
                        tx ->
                            tx.preparedQuery(update)
                                .execute(Tuple.of(first))
                                .compose(locked -> bothHoldALock.get())
                                .compose(
                                    v -> tx.preparedQuery(update).execute(Tuple.of(3 - first)))));

    result(Future.all(updateBoth.apply(1), updateBoth.apply(2)));

    assertThat(number(pool, "SELECT sum(n) FROM t")).isEqualTo(4);
    assertThat(events.all)
        .map(RetryEvent::error)
        .filteredOn(Objects::nonNull)
        .anyMatch(Conditions.code("40P01"));
  }

  /** Holds its callers until there are so many, and none after that. */
  private static Supplier<Future<Void>> barrier(int parties) {
    AtomicInteger arrived = new AtomicInteger();
    Promise<Void> open = Promise.promise();
    return () -> {
      if (arrived.incrementAndGet() == parties) {
        open.complete();
      }
      return open.future();
    };
  }

  @Test
  void aConstraintViolationIsNotRetried() {
    Pool pool = pool(new PoolOptions());
    assertThat(
            notRetried(
                () ->
                    pool.withTransaction(
                        tx -> tx.query("INSERT INTO t VALUES (1, 0), (1, 0)").execute())))
        .isInstanceOf(PgException.class)
        .matches(Conditions.code("23505"));
  }

  @Test
  void anUnknownDatabaseIsNotRetried() {
    Pool pool =
        Pool.pool(
            vertx, PgConnectOptions.fromUri(Postgres.shared().uri("missing")), new PoolOptions());
    assertThat(notRetried(() -> pool.query("SELECT 1").execute()))
        .isInstanceOf(PgException.class)
        .matches(Conditions.code("3D000"));
  }

  @Test
  void aSessionThatTheServerEndedIsTransientForEveryCommandOnIt() {
    PgConnectOptions database = newTable(Postgres.shared()).setPipeliningLimit(1);
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    SqlConnection connection =
        result(Caller.on(context, () -> PgConnection.connect(vertx, database)));
    Promise<Void> closed = Promise.promise();
    connection.closeHandler(closed::complete);
    List<Future<RowSet<Row>>> commands =
        Caller.on(
            context,
            () ->
                Stream.of("SELECT pg_terminate_backend(pg_backend_pid())", "SELECT 1", "SELECT 2")
                    .map(sql -> connection.query(sql).execute())
                    .toList());

    assertThat(commands)
        .map(command -> failure(command))
        .allMatch(Conditions.isTransient())
        .last()
        .asString()
        .contains("Pending requests failed to be sent");
    result(closed.future());
    assertThat(retried(() -> connection.query("SELECT 3").execute()))
        .hasMessageStartingWith("Connection is not active now");
  }

  @Test
  void aFullPoolIsRetried() {
    Pool pool = pool(new PoolOptions().setMaxSize(1).setMaxWaitQueueSize(0));
    SqlConnection held = result(pool.getConnection());
    assertThat(retried(() -> pool.query("SELECT 1").execute()))
        .isInstanceOf(ConnectionPoolTooBusyException.class);
    result(held.close());
  }

  @Test
  void thePoolsTimeoutIsRetried() {
    Pool pool =
        pool(
            new PoolOptions()
                .setMaxSize(1)
                .setConnectionTimeout(50)
                .setConnectionTimeoutUnit(TimeUnit.MILLISECONDS));
    // On a slow machine, the first connection may itself take longer than the timeout.
    SqlConnection held =
        result(transients().with(p -> p.withUnlimitedAttempts()).run(() -> pool.getConnection()));
    assertThat(retried(pool::getConnection)).hasMessageStartingWith("Timeout");
    result(held.close());
  }

  @Test
  void aPoolThatWasClosedIsNotRetried() {
    Pool pool = pool(new PoolOptions());
    result(pool.close());
    assertThat(notRetried(() -> pool.query("SELECT 1").execute())).hasMessageContaining("closed");
  }
}
