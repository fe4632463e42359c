package io.vertxretry.service.internal.store.postgres;

import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.config.PostgresUri;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Store;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Runs each statement of the hot path under EXPLAIN, on a burst of jobs that the statistics may
 * know nothing of.
 */
class PlansTest extends Rig {
  private static final int ROWS = 24_000;
  private static final long OWNER = 7;

  /** A statement here touches a few rows. Walking the smallest index takes more pages than this. */
  private static final int MOST_PAGES = 60;

  private enum Statistics {
    NONE,
    EMPTY,
    EMPTIED,
    FULL
  }

  private final List<String> scans = new ArrayList<>();
  private Context context;
  private String location;
  private PgLink link;

  private <T> T ask(Supplier<Future<T>> question) {
    return result(Futures.submit(context, question));
  }

  /** Of three jobs, one waits, one is held and one has succeeded. */
  private void fill() {
    Store.sql(
        location,
"""
INSERT INTO vertx_retry_jobs (service, id, job_group, target, labels, job, weight, state, owner,
  started_at, deadline_at, due_at, ready_at, expires_at)
SELECT 1, 'j' || n, 'g' || n %% 2, 't' || n %% 2, '', convert_to(repeat('x', 900), 'UTF8'), 1,
  CASE n %% 3 WHEN 2 THEN 'succeeded' ELSE 'running' END, CASE WHEN n %% 3 > 0 THEN %d END,
  n, 9e15, n, CASE n %% 3 WHEN 0 THEN n END, CASE n %% 3 WHEN 2 THEN 9e15 END
FROM generate_series(1, %d) n"""
            .formatted(OWNER, ROWS));
  }

  private void explain(String name, String sql, Object... values) {
    explainBatch(name, sql, 0, values);
  }

  private void explainBatch(String name, String sql, int rows, Object[] values) {
    List<String> plan =
        ask(
            () ->
                link.query(
                    "EXPLAIN (ANALYZE, BUFFERS, TIMING OFF) " + sql,
                    row -> row.text("QUERY PLAN"),
                    values));
    Matcher scan =
        Pattern.compile(
                "Scan [^\\n]*on vertx_retry_jobs[^\\n]*(?:\\n(?! *(?:->|Buffers))[^\\n]*)*\\n *Buffers: shared(?: hit=(\\d+))?(?: read=(\\d+))?")
            .matcher(String.join("\n", plan));
    while (scan.find()) {
      if (Stream.of(scan.group(1), scan.group(2))
              .filter(Objects::nonNull)
              .mapToInt(Integer::parseInt)
              .sum()
          > MOST_PAGES + 5 * rows) {
        scans.add(name + ": " + scan.group());
      }
    }
    assertThat(String.join("\n", plan)).contains("vertx_retry_jobs").doesNotContain("JIT:");
  }

  /**
   * EXPLAIN plans anew. So its plans are the store's only if no plan is kept from an empty table.
   */
  private void assertNoPlanIsKept() {
    for (int i = 0; i < 10; i++) {
      ask(() -> link.update(PgStatements.JOB, 1));
    }
    assertThat(
            ask(
                () ->
                    link.query(
                        "SELECT generic_plans FROM pg_prepared_statements WHERE statement = $1",
                        row -> row.number("generic_plans"),
                        PgStatements.JOB)))
        .containsExactly(0L);
  }

  private static List<NewJob> jobs(String... ids) {
    return Stream.of(ids)
        .map(
            id ->
                new NewJob(
                    id,
                    new JobLabels("g0", null, null, 0, false),
                    "t0",
                    1,
                    1000,
                    new byte[1],
                    true,
                    true))
        .toList();
  }

