package io.vertxretry.service.internal.store.postgres;

import io.vertxretry.service.internal.store.JobRow;

/**
 * The SQL of {@link PostgresStore}. Each write is one statement, and takes its batch as arrays. A
 * job is running exactly while it has no {@code expires_at}; statements ask that, and not its
 * state, where the index of states would lead the planner astray.
 */
final class PgStatements {
  private static final String NOW = "(extract(epoch FROM statement_timestamp()) * 1000)::bigint";

  private PgStatements() {}

  private static String sql(String template) {
    return JobRow.withColumns(template)
        .replace("{startOver}", JobRow.startOver("{now}"))
        .replace("{notExpired}", "coalesce(expires_at > {now}, true)")
        .replace("{now}", NOW);
  }

  static final String JOIN =
      sql(
          """
      INSERT INTO vertx_retry_nodes VALUES ($1, {now} + $2)
      ON CONFLICT (owner) DO UPDATE SET expires_at = excluded.expires_at""");

  static final String RENEW =
      sql("UPDATE vertx_retry_nodes SET expires_at = {now} + $2 WHERE owner = $1");

  static final String RELEASE =
      """
      UPDATE vertx_retry_jobs SET owner = NULL, ready_at = due_at
      WHERE owner = $1 AND expires_at IS NULL AND serial NOT IN (SELECT unnest($2::bigint[]))""";

  static final String LEAVE =
      "WITH gone AS (DELETE FROM vertx_retry_nodes WHERE owner = $1) " + RELEASE;

  /**
   * The count is locked first only near the limit, so that nodes otherwise insert side by side. A
   * running job is then passed over, since its ending takes the two locks in the other order.
   */
  static final String INSERT =
      sql(
          """
      WITH room AS (
        SELECT coalesce((SELECT $3 - unfinished FROM vertx_retry_services
          WHERE service = $1 AND $3 - unfinished < 50000 FOR UPDATE), 50000) AS free),
      added AS (
        INSERT INTO vertx_retry_jobs AS j (service, id, job_group, target, labels, job, weight,
          owner, started_at, deadline_at, due_at, ready_at)
        SELECT $1, id, job_group, target, labels, job, weight, CASE WHEN held THEN $2::bigint END,
          {now}, {now} + span, {now}, CASE WHEN NOT held THEN {now} END
        FROM unnest($4::text[], $5::text[], $6::text[], $7::bytea[], $8::bytea[], $9::bigint[],
          $10::bigint[], $11::boolean[])
          WITH ORDINALITY AS g (id, job_group, target, labels, job, weight, span, held, n)
        WHERE n <= (SELECT free FROM room) AND ((SELECT free FROM room) = 50000 OR
          (SELECT expires_at IS NULL FROM vertx_retry_jobs
            WHERE id = g.id COLLATE "C" AND service + 0 = $1) IS NOT TRUE)
        ON CONFLICT (id, service) DO UPDATE SET serial = excluded.serial,
          job_group = excluded.job_group, target = excluded.target, labels = excluded.labels,
          job = excluded.job, weight = excluded.weight, state = 'running', owner = excluded.owner,
          started_at = excluded.started_at, deadline_at = excluded.deadline_at,
          due_at = excluded.due_at, ready_at = excluded.ready_at, expires_at = NULL, attempts = 0,
          errors = '', last_wait = 0, in_flight = 0, takeovers = 0, code = 0, message = NULL,
          result_bytes = 0, result_dropped = 0, result = NULL
        WHERE j.expires_at IS NOT NULL
        RETURNING id, serial),
      counted AS (
        UPDATE vertx_retry_services SET unfinished = unfinished + (SELECT count(*) FROM added)
        WHERE service = $1)
      SELECT id, serial FROM added UNION ALL SELECT '', free FROM room""");

