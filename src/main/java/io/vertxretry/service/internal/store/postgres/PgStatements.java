package io.vertxretry.service.internal.store.postgres;

import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRow;

/**
 * The SQL of {@link PostgresStore}. Each write is one statement, takes its batch as arrays, and
 * touches only the rows of its own jobs. A job is running exactly while it has no {@code
 * expires_at}. Beside a list of serials, a condition is written so that no other index can serve
 * it. {@code PlansTest} reads the plans.
 */
final class PgStatements {
  /** The key of the advisory lock that all our sessions share. */
  static final String SESSION_MARK = "1987211890";

  private static final String NOW = "(extract(epoch FROM statement_timestamp()) * 1000)::bigint";

  private PgStatements() {}

  private static String sql(String template) {
    return JobRow.withColumns(template)
        .replace("{startOver}", JobRow.startOver("{now}"))
        .replace("{takeOver}", JobRow.TAKE_OVER)
        .replace("{notExpired}", "coalesce(expires_at > {now}, true)")
        .replace("{mark}", SESSION_MARK)
        .replace("{now}", NOW);
  }

  // Leases.

  static final String JOIN =
      sql(
          """
  INSERT INTO vertx_retry_nodes VALUES ($1, {now} + $2)
  ON CONFLICT (owner) DO UPDATE SET expires_at = excluded.expires_at""");

  /** Gives no row if the lease is lost, and otherwise the owner's aborted jobs, or one null. */
  static final String RENEW =
      sql(
          """
  WITH renewed AS (UPDATE vertx_retry_nodes SET expires_at = {now} + $2 WHERE owner = $1 RETURNING owner)
  SELECT aborted AS serial FROM renewed LEFT JOIN vertx_retry_aborts ON holder = owner""");

  static final String OWNED =
      "SELECT serial FROM vertx_retry_jobs WHERE owner = $1 AND expires_at IS NULL";

  /**
   * Stands for "owner = $1" beside a list of serials. That could lead the planner through all the
   * owner's jobs for each of them.
   */
  private static final String IS_OWNERS = "owner IS NOT DISTINCT FROM $1";

  static final String RELEASE =
      "UPDATE vertx_retry_jobs SET owner = NULL, ready_at = due_at WHERE serial = ANY ($2) AND expires_at IS NULL AND "
          + IS_OWNERS;

  static final String LEAVE =
      """
  WITH gone AS (DELETE FROM vertx_retry_nodes WHERE owner = $1)
  UPDATE vertx_retry_jobs SET owner = NULL, ready_at = due_at WHERE owner = $1 AND expires_at IS NULL""";

  static final String DROP_LAPSED =
      sql(
          """
  DELETE FROM vertx_retry_nodes WHERE owner = ANY (ARRAY (
    SELECT owner FROM vertx_retry_nodes WHERE expires_at < {now} FOR UPDATE SKIP LOCKED))""");

  /**
   * Goes by the jobs and not by the leases, since a node may have added one just as its lease was
   * dropped. It hops from owner to owner in the index.
   */
  static final String REAP =
      sql(
          """
  WITH RECURSIVE owners AS (
      SELECT min(owner) AS owner FROM vertx_retry_jobs WHERE owner IS NOT NULL AND expires_at IS NULL
    UNION ALL
      SELECT (SELECT min(owner) FROM vertx_retry_jobs WHERE owner > owners.owner AND expires_at IS NULL)
      FROM owners WHERE owner IS NOT NULL),
  noticed AS (
    UPDATE vertx_retry_aborts SET holder = $2
    WHERE service = $1 AND holder NOT IN (SELECT owner FROM vertx_retry_nodes))
  UPDATE vertx_retry_jobs SET {takeOver} WHERE serial = ANY (ARRAY (
    SELECT serial FROM vertx_retry_jobs
    WHERE expires_at IS NULL AND owner IS NOT NULL AND owner = ANY (ARRAY (
      SELECT owner FROM owners WHERE owner NOT IN (SELECT owner FROM vertx_retry_nodes)))
    LIMIT $3 FOR UPDATE SKIP LOCKED))""");