  @ParameterizedTest
  @EnumSource(Statistics.class)
  void noStatementScansTheTable(Statistics statistics, @TempDir Path directory) throws Exception {
    location = Store.POSTGRES.create(directory);
    context = Contexts.unmanaged(vertx);
    link = new PgLink(context, PgOptions.read(vertx, PostgresUri.parse(location)));
    ask(() -> PgSchema.prepare(link, "jobs").compose(service -> PgSchema.extend(link, true)));
    Store.sql(
        location,
        "ALTER TABLE vertx_retry_jobs SET (autovacuum_enabled = off); INSERT INTO vertx_retry_nodes VALUES ("
            + OWNER
            + ", 9e15)");
    if (statistics == Statistics.EMPTIED) {
      fill();
      Store.sql(
          location,
          "DELETE FROM vertx_retry_jobs WHERE serial < "
              + (ROWS - 20)
              + "; UPDATE vertx_retry_jobs SET id = 'old' || id");
    }
    if (statistics == Statistics.EMPTY || statistics == Statistics.EMPTIED) {
      Store.sql(location, "VACUUM ANALYZE vertx_retry_jobs");
    }
    fill();
    if (statistics == Statistics.FULL) {
      Store.sql(location, "ANALYZE vertx_retry_jobs");
    }
    Long[] held =
        Store.sql(
                location,
                "SELECT serial FROM vertx_retry_jobs WHERE id IN ('j19000', 'j19003', 'j19006')")
            .stream()
            .map(Long::valueOf)
            .toArray(Long[]::new);
    Object few = held;

    explain("INSERT", PgStatements.INSERT, PgBatches.newJobs(1, OWNER, jobs("a", "b", "c")));
    explain("REPLACE", PgStatements.REPLACE, PgBatches.newJobs(1, OWNER, jobs("j2", "j5")));
    explain(
        "TAKE_FROM_OUTBOX",
        PgStatements.TAKE_FROM_OUTBOX,
        Stream.concat(
                Stream.of(PgBatches.newJobs(1, 0, jobs("j8", "d"))),
                Stream.of(
                    new Long[] {1L, 2L},
                    Store.sql(
                            location,
                            "INSERT INTO vertx_retry_outbox (job) VALUES (''), ('') RETURNING address")
                        .get(0)))
            .toArray());
    explain(
        "TAKEN_IDS",
        PgStatements.TAKEN_IDS,
        1,
        new String[] {"j1", "j4"},
        new Boolean[] {true, false});
    for (int size : List.of(1, 3, 200)) {

      List<JobUpdate> updates =
          IntStream.range(0, size)
              .mapToObj(
                  i -> new JobUpdate(held[0] - 3L * i, JobProgress.NONE, null, null, List.of("{}")))
              .toList();
      explainBatch(
          "SAVE of " + size,
          PgStatements.save(true, true),
          size,
          PgBatches.updates(OWNER, updates));
    }
    explain("ENDED_BY", PgStatements.ENDED_BY, OWNER, few);
    explain("FIRST_DUE", PgStatements.FIRST_DUE, 1, 1000, 5);
    explain("HEADS", PgStatements.HEADS, 1, "", 5);
    explain(
        "CLAIM",
        PgStatements.CLAIM,
        PgBatches.claims(
            1,
            OWNER,
            1000,
            List.of(
                new DurableStore.Claim("t1", 3, 100),
                new DurableStore.Claim("rare", 3, 100),
                new DurableStore.Claim(DurableStore.OVERDUE, 3, 100))));
    explain("CLAIMED", PgStatements.CLAIMED, OWNER, few);
    explain("DUE_AMONG", PgStatements.DUE_AMONG, few);
    explain("FIND", PgStatements.FIND, 1, "j19000", 512);
    Store.sql(
        location,
        "INSERT INTO vertx_retry_aborts SELECT serial, 1, owner, '' FROM vertx_retry_jobs WHERE id IN ('j22000', 'j22003')");
    explain("NOTICES", PgStatements.NOTICES, OWNER, few, 5);
    explain("REAP", PgStatements.REAP, 1, OWNER, 5);
    explain("PRUNE", PgStatements.PRUNE, 5);
    explain("WAKE", PgStatements.WAKE, few);
    explain("MAKE_DUE", PgStatements.MAKE_DUE, few);
    explain("RELEASE", PgStatements.RELEASE, OWNER, few);
    explain("ABORT", PgStatements.ABORT, 1, few, 499, "", 1000, true);
    explain("REDRIVE", PgStatements.REDRIVE, few);
    explain("RESEND", PgStatements.RESEND, few);
    explain("DELETE", PgStatements.DELETE, few);
    for (JobQuery query :
        List.of(
            JobQuery.ALL,
            JobQuery.of("j19001"),
            new JobQuery(null, null, List.of("rare"), JobQuery.ALL.states()),
            new JobQuery(null, "rare", List.of(), JobQuery.ALL.states()),
            new JobQuery(null, "g0", List.of(), JobQuery.ALL.states()).listed(true),
            new JobQuery(null, "g0", List.of(), JobQuery.ALL.states(), 1_000, 12_000, false, false)
                .listed(true))) {
      explain(
          "list " + query,
          PgStatements.list(query),
          1,
          query.states().stream().map(JobState::word).toArray(String[]::new),
          0L,
          3,
          query.id(),
          query.group(),
          query.targets().isEmpty() ? new String[] {""} : query.targets().toArray(String[]::new),
          query.since(),
          query.until());
    }
    assertNoPlanIsKept();
    ask(link::close);

    assertThat(scans).isEmpty();
  }
}