  /**
   * An ending keeps its owner, who can so tell whether a write whose answer was lost went through.
   */
  static final String SAVE =
      sql(
          """
      WITH saved AS (
        UPDATE vertx_retry_jobs j SET state = g.state, attempts = g.attempts, errors = g.errors,
          last_wait = g.last_wait, in_flight = g.in_flight, takeovers = g.takeovers, code = g.code,
          message = g.message, result_bytes = g.result_bytes, result_dropped = g.result_dropped,
          result = g.result, due_at = {now} + g.due_in, expires_at = {now} + g.keep,
          ready_at = CASE WHEN g.released THEN {now} + g.due_in END,
          owner = CASE WHEN NOT g.released THEN j.owner END,
          job = CASE WHEN g.state IN ('running', 'failed') THEN j.job END
        FROM unnest($3::text[], $4::bigint[], $5::text[], $6::bigint[], $7::bigint[], $8::bigint[],
          $9::bigint[], $10::text[], $11::bigint[], $12::bigint[], $13::bigint[], $14::bigint[],
          $15::boolean[], $16::bytea[], $17::bigint[])
          AS g (state, attempts, errors, last_wait, in_flight, takeovers, code, message,
            result_bytes, result_dropped, serial, due_in, released, result, keep)
        WHERE j.serial = g.serial AND coalesce(j.expires_at, -1) = -1 AND j.owner + 0 = $2
        RETURNING j.serial, j.expires_at),
      counted AS (
        UPDATE vertx_retry_services SET unfinished = unfinished - ended
        FROM (SELECT count(expires_at) AS ended FROM saved) e WHERE service = $1 AND ended > 0)
      SELECT serial FROM saved""");

  static final String ENDED_BY =
      "SELECT serial FROM vertx_retry_jobs WHERE serial = ANY ($2) AND owner = $1 AND state <> 'running'";

  static final String FIND =
      sql(
          """
      SELECT {status}, labels, CASE WHEN result_bytes <= $3 THEN result END AS result
      FROM vertx_retry_jobs WHERE id = $2 AND service + 0 = $1 AND {notExpired}""");

  static final String RESULT = "SELECT result FROM vertx_retry_jobs WHERE serial = $1";

  /** Hops from target to target in the index, however many jobs each has. */
  static final String HEADS =
      sql(
          """
      WITH RECURSIVE heads AS (
        (SELECT target, ready_at, weight FROM vertx_retry_jobs
          WHERE service = $1 AND target > $2 AND ready_at IS NOT NULL
          ORDER BY target, ready_at LIMIT 1)
        UNION ALL
        SELECT next.* FROM heads, LATERAL (
          SELECT target, ready_at, weight FROM vertx_retry_jobs
          WHERE service = $1 AND target > heads.target AND ready_at IS NOT NULL
          ORDER BY target, ready_at LIMIT 1) next)
      SELECT *, {now} AS now FROM heads LIMIT $3""");

  static final String OVERDUE =
      sql(
          """
      SELECT '' AS target, deadline_at AS ready_at, weight, {now} AS now FROM vertx_retry_jobs
      WHERE service = $1 AND ready_at IS NOT NULL AND deadline_at <= {now}
      ORDER BY deadline_at LIMIT 1""");

  /** It gives no bodies: the server would hold its locks until a paused node had read them. */
  static final String CLAIM =
      sql(
          """
      UPDATE vertx_retry_jobs SET owner = $2, ready_at = NULL WHERE serial = ANY (ARRAY (
        SELECT serial FROM unnest($4::text[], $5::bigint[], $6::bigint[]) AS c (target, count, room),
        LATERAL (
          SELECT serial, sum(weight) OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) AS total FROM (
            SELECT * FROM (SELECT serial, weight, ready_at AS place FROM vertx_retry_jobs
              WHERE service = $1 AND target = c.target AND ready_at <= {now} + $3
              ORDER BY ready_at LIMIT c.count FOR UPDATE SKIP LOCKED) due
            UNION ALL
            SELECT * FROM (SELECT serial, weight, deadline_at FROM vertx_retry_jobs
              WHERE c.target = '' AND service = $1 AND ready_at IS NOT NULL AND deadline_at <= {now}
              ORDER BY deadline_at LIMIT c.count FOR UPDATE SKIP LOCKED) overdue) line) weighed
        WHERE total <= room))
      RETURNING serial""");

  static final String CLAIMED =
      sql(
          "SELECT {claimed}, job, {now} AS now FROM vertx_retry_jobs WHERE serial = ANY ($2) AND owner + 0 = $1 ORDER BY due_at");

  static final String DROP_LAPSED = sql("DELETE FROM vertx_retry_nodes WHERE expires_at < {now}");

