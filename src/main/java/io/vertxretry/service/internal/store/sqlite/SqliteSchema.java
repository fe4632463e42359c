package io.vertxretry.service.internal.store.sqlite;

import io.vertxretry.service.internal.store.JobRow;
import io.vertxretry.service.internal.store.LimitsTable;
import java.sql.SQLException;

/** The tables of format 1. docs/stored-jobs.md describes them. */
final class SqliteSchema {
  /**
   * A job and its result stand apart, since SQLite writes a whole row again for any change to it.
   */
  private static final String TABLES =
      """
      CREATE TABLE vertx_retry_format (version INTEGER NOT NULL);
      INSERT INTO vertx_retry_format VALUES (1);
      CREATE TABLE vertx_retry_services (
        service INTEGER PRIMARY KEY,
        address TEXT NOT NULL UNIQUE,
        unfinished INTEGER NOT NULL DEFAULT 0);
      CREATE TABLE vertx_retry_nodes (owner INTEGER PRIMARY KEY);
      CREATE TABLE vertx_retry_aborts (
        aborted INTEGER PRIMARY KEY,
        service INTEGER NOT NULL,
        holder INTEGER NOT NULL,
        reason TEXT NOT NULL);
      CREATE TABLE vertx_retry_jobs (
        serial INTEGER PRIMARY KEY AUTOINCREMENT,
        service INTEGER NOT NULL,
        id TEXT NOT NULL,
        job_group TEXT,
        target TEXT NOT NULL,
        labels BLOB NOT NULL,
        weight INTEGER NOT NULL,
        state TEXT NOT NULL DEFAULT 'running',
        owner INTEGER,
        started_at INTEGER NOT NULL,
        deadline_at INTEGER NOT NULL,
        due_at INTEGER NOT NULL,
        ready_at INTEGER,
        expires_at INTEGER,
        attempts INTEGER NOT NULL DEFAULT 0,
        errors TEXT NOT NULL DEFAULT '',
        last_wait INTEGER NOT NULL DEFAULT 0,
        in_flight INTEGER NOT NULL DEFAULT 0,
        takeovers INTEGER NOT NULL DEFAULT 0,
        code INTEGER NOT NULL DEFAULT 0,
        message TEXT,
        result_bytes INTEGER NOT NULL DEFAULT 0,
        result_dropped INTEGER NOT NULL DEFAULT 0);
      CREATE TABLE vertx_retry_bodies (serial INTEGER PRIMARY KEY, result BLOB, job BLOB);
      CREATE UNIQUE INDEX vertx_retry_by_id ON vertx_retry_jobs (service, id);
      CREATE INDEX vertx_retry_by_state ON vertx_retry_jobs (service, state);
      CREATE INDEX vertx_retry_by_group ON vertx_retry_jobs (service, job_group, state)
        WHERE job_group IS NOT NULL;
      CREATE INDEX vertx_retry_waiting ON vertx_retry_jobs (service, target, ready_at)
        WHERE ready_at IS NOT NULL;
      CREATE INDEX vertx_retry_by_deadline ON vertx_retry_jobs (service, deadline_at)
        WHERE ready_at IS NOT NULL;
      CREATE INDEX vertx_retry_held ON vertx_retry_jobs (owner) WHERE owner IS NOT NULL;
      CREATE INDEX vertx_retry_expiring ON vertx_retry_jobs (expires_at)
        WHERE expires_at IS NOT NULL;
      """;

  /**
   * What a file of format 1 may lack. Older releases keep these up to date without knowing of them.
   */
  private static final String ADDITIONS =
      """
  CREATE INDEX IF NOT EXISTS vertx_retry_due ON vertx_retry_jobs (service, ready_at, due_at) WHERE ready_at IS NOT NULL;
  CREATE INDEX IF NOT EXISTS vertx_retry_by_target ON vertx_retry_jobs (service, state, target);
  """;

  private SqliteSchema() {}

  /**
   * Refuses a newer format, and tells whether the tables have yet to be made. It writes nothing.
   */
  static boolean check(Statements sql) throws SQLException {
    if (sql.number("SELECT count(*) AS n FROM sqlite_master WHERE name = 'vertx_retry_format'")
        == 0) {
      return true;
    }
    JobRow.checkFormat(sql.number("SELECT max(version) AS n FROM vertx_retry_format"));
    return false;
  }

  static void prepare(Statements sql, boolean isNew) throws SQLException {
    if (isNew) {
      sql.script(TABLES);
    }
    sql.script(ADDITIONS);
    sql.script(LimitsTable.DEFINITION.replace("TABLE", "TABLE IF NOT EXISTS"));
  }

  /** Only a node that keeps history needs these, and pays for them. */
  static void addHistory(Statements sql) throws SQLException {
    if (sql.number(
            "SELECT count(*) AS n FROM pragma_table_info('vertx_retry_bodies') WHERE name = 'history'")
        == 0) {
      sql.script("ALTER TABLE vertx_retry_bodies ADD COLUMN history TEXT");
    }
    sql.script(
        "CREATE INDEX IF NOT EXISTS vertx_retry_by_time ON vertx_retry_jobs (service, job_group, state, started_at) WHERE job_group IS NOT NULL");
  }
}
