package io.vertxretry.benchmark;

import static java.time.Duration.ofMillis;

import com.github.kagkarlsson.scheduler.Scheduler;
import com.github.kagkarlsson.scheduler.task.FailureHandler;
import com.github.kagkarlsson.scheduler.task.helper.OneTimeTask;
import com.github.kagkarlsson.scheduler.task.helper.Tasks;
import com.zaxxer.hikari.HikariDataSource;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Store;
import java.sql.SQLException;
import java.time.Instant;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * The peer for stored jobs: db-scheduler, with lock-and-fetch polling. Its tuning can be set by
 * property.
 */
final class DbScheduler {
  private static final int THREADS = Integer.getInteger("peer.threads", 20);
  private static final int CONNECTIONS = Integer.getInteger("peer.connections", 20);
  private static final int POLL_MILLIS = Integer.getInteger("peer.poll", 20);
  private static final int FETCH_AT_PER_THREAD = Integer.getInteger("peer.fetchAt", 1);
  private static final int FETCH_PER_THREAD = Integer.getInteger("peer.fetch", 4);

  private static final String TABLE =
      """
      CREATE TABLE scheduled_tasks (
        task_name text NOT NULL, task_instance text NOT NULL, task_data bytea,
        execution_time timestamptz NOT NULL, picked boolean NOT NULL, picked_by text,
        last_success timestamptz, last_failure timestamptz, consecutive_failures int,
        last_heartbeat timestamptz, version bigint NOT NULL, priority smallint,
        PRIMARY KEY (task_name, task_instance));
      CREATE INDEX ON scheduled_tasks (execution_time);
      CREATE INDEX ON scheduled_tasks (last_heartbeat)
      """;

  private DbScheduler() {}

  /**
   * Returns what submits a job, and completes when that is committed. The work gets its id and its
   * JSON.
   */
  static Function<JsonObject, Future<?>> start(
      Vertx vertx, String store, BiConsumer<String, String> work) throws SQLException {
    Store.sql(store, TABLE);
    HikariDataSource pool = new HikariDataSource();
    pool.setJdbcUrl(Store.jdbcUrl(store));
    pool.setMaximumPoolSize(CONNECTIONS);
    pool.setMinimumIdle(CONNECTIONS);
    OneTimeTask<String> task =
        Tasks.oneTime("job", String.class)
            .onFailure(new FailureHandler.OnFailureRetryLater<>(ofMillis(5)))
            .execute((job, execution) -> work.accept(job.getId(), job.getData()));
    Scheduler scheduler =
        Scheduler.create(pool, task)
            .threads(THREADS)
            .pollingInterval(ofMillis(POLL_MILLIS))
            .pollUsingLockAndFetch(FETCH_AT_PER_THREAD, FETCH_PER_THREAD)
            .failureLogging(com.github.kagkarlsson.scheduler.logging.LogLevel.OFF, false)
            .build();
    scheduler.start();
    io.vertx.core.WorkerExecutor submitters =
        vertx.createSharedWorkerExecutor("submitters", JobRates.IN_FLIGHT);
    return body ->
        submitters.executeBlocking(
            () ->
                scheduler.scheduleIfNotExists(
                    task.instance(UUID.randomUUID().toString(), body.encode()), Instant.now()),
            false);
  }
}
