package io.vertxretry.service.internal.store.sqlite;

import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRow;

/** The SQL of {@link SqliteStore}. A query that could take the wrong index names the right one. */
final class SqliteQueries {
  static final String ADD_SERVICE =
      "INSERT OR IGNORE INTO vertx_retry_services (address) VALUES (?)";

  static final String SERVICE = "SELECT service AS n FROM vertx_retry_services WHERE address = ?";

  static final String UNFINISHED =
      "SELECT unfinished AS n FROM vertx_retry_services WHERE service = ?";

  static final String COUNT =
      "UPDATE vertx_retry_services SET unfinished = unfinished + ? WHERE service = ?";

  static final String OWNED = "SELECT serial FROM vertx_retry_jobs WHERE owner = ?";

  static final String RELEASE_ALL =
      "UPDATE vertx_retry_jobs SET owner = NULL, ready_at = due_at WHERE owner = ?";

  static final String RELEASE = RELEASE_ALL + " AND serial = ?";

  static final String ABORTED = "SELECT aborted AS serial FROM vertx_retry_aborts WHERE holder = ?";

  static final String LAST_SERIAL =
      "SELECT seq AS n FROM sqlite_sequence WHERE name = 'vertx_retry_jobs'";

  static final String INSERT =
      """
      INSERT OR IGNORE INTO vertx_retry_jobs (serial, service, id, job_group, target,
      labels, weight, owner, started_at, deadline_at, due_at, ready_at) VALUES (?1, ?2,
      ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?9 + ?10, ?9, CASE WHEN ?8 IS NULL THEN ?9 END)""";

  static final String INSERT_BODY =
      "INSERT OR REPLACE INTO vertx_retry_bodies (serial, job) VALUES (?, ?)";

  /** Gives the job that has an id, and whether a new one may take that from it. */
  static final String HOLDER_OF_ID =
      """
  SELECT serial, expires_at IS NOT NULL AND (? OR expires_at <= ?) AS yields
  FROM vertx_retry_jobs WHERE service = ? AND id = ?""";

  static final String IS_RUNNING =
      "SELECT state = 'running' AS n FROM vertx_retry_jobs WHERE serial = ?";

  static final String DELETE = "DELETE FROM vertx_retry_jobs WHERE serial = ?";

  static final String DELETE_BODY = "DELETE FROM vertx_retry_bodies WHERE serial = ?";

  /**
   * It comes in three forms, since SQLite rewrites the entry of each index whose column is set at
   * all.
   */
  private static final String WRITE =
      """
      UPDATE vertx_retry_jobs SET attempts = ?2, errors = ?3, last_wait = ?4, in_flight = ?5,
        takeovers = ?6, code = ?7, message = ?8, result_bytes = ?9, result_dropped = ?10,
        due_at = ?11{more} WHERE serial = ?12 AND owner = ?13""";

  static final String SAVE = WRITE.replace("{more}", "");
  static final String SAVE_AND_RELEASE = WRITE.replace("{more}", ", owner = NULL, ready_at = ?14");

  /** A commit here is never in doubt, so an ending lets go of its owner at once. */
  static final String END = WRITE.replace("{more}", ", state = ?1, owner = NULL, expires_at = ?14");

  static final String SET_RESULT =
      """
      UPDATE vertx_retry_bodies SET result = ?, job = CASE WHEN ? THEN job END WHERE
      serial = ?""";

  static final String FIND =
      JobRow.withColumns(
          """
      SELECT {status}, ?4 AS now,
  (SELECT result FROM vertx_retry_bodies b WHERE b.serial = j.serial AND j.result_bytes BETWEEN 1 AND ?1) AS result
  FROM vertx_retry_jobs j WHERE service = ?2 AND id = ?3 AND (expires_at IS NULL OR expires_at > ?4)""");

  static final String RESULT = "SELECT result FROM vertx_retry_bodies WHERE serial = ?";

  static final String JOB = "SELECT job FROM vertx_retry_bodies WHERE serial = ?";

  static final String FIRST_DUE =
      """
  SELECT target, ready_at, weight, ?2 AS now FROM vertx_retry_jobs INDEXED BY vertx_retry_due
  WHERE service = ?1 AND ready_at <= ?2 + ?3 ORDER BY ready_at LIMIT ?4""";

  static final String DUE_AMONG =
      "SELECT serial FROM json_each(?) JOIN vertx_retry_jobs ON serial = value WHERE due_at <= ?";

  static final String NEXT_HEAD =
      """
      SELECT target, ready_at, weight, ? AS now FROM vertx_retry_jobs INDEXED BY
      vertx_retry_waiting WHERE service = ? AND target > ? AND ready_at IS NOT NULL ORDER
      BY target, ready_at LIMIT 1""";

  static final String DUE =
      """
      SELECT serial FROM (SELECT serial, sum(weight) OVER (ORDER BY ready_at, serial) AS
      total FROM (SELECT serial, weight, ready_at FROM vertx_retry_jobs INDEXED BY
      vertx_retry_waiting WHERE service = ? AND target = ? AND ready_at <= ? ORDER BY
      ready_at LIMIT ?)) WHERE total <= ?""";

  static final String OVERDUE_HEAD =
      """
      SELECT '' AS target, deadline_at AS ready_at, weight, ?2 AS now FROM vertx_retry_jobs j
      INDEXED BY vertx_retry_by_deadline WHERE service = ?1 AND j.ready_at IS NOT NULL AND
      deadline_at <= ?2 ORDER BY deadline_at LIMIT 1""";