  /**
   * Goes by the jobs and not by the leases, since a node may have added one just as its lease was
   * dropped. Each job is checked against the dead owner again once it is locked.
   */
  static final String REAP =
      """
      WITH RECURSIVE owners AS (
        SELECT min(owner) AS owner FROM vertx_retry_jobs
          WHERE owner IS NOT NULL AND expires_at IS NULL
        UNION ALL
        SELECT (SELECT min(owner) FROM vertx_retry_jobs
          WHERE owner > owners.owner AND expires_at IS NULL) FROM owners WHERE owner IS NOT NULL),
      noticed AS (
        UPDATE vertx_retry_aborts SET holder = $2
        WHERE service = $1 AND holder NOT IN (SELECT owner FROM vertx_retry_nodes))
      UPDATE vertx_retry_jobs SET owner = NULL, ready_at = due_at, takeovers = takeovers + 1
      WHERE expires_at IS NULL AND owner = ANY (ARRAY (
        SELECT owner FROM owners WHERE owner NOT IN (SELECT owner FROM vertx_retry_nodes)))""";

  private static final String ABORT =
      sql(
          """
      WITH picked AS (
        SELECT serial AS aborted, owner AS holder FROM vertx_retry_jobs WHERE {which}
        LIMIT $6 FOR UPDATE),
      ended AS (
        UPDATE vertx_retry_jobs SET state = 'aborted', owner = NULL, ready_at = NULL, job = NULL,
          code = $3, message = $4, expires_at = {now} + $5
        FROM picked WHERE serial = aborted RETURNING {status}, labels, started_at, holder),
      told AS (
        INSERT INTO vertx_retry_aborts SELECT serial, $1, holder, $4 FROM ended
        WHERE holder IS NOT NULL),
      counted AS (
        UPDATE vertx_retry_services SET unfinished = unfinished - n
        FROM (SELECT count(*) AS n FROM ended) e WHERE service = $1 AND n > 0)
      SELECT *, {now} AS now FROM ended""");

  static final String ABORT_ID =
      ABORT.replace("{which}", "id = $2 AND service + 0 = $1::bigint AND expires_at IS NULL");
  static final String ABORT_GROUP =
      ABORT.replace("{which}", "job_group = $2 AND service = $1 AND state = 'running'");

  static final String NOTICES =
      sql(
          """
      WITH done AS (DELETE FROM vertx_retry_aborts WHERE aborted = ANY ($2))
      SELECT aborted, reason, {status}, labels, started_at, {now} AS now
      FROM vertx_retry_aborts LEFT JOIN vertx_retry_jobs ON serial = aborted
      WHERE holder = $1 AND aborted <> ALL ($2) LIMIT $3""");

  static final String PRUNE =
      sql(
          """
      DELETE FROM vertx_retry_jobs WHERE serial = ANY (ARRAY (
        SELECT serial FROM vertx_retry_jobs WHERE expires_at <= {now}
        ORDER BY expires_at LIMIT $1 FOR UPDATE SKIP LOCKED))""");

  /**
   * With a plain "state =", the planner could walk the primary key past millions of other states.
   */
  private static final String LIST =
      sql(
          """
      SELECT page.* FROM unnest($2::text[]) AS s (wanted), LATERAL (
        SELECT {status} FROM vertx_retry_jobs
        WHERE {which} AND service = $1 AND serial > $3 AND {notExpired}
        ORDER BY state, serial LIMIT $4) page
      ORDER BY serial LIMIT $4""");

  static final String LIST_ALL = LIST.replace("{which}", "state = ANY (ARRAY[wanted])");
  static final String LIST_GROUP =
      LIST.replace("{which}", "job_group = $5 AND state = ANY (ARRAY[wanted])");

  static final String REDRIVE =
      sql(
          """
      WITH found AS (
        SELECT serial AS wanted, state AS was FROM vertx_retry_jobs
        WHERE id = $2 AND service + 0 = $1::bigint AND {notExpired} FOR UPDATE),
      counted AS (
        UPDATE vertx_retry_services SET unfinished = unfinished + 1
        WHERE service = $1 AND unfinished < $3 AND EXISTS (SELECT FROM found WHERE was = 'failed')
        RETURNING service AS room),
      started AS (
        UPDATE vertx_retry_jobs SET {startOver}, result = NULL
        FROM found, counted WHERE serial = wanted RETURNING serial)
      SELECT was, (SELECT count(*) FROM started) AS started FROM found""");
}
