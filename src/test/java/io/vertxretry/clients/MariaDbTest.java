package io.vertxretry.clients;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.jdbcclient.JDBCConnectOptions;
import io.vertx.jdbcclient.JDBCPool;
import io.vertx.mysqlclient.MySQLBuilder;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.Row;
import io.vertx.sqlclient.RowSet;
import io.vertx.sqlclient.SqlClient;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.Jitter;
import io.vertxretry.support.Await;
import io.vertxretry.support.Daemons;
import io.vertxretry.support.Debian;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Servers;
import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Needs Debian's mariadb-server. */
@Debian
@ParameterizedClass
@ValueSource(booleans = {false, true})
class MariaDbTest extends Rig {
  @Parameter boolean throughJdbc;

  private final Daemons daemons = new Daemons();
  private final int port = Servers.closedPort();
  private final AtomicInteger retries = new AtomicInteger();
  private Process server;
  private Pool pool;

  @BeforeEach
  void install() throws IOException {
    Files.writeString(
        daemons.directory.resolve("init.sql"),
        "CREATE DATABASE IF NOT EXISTS shop;\nCREATE USER IF NOT EXISTS app@'127.0.0.1' IDENTIFIED BY 'right';\nGRANT ALL ON shop.* TO app@'127.0.0.1';\nCREATE TABLE IF NOT EXISTS shop.t (id INT PRIMARY KEY, n INT);\nINSERT IGNORE INTO shop.t VALUES (-1, 0), (-2, 0);\n");
    daemons.run(
        "mariadb-install-db --no-defaults --skip-test-db --datadir=" + daemons.directory + "/data");
    startServer();
    pool = connect("right");
    retry =
        Retry.create(
                vertx,
                DEFAULTS
                    .withAttempts(400)
                    .withBackoff(Backoff.fixed(ofMillis(100)).withJitter(Jitter.FULL))
                    .retryIf(Conditions.isTransient()))
            .withListener(
                new RetryListener() {
                  @Override
                  public void onRetryScheduled(RetryEvent event, Duration wait) {
                    retries.incrementAndGet();
                  }
                });
    result(query("SELECT 1"));
  }

  private void startServer() {
    server =
        daemons.start(
            "/usr/sbin/mariadbd --no-defaults --datadir=%1$s/data --socket=%1$s/socket --init-file=%1$s/init.sql --bind-address=127.0.0.1 --skip-name-resolve --innodb-lock-wait-timeout=1 --port=%2$d"
                .formatted(daemons.directory, port));
  }

  @AfterEach
  void stopServer() {
    daemons.close();
  }

  private Pool connect(String password) {
    io.vertx.sqlclient.PoolOptions size = new io.vertx.sqlclient.PoolOptions().setMaxSize(4);
    return throughJdbc
        ? JDBCPool.pool(
            vertx,
            new JDBCConnectOptions()
                .setJdbcUrl("jdbc:mariadb://127.0.0.1:" + port + "/shop")
                .setUser("app")
                .setPassword(password),
            size)
        : MySQLBuilder.pool()
            .connectingTo("mysql://app:" + password + "@127.0.0.1:" + port + "/shop")
            .with(size)
            .using(vertx)
            .build();
  }

  private Future<RowSet<Row>> query(String sql) {
    return retry.run(() -> pool.query(sql).execute());
  }

  private static Future<?> bump(SqlClient client, int id) {
    return client.query("UPDATE t SET n = n + 1 WHERE id = " + id).execute();
  }

  @Test
  void restartsDeadlocksAndLockTimeoutsLoseNoTaskAndMistakesAreTriedOnce() {
    List<Future<?>> tasks = new CopyOnWriteArrayList<>();
    long flow =
        vertx.setPeriodic(
            20, tick -> tasks.add(query("REPLACE INTO t VALUES (" + tasks.size() + ", 0)")));
    for (int restart = 0; restart < 4; restart++) {
      int before = tasks.size();
      eventually(() -> tasks.size() > before + 20 && tasks.get(before + 20).isComplete());
      if (restart % 2 == 0) {
        server.destroy();
      } else {
        server.destroyForcibly();
      }
      server.onExit().join();
      startServer();
    }
    vertx.cancelTimer(flow);
    tasks.forEach(Await::result);
    int afterRestarts = retries.getAndSet(0);

    IntStream.range(0, 8)
        .mapToObj(
            i ->
                retry.run(
                    () ->
                        pool.withTransaction(
                            client ->
                                bump(client, -1 - i % 2)
                                    .compose(done -> vertx.timer(20))
                                    .compose(done -> bump(client, -2 + i % 2)))))
        .toList()
        .forEach(Await::result);
    int afterDeadlocks = retries.getAndSet(0);

    Promise<Void> locked = Promise.promise();
    pool.withTransaction(
        client ->
            bump(client, -1)
                .onSuccess(done -> locked.complete())
                .compose(done -> vertx.timer(2500)));
    result(locked.future());
    result(retry.run(() -> bump(pool, -1)));
    assertThat(List.of(afterRestarts, afterDeadlocks, retries.getAndSet(0)))
        .allMatch(count -> count > 0);
    assertThat(result(query("SELECT n FROM t WHERE id = -1")).iterator().next().getInteger(0))
        .isEqualTo(10);

    failure(query("INSERT INTO t VALUES (-1, 0)"));
    failure(query("SIGNAL SQLSTATE '45000'"));
    Pool wrong = connect("wrong");
    failure(retry.run(() -> wrong.query("SELECT 1").execute()));
    assertThat(retries).hasValue(0);
    System.out.printf(
        "MariaDB, JDBC %s: %d tasks through 4 restarts with %d retries; %d deadlock retries%n",
        throughJdbc, tasks.size(), afterRestarts, afterDeadlocks);
  }
}