  /**
   * Ends our sessions whose client vanished in mid-statement. No timeout covers them, and they hold
   * row locks.
   */
  static final String END_STUCK_SESSIONS =
      sql(
          """
  SELECT pg_terminate_backend(a.pid) FROM pg_stat_activity a
  WHERE datname = current_database() AND usename = current_user AND wait_event = 'ClientRead'
    AND backend_xid IS NOT NULL AND state_change < now() - interval '4 seconds'
    AND EXISTS (SELECT FROM pg_locks l
      WHERE l.pid = a.pid AND locktype = 'advisory' AND objsubid = 2 AND classid = {mark})""");

  // Adding jobs.

  private static final String NEW_JOBS =
      """
  SELECT * FROM unnest($3::text[], $4::text[], $5::text[], $6::bytea[], $7::bytea[], $8::bigint[], $9::bigint[],
    $10::boolean[], $11::boolean[]) WITH ORDINALITY
  AS g (id, job_group, target, labels, job, weight, span, held, replaces, n)""";

  /** Adds the jobs in "given" whose ids are free. */
  private static final String ADD =
      sql(
          """
  INSERT INTO vertx_retry_jobs
    (service, id, job_group, target, labels, job, weight, owner, started_at, deadline_at, due_at, ready_at)
  SELECT $1::bigint, id, job_group, target, labels, job, weight, CASE WHEN held THEN $2::bigint END,
    {now}, {now} + span, {now}, CASE WHEN NOT held THEN {now} END
  FROM given {after} ORDER BY n
  ON CONFLICT (id, service) DO NOTHING
  RETURNING id, serial, started_at""");

  /** Deletes the ended jobs that those in "given" may replace. */
  private static final String REPLACED =
      sql(
"""
replaced AS (DELETE FROM vertx_retry_jobs WHERE state <> 'running' AND serial = ANY (ARRAY (
  SELECT (SELECT serial FROM vertx_retry_jobs WHERE id = given.id COLLATE "C" AND service IS NOT DISTINCT FROM $1
    AND (replaces OR NOT {notExpired})) FROM given)) RETURNING serial)
""");

  /** Counting the replaced jobs makes their delete come first. */
  private static final String ADD_IN_THEIR_PLACE =
      ADD.replace("{after}", "WHERE (SELECT count(*) FROM replaced) >= 0");

  static final String INSERT = "WITH given AS (" + NEW_JOBS + ") " + ADD.replace("{after}", "");

  static final String REPLACE =
      "WITH given AS (" + NEW_JOBS + "), " + REPLACED + ADD_IN_THEIR_PLACE;

  static final String TAKE_FROM_OUTBOX =
      """
  WITH taken AS (DELETE FROM vertx_retry_outbox WHERE address = $13 AND serial = ANY ($12::bigint[]) RETURNING serial),
  given AS ("""
          + NEW_JOBS
          + " WHERE ($12::bigint[])[n] IN (SELECT serial FROM taken)), "
          + REPLACED
          + ", added AS ("
          + ADD_IN_THEIR_PLACE
          + ") SELECT id COLLATE \"C\" FROM given EXCEPT ALL SELECT id FROM added";

  static final String READ_OUTBOX =
"""
SELECT serial, (SELECT max(serial) FROM vertx_retry_outbox WHERE address = $1) AS newest,
  (size <= $2)::integer AS whole, CASE WHEN size <= $2 THEN job ELSE left(job, 1000) END AS job
FROM (SELECT *, sum(size) OVER (ORDER BY serial) - size AS ahead FROM (
  SELECT serial, job, octet_length(job)::bigint AS size FROM vertx_retry_outbox
  WHERE address = $1 AND serial > $4 AND ($5 = ''
    OR strpos(lower(job COLLATE "C"), lower($5 COLLATE "C")) > 0 OR (strpos(job, $6) > 0 AND job ~* $7))
  ORDER BY serial LIMIT $3) page) sized
WHERE ahead = 0 OR ahead + size <= least($2, 4000000) ORDER BY serial""";

  static final String COUNT_OUTBOX =
      "SELECT count(*) AS n FROM vertx_retry_outbox WHERE address = $1";

  /** Gives those of the optional tables and columns that are there, and that this role may use. */
  static final String USABLE_TABLES =
"""
SELECT name FROM unnest(ARRAY['vertx_retry_outbox', 'vertx_retry_limits']) AS name
WHERE has_table_privilege(to_regclass(name), 'SELECT') AND has_table_privilege(to_regclass(name), 'DELETE')
      UNION ALL SELECT 'history' FROM pg_attribute WHERE attrelid = 'vertx_retry_jobs'::regclass AND attname = 'history'""";

