package io.vertxretry.service.internal.store;

import static java.util.Objects.requireNonNullElse;

import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.WaitReason;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A row of {@code vertx_retry_jobs}, from either database. They need SQL of their own, but have the
 * same columns. A query that reads one also gives {@code now}, the database's time in milliseconds.
 */
public interface JobRow {
  /** The columns that {@link #status} reads, but for the result. */
  String STATUS =
      "serial, id, labels, target, started_at, state, attempts, errors, in_flight, due_at, ready_at, deadline_at, code, message, result_bytes, result_dropped";

  /** The columns that {@link #claimed} reads, but for the job. */
  String CLAIMED =
      "serial, id, labels, target, weight, attempts, errors, last_wait, due_at, in_flight, takeovers, started_at, deadline_at, code, message";

  /**
   * Counts the jobs of the service <code>{service}</code>, with a row for each of its busiest
   * targets.
   */
  String COUNTS =
      """
  SELECT *, CAST(sum(running) OVER () AS bigint) AS all_running, CAST(sum(failed) OVER () AS bigint) AS all_failed
  FROM (SELECT target, CAST(sum(running) AS bigint) AS running, CAST(sum(failed) AS bigint) AS failed FROM (
      SELECT target, count(*) AS running, 0 AS failed FROM vertx_retry_jobs
      WHERE service = {service} AND state = 'running' GROUP BY target
    UNION ALL
      SELECT target, 0, count(*) FROM vertx_retry_jobs
      WHERE service = {service} AND state = 'failed' GROUP BY target) parts GROUP BY target) targets
  ORDER BY running + failed DESC, target LIMIT\s"""
          + JobCounts.TARGETS;

  /**
   * The assignments that free the job of a dead node. Its request, if it sent one, is still open.
   */
  String TAKE_OVER =
      "owner = NULL, ready_at = due_at, takeovers = takeovers + CASE WHEN takeovers < "
          + JobProgress.SUSPECT_TAKEOVERS
          + " OR in_flight = 1 THEN 1 ELSE 0 END, in_flight = CASE in_flight WHEN 0 THEN 0 ELSE 2 END";

  /** The waits that {@code retryNow} does not end. */
  String IS_NOT_HELD = "coalesce(message, '') NOT IN ('paused', 'limited')";

  /** The waits that a gate ends. */
  String IS_AT_A_GATE = "message IN ('paused', 'limited', 'throttled')";

  /** What the values of {@code in_flight} stand for. */
  List<JobProgress.Open> OPEN =
      List.of(JobProgress.Open.NONE, JobProgress.Open.NEXT, JobProgress.Open.EARLIER);

  /** Gives 0 for NULL. */
  long number(String column);

  @Nullable String text(String column);

  byte @Nullable [] bytes(String column);

  default long serial() {
    return number("serial");
  }

  /** Puts the two lists of columns in place of <code>{status}</code> and <code>{claimed}</code>. */
  static String withColumns(String sql) {
    return sql.replace("{status}", STATUS).replace("{claimed}", CLAIMED);
  }

  default String decoded(String column) {
    return StoredText.decode(requireNonNullElse(text(column), ""));
  }

  default List<String> history() {
    return StoredText.decodeLines(requireNonNullElse(text("history"), ""));
  }

  private List<String> errors() {
    return StoredText.decodeLines(requireNonNullElse(text("errors"), ""));
  }

  private JobLabels labels() {
    return JobLabels.decode(requireNonNullElse(bytes("labels"), new byte[0]));
  }

  private JobProgress.Open open() {
    return OPEN.get((int) number("in_flight"));
  }

  /**
   * A running job has no message of its own, so that column says why it waits. Older releases pass
   * it over, and clear it when they write.
   */
  private WaitReason reason() {
    return WaitReason.of(number("code") == 0 ? text("message") : null);
  }

  private JobHeader header() {
    return new JobHeader(
        serial(), decoded("id"), labels(), decoded("target"), number("started_at"));
  }