  static final String OVERDUE =
      """
      SELECT serial FROM (SELECT serial, sum(weight) OVER (ORDER BY deadline_at, serial) AS
      total FROM (SELECT serial, weight, deadline_at FROM vertx_retry_jobs INDEXED BY
      vertx_retry_by_deadline WHERE service = ? AND ready_at IS NOT NULL AND deadline_at <= ?
      ORDER BY deadline_at LIMIT ?)) WHERE total <= ?""";

  static final String CLAIM =
      "UPDATE vertx_retry_jobs SET owner = ?, ready_at = NULL WHERE serial = ?";

  static final String CLAIMED =
      JobRow.withColumns(
          """
      SELECT {claimed}, job, ? AS now FROM vertx_retry_jobs LEFT JOIN vertx_retry_bodies
      USING (serial) WHERE serial = ?""");

  static final String REAP_JOBS =
      "UPDATE vertx_retry_jobs SET "
          + JobRow.TAKE_OVER
          + " "
          + """
  WHERE serial IN (SELECT serial FROM vertx_retry_jobs INDEXED BY vertx_retry_held
    WHERE owner IS NOT NULL AND owner NOT IN (SELECT value FROM json_each(?)) LIMIT ?)""";

  static final String REAP_NOTICES =
      "UPDATE vertx_retry_aborts SET holder = ? WHERE service = ? AND holder NOT IN (SELECT value FROM json_each(?))";

  static final String TELL_OWNER =
      """
      INSERT OR REPLACE INTO vertx_retry_aborts SELECT serial, service, owner, ? FROM
      vertx_retry_jobs WHERE serial = ? AND owner IS NOT NULL""";

  static final String ABORT =
      JobRow.withColumns(
          """
      UPDATE vertx_retry_jobs SET state = 'aborted', owner = NULL, ready_at = NULL, code =
      ?, message = ?, expires_at = ? WHERE serial = ? AND state = 'running' RETURNING {status}, ? AS now""");

  static final String FORGET_NOTICE = "DELETE FROM vertx_retry_aborts WHERE aborted = ?";

  static final String NOTICES =
      JobRow.withColumns(
          """
      SELECT aborted, reason, {status}, ? AS now FROM
      vertx_retry_aborts LEFT JOIN vertx_retry_jobs ON serial = aborted WHERE holder = ?
      LIMIT ?""");

  static final String EXPIRED = "SELECT serial FROM vertx_retry_jobs WHERE expires_at <= ? LIMIT ?";

  static final String REDRIVE =
      "UPDATE vertx_retry_jobs SET "
          + JobRow.startOver("?1")
          + " WHERE serial = ?2 AND state = 'failed'";

  static final String RESEND =
      "UPDATE vertx_retry_jobs SET "
          + JobRow.startOver("?1")
          + " WHERE serial = ?2 AND state <> 'running' AND EXISTS (SELECT 1 FROM vertx_retry_bodies WHERE serial = ?2 AND job IS NOT NULL)";

  static final String HISTORY = "SELECT history FROM vertx_retry_bodies WHERE serial = ?";

  static final String SET_HISTORY = "UPDATE vertx_retry_bodies SET history = ? WHERE serial = ?";

  static final String MAKE_DUE =
"""
UPDATE vertx_retry_jobs SET due_at = min(due_at, ?1), ready_at = min(ready_at, ?1), message = 'hurried'
WHERE serial = ?2 AND state = 'running' AND (ready_at IS NOT NULL OR due_at > ?1) AND\s"""
          + JobRow.IS_NOT_HELD;

  static final String WAKE =
      "UPDATE vertx_retry_jobs SET due_at = ?1, ready_at = ?1 WHERE serial = ?2 AND ready_at > ?1 AND "
          + JobRow.IS_AT_A_GATE
          + " RETURNING target, ready_at, weight, ?1 AS now";

  static final String COUNTS = JobRow.COUNTS.replace("{service}", "?1");

  static final String COUNT_DUE =
      """
  SELECT count(*) AS n, ?2 - min(due_at) AS overdue FROM vertx_retry_jobs INDEXED BY vertx_retry_due
  WHERE service = ?1 AND ready_at IS NOT NULL AND due_at <= ?2""";

  private SqliteQueries() {}

  /** Lists the jobs of one state and at most one target, through the narrowest index. */
  static String list(JobQuery query, boolean hasTimeIndex) {
    String index =
        query.id() != null
            ? "by_id"
            : query.group() != null
                ? query.isByTime() && hasTimeIndex ? "by_time" : "by_group"
                : query.targets().isEmpty() ? "by_state" : "by_target";
    return "SELECT "
        + JobRow.STATUS
        + ", ?1 AS now FROM vertx_retry_jobs INDEXED BY vertx_retry_"
        + index
        + " WHERE service = ?2 AND state = ?3 AND "
        + query.range("?9", "?10", "?4")
        + " AND (expires_at IS NULL OR expires_at > ?1)"
        + (query.id() == null ? "" : " AND id = ?5")
        + (query.group() == null ? "" : " AND job_group = ?6")
        + (query.targets().isEmpty() ? "" : " AND target = ?7")
        + query.order()
        + " LIMIT ?8";
  }
}