  static final String TAKEN_IDS =
      sql(
          """
  SELECT id FROM unnest($2::text[], $3::boolean[]) AS g (id, replaces)
  WHERE (SELECT expires_at IS NULL OR (NOT replaces AND {notExpired}) FROM vertx_retry_jobs
    WHERE id = g.id COLLATE "C" AND service IS NOT DISTINCT FROM $1)""");

  private static final String COUNT_UP_TO =
      "(SELECT count(*) FROM (SELECT FROM vertx_retry_jobs WHERE state = 'running' AND service = $1 LIMIT {most}) running)";

  static final String COUNT_RUNNING = "SELECT " + COUNT_UP_TO.replace("{most}", "$2") + " AS n";

  /**
   * Only nodes of 1.1 read "unfinished", and refuse jobs by it. So it is lowered for the jobs that
   * we have ended.
   */
  static final String LOWER_UNFINISHED =
      "UPDATE vertx_retry_services SET unfinished = {n} WHERE service = $1 AND unfinished > 0 AND unfinished > {n}"
          .replace("{n}", COUNT_UP_TO.replace("{most}", "greatest(unfinished, 0)"));

  /**
   * A statement that writes nothing waits for no standby, so it may have seen a commit that is not
   * replicated. This one waits.
   */
  static final String CONFIRM =
      "UPDATE vertx_retry_services SET unfinished = unfinished WHERE service = $1";

  // Running them.

  /**
   * An ending keeps its owner, who can so tell whether a write whose answer was lost went through.
   * It has no join, which the planner could turn into a scan of the table. The test of $17 only
   * gives that parameter its type where there is no history.
   */
  private static final String SAVE =
      sql(
"""
UPDATE vertx_retry_jobs j SET (state, attempts, errors, last_wait, in_flight, takeovers, code, message,
  result_bytes, result_dropped, due_at, ready_at, result, expires_at, owner, job{historyColumn}) = (
  SELECT ($2::text[])[i], ($3::bigint[])[i], ($4::text[])[i], ($5::bigint[])[i], ($6::bigint[])[i],
    ($7::bigint[])[i], ($8::bigint[])[i], ($9::text[])[i], ($10::bigint[])[i], ($11::bigint[])[i],
    {now} + ($13::bigint[])[i], {now} + ($14::bigint[])[i], ($15::bytea[])[i], {now} + ($16::bigint[])[i],
    CASE WHEN ($14::bigint[])[i] IS NULL THEN j.owner END,
    CASE WHEN ($2::text[])[i] IN ('running', 'failed')  OR {keepsJobs} THEN j.job END{history}
  FROM array_position($12::bigint[], j.serial) i WHERE $17::text[] IS NOT NULL)
WHERE serial = ANY ($12::bigint[]) AND expires_at IS NULL AND\s""")
          + IS_OWNERS
          + " RETURNING serial";

  /** It keeps some more records than are shown, since a repeated write adds its own again. */
  private static final String ADD_HISTORY =
      ", CASE WHEN ($17::text[])[i] IS NULL THEN j.history ELSE j.history[cardinality(j.history) - "
          + (DurableStore.HISTORY + 10)
          + ":] || string_to_array(($17::text[])[i], chr(10)) END";

  static String save(boolean keepsJobs, boolean addsHistory) {
    return SAVE.replace("{keepsJobs}", String.valueOf(keepsJobs))
        .replace("{historyColumn}", addsHistory ? ", history" : "")
        .replace("{history}", addsHistory ? ADD_HISTORY : "");
  }

  static final String HISTORY =
      "SELECT array_to_string(history, chr(10)) AS history FROM vertx_retry_jobs WHERE serial = $1";

  static final String ENDED_BY =
      "SELECT serial FROM vertx_retry_jobs WHERE serial = ANY ($2) AND state <> 'running' AND "
          + IS_OWNERS;