  default JobRecord status(byte @Nullable [] result) {
    JobState state = JobState.of(text("state"));
    boolean isRunning = state == JobState.RUNNING;
    // Of an aborted job too, since the request may have arrived.
    boolean isSending = open() == JobProgress.Open.NEXT;
    boolean isWaiting = isRunning && (number("ready_at") != 0 || number("due_at") > number("now"));
    Refusal failure =
        number("code") == 0 ? null : new Refusal((int) number("code"), decoded("message"));
    return new JobRecord(
        header(),
        state,
        (int) number("attempts") + (isSending ? 1 : 0),
        errors(),
        // A job that is put off until its deadline has no known turn.
        isWaiting && number("due_at") < number("deadline_at") ? number("due_at") : 0,
        reason(),
        failure,
        number("result_bytes"),
        result,
        number("result_dropped") != 0);
  }

  /** Reads {@code result} too, as {@link JobStore#find} asks. */
  default @Nullable JobRecord found(long ticket) {
    return ticket == 0 || ticket == labels().ticket() ? status(bytes("result")) : null;
  }

  default ClaimedJob claimed() {
    long now = number("now");
    JobProgress progress =
        new JobProgress(
            (int) number("attempts"),
            errors(),
            number("last_wait"),
            number("due_at") - now,
            open(),
            (int) number("takeovers"),
            reason());
    return new ClaimedJob(
        header(),
        number("weight"),
        requireNonNullElse(bytes("job"), new byte[0]),
        progress,
        now - number("started_at"),
        number("deadline_at") - now);
  }

  default DurableStore.Aborted aborted(boolean held) {
    return new DurableStore.Aborted(status(null), number("now") - number("started_at"), held);
  }

  /** Reads {@code aborted} and {@code reason} too, which are the notice's own. */
  default DurableStore.Notice notice() {
    return new DurableStore.Notice(
        number("aborted"), decoded("reason"), text("id") == null ? null : aborted(true));
  }

  default DurableStore.Head head() {
    return new DurableStore.Head(
        decoded("target"), number("ready_at") - number("now"), number("weight"));
  }

  /** Reads a row of {@link #COUNTS}. */
  default JobCounts counts() {
    return new JobCounts(
        number("all_running"),
        number("all_failed"),
        0,
        0,
        0,
        List.of(new JobCounts.OfTarget(decoded("target"), number("running"), number("failed"))));
  }

  /** Joins the rows of {@link #COUNTS}. */
  static JobCounts join(List<JobCounts> rows) {
    JobCounts totals = rows.isEmpty() ? JobCounts.NONE : rows.get(0);
    return new JobCounts(
        totals.running(),
        totals.failed(),
        0,
        0,
        0,
        rows.stream().flatMap(row -> row.targets().stream()).toList());
  }

  /**
   * Returns the values of {@code state, attempts, errors, last_wait, in_flight, takeovers, code,
   * message, result_bytes, result_dropped}.
   */
  static List<@Nullable Object> valuesOf(JobUpdate update) {
    JobProgress progress = update.progress();
    JobEnding ending = update.ending();
    Refusal failure = ending == null ? null : ending.failure();
    return Arrays.asList(
        update.state().word(),
        (long) progress.attempts(),
        StoredText.encodeLines(progress.errors()),
        progress.lastWaitMillis(),
        (long) OPEN.indexOf(progress.open()),
        (long) progress.takeovers(),
        failure == null ? 0L : failure.code(),
        failure == null ? progress.reason().word() : StoredText.encode(failure.text()),
        ending == null || ending.result() == null ? 0L : ending.result().length,
        ending != null && ending.resultDropped() ? 1L : 0L);
  }

  /**
   * Returns the assignments that make a failed job new, with as long to its deadline as it first
   * had.
   */
  static String startOver(String now) {
    return "state = 'running', owner = NULL, deadline_at = deadline_at - started_at + "
        + now
        + ", started_at = "
        + now
        + ", due_at = "
        + now
        + ", ready_at = "
        + now
        + ", expires_at = NULL, attempts = 0, errors = '', last_wait = 0, in_flight = 0, takeovers = 0, code = 0, message = NULL, result_bytes = 0, result_dropped = 0";
  }

  /** Refuses tables that a later release has written. */
  static void checkFormat(long format) {
    if (format != DurableStore.FORMAT) {
      throw new IllegalStateException(
          "it has format "
              + format
              + ", and this release of vertx-retry reads only format "
              + DurableStore.FORMAT
              + ". Nothing was changed");
    }
  }

  static <T extends @Nullable Object> @Nullable T first(List<T> rows) {
    return rows.isEmpty() ? null : rows.get(0);
  }
}