  static final String FIRST_DUE =
      sql(
          """
  (SELECT target, ready_at, weight, {now} AS now FROM vertx_retry_jobs
    WHERE service = $1 AND ready_at <= {now} + $2 ORDER BY ready_at LIMIT $3)
  UNION ALL
  (SELECT '', deadline_at, weight, {now} FROM vertx_retry_jobs
    WHERE service = $1 AND ready_at IS NOT NULL AND deadline_at <= {now} ORDER BY deadline_at LIMIT 1)""");

  /** Hops from target to target in the index, however many jobs each has. */
  static final String HEADS =
      sql(
          """
  WITH RECURSIVE heads AS (
      (SELECT target, ready_at, weight FROM vertx_retry_jobs
      WHERE service = $1 AND target > $2 AND ready_at IS NOT NULL ORDER BY target, ready_at LIMIT 1)
    UNION ALL
      SELECT next.* FROM heads, LATERAL (
        SELECT target, ready_at, weight FROM vertx_retry_jobs
        WHERE service = $1 AND target > heads.target AND ready_at IS NOT NULL ORDER BY target, ready_at LIMIT 1) next)
  SELECT *, {now} AS now FROM heads LIMIT $3""");

  /**
   * It gives no bodies: the server would hold its locks until a paused node had read them. Asking
   * for a range of one target, in order, leaves the planner only the index by target.
   */
  static final String CLAIM =
      sql(
          """
  UPDATE vertx_retry_jobs SET owner = $2, ready_at = NULL WHERE serial = ANY (ARRAY (
    SELECT serial FROM unnest($4::text[], $5::bigint[], $6::bigint[]) AS c (target, count, room), LATERAL (
      SELECT serial, sum(weight) OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) AS total FROM (
          SELECT * FROM (SELECT serial, weight, ready_at AS place FROM vertx_retry_jobs
            WHERE service = $1 AND target BETWEEN c.target AND c.target AND ready_at <= {now} + $3
            ORDER BY target, ready_at LIMIT c.count FOR UPDATE SKIP LOCKED) due
        UNION ALL
          SELECT * FROM (SELECT serial, weight, deadline_at FROM vertx_retry_jobs
            WHERE c.target = '' AND service = $1 AND ready_at IS NOT NULL AND deadline_at <= {now}
            ORDER BY deadline_at LIMIT c.count FOR UPDATE SKIP LOCKED) overdue) line) weighed
    WHERE total <= room))
  RETURNING serial""");

  static final String CLAIMED =
      sql(
          "SELECT {claimed}, job, {now} AS now FROM vertx_retry_jobs WHERE serial = ANY ($2) AND "
              + IS_OWNERS
              + " ORDER BY due_at");

  static final String DUE_AMONG =
      sql("SELECT serial FROM vertx_retry_jobs WHERE serial = ANY ($1) AND due_at <= {now}");

  static final String NOTICES =
      sql(
          """
  WITH done AS (DELETE FROM vertx_retry_aborts WHERE aborted = ANY ($2))
  SELECT aborted, reason, {status}, {now} AS now FROM vertx_retry_aborts
          LEFT JOIN LATERAL (SELECT * FROM vertx_retry_jobs WHERE serial = aborted LIMIT 1) job ON true
  WHERE holder = $1 AND aborted <> ALL ($2) LIMIT $3""");

  static final String PRUNE =
      sql(
          """
  DELETE FROM vertx_retry_jobs WHERE serial = ANY (ARRAY (
    SELECT serial FROM vertx_retry_jobs WHERE expires_at <= {now} ORDER BY expires_at LIMIT $1 FOR UPDATE SKIP LOCKED))""");

  // Operating them.

  /**
   * Here and above, "service =" beside an id could lead the planner through all the service's jobs.
   */
  static final String FIND =
      sql(
          """
  SELECT {status}, {now} AS now, CASE WHEN result_bytes <= $3 THEN result END AS result FROM vertx_retry_jobs
  WHERE id = $2 AND service IS NOT DISTINCT FROM $1 AND {notExpired}""");

  static final String RESULT = "SELECT result FROM vertx_retry_jobs WHERE serial = $1";

  static final String JOB = "SELECT job FROM vertx_retry_jobs WHERE serial = $1";

  static final String ABORT =
      sql(
          """
  WITH picked AS (
    SELECT serial AS aborted, owner AS holder FROM vertx_retry_jobs
    WHERE serial = ANY ($2) AND expires_at IS NULL ORDER BY serial FOR UPDATE),
  ended AS (
    UPDATE vertx_retry_jobs SET state = 'aborted', owner = NULL, ready_at = NULL, job = CASE WHEN $6 THEN job END,
      code = $3, message = $4, expires_at = {now} + $5
    WHERE serial = ANY (ARRAY (SELECT aborted FROM picked))
            RETURNING {status}, (SELECT holder FROM picked WHERE aborted = serial)),
  told AS (INSERT INTO vertx_retry_aborts SELECT serial, $1, holder, $4 FROM ended WHERE holder IS NOT NULL)
  SELECT *, {now} AS now FROM ended""");

  static final String MAKE_DUE =
      sql(
"""
UPDATE vertx_retry_jobs SET due_at = least(due_at, {now}), message = 'hurried',
  ready_at = CASE WHEN ready_at IS NOT NULL THEN least(ready_at, {now}) END
WHERE serial = ANY ($1) AND expires_at IS NULL AND (ready_at IS NOT NULL OR due_at > {now}) AND\s""")
          + JobRow.IS_NOT_HELD;

  static final String WAKE =
      sql(
          "UPDATE vertx_retry_jobs SET due_at = {now}, ready_at = {now} WHERE serial = ANY ($1) AND coalesce(ready_at, 0) > {now} AND "
              + JobRow.IS_AT_A_GATE
              + " RETURNING target, ready_at, weight, {now} AS now");

  static final String REDRIVE =
      sql(
          "UPDATE vertx_retry_jobs SET {startOver}, result = NULL WHERE serial = ANY ($1) AND state IS NOT DISTINCT FROM 'failed'");

  /** The notice of an abort would stop the job again. */
  static final String RESEND =
      sql(
"""
WITH resent AS (UPDATE vertx_retry_jobs SET {startOver}, result = NULL
  WHERE serial = ANY ($1) AND state <> 'running' AND job IS NOT NULL RETURNING serial),
forgotten AS (DELETE FROM vertx_retry_aborts WHERE aborted IN (SELECT serial FROM resent))
SELECT FROM resent""");

  static final String DELETE = "DELETE FROM vertx_retry_jobs WHERE serial = ANY ($1)";

  static final String COUNTS = JobRow.COUNTS.replace("{service}", "$1");

  /**
   * A job that was put back is overdue, and is ready again within 30 s. No index may hold "due_at",
   * which each retry changes.
   */
  static final String COUNT_DUE =
      sql(
          """
  SELECT count(*) AS n, {now} - min(due_at) AS overdue FROM vertx_retry_jobs
  WHERE service = $1 AND ready_at <= {now} + 30000 AND due_at <= {now}""");

  /**
   * Lists a page for each state and target, and merges them. The order of each page is that of the
   * one index that suits the query, so the planner cannot walk another past millions of rows.
   */
  static String list(JobQuery query) {
    String filters =
        " AND ($5::text IS NULL OR id = $5) AND ($6::text IS NULL OR job_group IS NOT DISTINCT FROM $6) AND (t.wanted = '' OR target = t.wanted)";
    String which;
    if (query.id() != null) {
      which =
          "id = $5 AND service IS NOT DISTINCT FROM $1 AND state IS NOT DISTINCT FROM s.wanted"
              + filters
              + " ORDER BY id";
    } else if (query.group() != null) {
      which =
          "job_group = ANY (ARRAY[$6::text]) AND service = $1 AND state = s.wanted"
              + filters
              + query.order("job_group");
    } else if (query.targets().isEmpty()) {
      which = "state = ANY (ARRAY[s.wanted]) AND service = $1" + filters + query.order("state");
    } else {
      which =
          "state = s.wanted AND service = $1 AND target BETWEEN t.wanted AND t.wanted"
              + filters
              + query.order("target");
    }
    return sql(
        "SELECT page.*, {now} AS now FROM unnest($2::text[]) AS s (wanted), unnest($7::text[]) AS t (wanted), LATERAL (SELECT {status} FROM vertx_retry_jobs WHERE "
            + query.range("$8", "$9", "$3")
            + " AND {notExpired} AND "
            + which
            + " LIMIT $4) page"
            + query.order()
            + " LIMIT $4");
  }
}
