package io.vertxretry.service.internal.store.sqlite;

import io.vertx.core.Completable;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobRow;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.StoredText;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Jobs in a SQLite file. Only one process can have it open, so a lease lasts until it is given up
 * or the file is opened anew, and the database's clock is this process's.
 */
public final class SqliteStore implements DurableStore {
  private static final String FREE = "UPDATE vertx_retry_jobs SET owner = NULL, ready_at = due_at";
  private static final String NOT_EXPIRED = "(expires_at IS NULL OR expires_at > ?)";

  // SQLite rewrites the entry of each index whose column is set, even to the value that it had.
  private static final String SAVE =
      "UPDATE vertx_retry_jobs SET attempts = ?2, errors = ?3, last_wait = ?4, in_flight = ?5, takeovers = ?6, code = ?7, message = ?8, result_bytes = ?9, result_dropped = ?10, due_at = ?11";
  private static final String FENCE = " WHERE serial = ?12 AND owner = ?13";

  private final Context context;
  private final SqliteFile file;
  private final long service;

  private SqliteStore(Context context, SqliteFile file, long service) {
    this.context = context;
    this.file = file;
    this.service = service;
  }

  public static Future<DurableStore> open(Context context, Path path, String address) {
    return Contexts.blocking(context, () -> openFile(path))
        .compose(
            file -> {
              SqliteStore unnamed = new SqliteStore(context, file, 0);
              return unnamed
                  .run(
                      sql -> {
                        sql.update(
                            "INSERT OR IGNORE INTO vertx_retry_services (address) VALUES (?)",
                            StoredText.encode(address));
                        return sql.number(
                            "SELECT service AS n FROM vertx_retry_services WHERE address = ?",
                            StoredText.encode(address));
                      })
                  .<DurableStore>map(service -> new SqliteStore(context, file, service))
                  .recover(
                      error -> unnamed.close().transform(closed -> Future.failedFuture(error)));
            });
  }

  private static SqliteFile openFile(Path path) throws IOException {
    try {
      return SqliteFile.open(path);
    } catch (SQLException refused) {
      throw new IOException(
          refused.getErrorCode() == 5
              ? "the file is in use by another process (it is locked)"
              : refused.getMessage(),
          refused);
    }
  }

  private <T extends @Nullable Object> Future<T> run(SqliteFile.Work<T> work) {
    Promise<T> done = Contexts.promise(context);
    Completable<T> answer =
        (result, error) ->
            done.complete(
                result,
                error == null
                    ? null
                    : new Refusal(
                        Refusal.UNAVAILABLE,
                        "the store failed: "
                            + Check.oneLine(String.valueOf(error.getMessage()), 200)));
    try {
      file.run(work, answer);
    } catch (RejectedExecutionException closed) {
      answer.fail(new IllegalStateException("it is closed"));
    }
    return done.future();
  }

  private static long now() {
    return System.currentTimeMillis();
  }

  private long unfinished(Statements sql) throws SQLException {
    return sql.number(
        "SELECT unfinished AS n FROM vertx_retry_services WHERE service = ?", service);
  }

  private void count(Statements sql, long change) throws SQLException {
    if (change != 0) {
      sql.update(
          "UPDATE vertx_retry_services SET unfinished = unfinished + ? WHERE service = ?",
          change,
          service);
    }
  }

  @Override
  public Future<Void> join(long owner) {
    return run(sql -> sql.update("INSERT OR IGNORE INTO vertx_retry_nodes VALUES (?)", owner))
        .mapEmpty();
  }

  @Override
  public Future<Boolean> renew(long owner) {
    return run(
        sql ->
            sql.number("SELECT count(*) AS n FROM vertx_retry_nodes WHERE owner = ?", owner) > 0);
  }

  @Override
  public Future<Void> leave(long owner) {
    return run(sql ->
            sql.update(FREE + " WHERE owner = ?", owner)
                + sql.update("DELETE FROM vertx_retry_nodes WHERE owner = ?", owner))
        .mapEmpty();
  }

  @Override
  public Future<List<Long>> insert(long owner, List<NewJob> jobs, int maxJobs) {
    return run(
        sql -> {
          long room = maxJobs - unfinished(sql);
          long last =
              sql.number("SELECT seq AS n FROM sqlite_sequence WHERE name = 'vertx_retry_jobs'");
          long added = 0;
          List<Long> serials = new ArrayList<>();
          for (NewJob job : jobs) {
            if (added >= room) {
              serials.add(FULL);
            } else if (add(sql, last + added + 1, owner, job)
                || (deleteEnded(sql, job.id()) && add(sql, last + added + 1, owner, job))) {
              serials.add(last + ++added);
            } else {
              serials.add(ID_TAKEN);
            }
          }
          count(sql, added);
          return serials;
        });
  }

  private boolean add(Statements sql, long serial, long owner, NewJob job) throws SQLException {
    long now = now();
    return sql.update(
                "INSERT OR IGNORE INTO vertx_retry_jobs (serial, service, id, job_group, target, labels, weight, owner, started_at, deadline_at, due_at, ready_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                serial,
                service,
                StoredText.encode(job.id()),
                StoredText.encodeOrNull(job.labels().group()),
                StoredText.encode(job.target()),
                job.labels().encode(),
                job.weight(),
                job.held() ? owner : null,
                now,
                now + job.deadlineMillis(),
                now,
                job.held() ? null : now)
            > 0
        && sql.update(
                "INSERT OR REPLACE INTO vertx_retry_bodies (serial, job) VALUES (?, ?)",
                serial,
                job.json())
            > 0;
  }

  private boolean deleteEnded(Statements sql, String id) throws SQLException {
    long serial =
        sql.number(
            "SELECT serial AS n FROM vertx_retry_jobs WHERE service = ? AND id = ? AND state <> 'running'",
            service,
            StoredText.encode(id));
    return delete(sql, serial);
  }

  private static boolean delete(Statements sql, long serial) throws SQLException {
    sql.update("DELETE FROM vertx_retry_bodies WHERE serial = ?", serial);
    return sql.update("DELETE FROM vertx_retry_jobs WHERE serial = ?", serial) > 0;
  }

  @Override
  public Future<Set<Long>> save(long owner, List<JobUpdate> updates) {
    return run(
        sql -> {
          Set<Long> saved = new HashSet<>();
          long ended = 0;
          for (JobUpdate update : updates) {
            if (write(sql, owner, update)) {
              saved.add(update.serial());
              ended += update.ending() == null ? 0 : 1;
            }
          }
          count(sql, -ended);
          return saved;
        });
  }

  /** A commit here is never in doubt, so an ending lets go of its owner at once. */
  private static boolean write(Statements sql, long owner, JobUpdate update) throws SQLException {
    List<@Nullable Object> values = new ArrayList<>(JobRow.valuesOf(update));
    Collections.addAll(values, now() + update.progress().dueInMillis(), update.serial(), owner);
    JobEnding ending = update.ending();
    if (ending == null) {
      return sql.update(
              update.released() ? SAVE + ", owner = NULL, ready_at = ?11" + FENCE : SAVE + FENCE,
              values.toArray())
          > 0;
    }
    values.add(now() + ending.keepMillis());
    if (sql.update(SAVE + ", state = ?1, owner = NULL, expires_at = ?14" + FENCE, values.toArray())
        == 0) {
      return false;
    }
    sql.update(
        "UPDATE vertx_retry_bodies SET result = ?, job = CASE WHEN ? THEN job END WHERE serial = ?",
        ending.result(),
        ending.state() == JobState.FAILED,
        update.serial());
    return true;
  }

  @Override
  public Future<@Nullable JobRecord> find(String id) {
    return run(sql ->
            sql.query(
                "SELECT "
                    + JobRow.STATUS
                    + ", (SELECT result FROM vertx_retry_bodies b WHERE b.serial = j.serial AND j.result_bytes BETWEEN 1 AND ?) AS result FROM vertx_retry_jobs j WHERE service = ? AND id = ? AND "
                    + NOT_EXPIRED,
                row -> row.status(row.bytes("result")),
                JobRecord.SHORT_RESULT,
                service,
                StoredText.encode(id),
                now()))
        .map(found -> found.isEmpty() ? null : found.get(0));
  }

  @Override
  public Future<byte @Nullable []> result(long serial) {
    return run(sql ->
            sql.query(
                "SELECT result FROM vertx_retry_bodies WHERE serial = ?",
                row -> row.bytes("result"),
                serial))
        .map(found -> found.isEmpty() ? null : found.get(0));
  }

  @Override
  public Future<List<Head>> heads(String after, int limit) {
    return run(
        sql -> {
          List<Head> heads = new ArrayList<>();
          int before = -1;
          while (heads.size() > before && heads.size() < limit) {
            before = heads.size();
            heads.addAll(
                sql.query(
                    "SELECT target, ready_at, weight, ? AS now FROM vertx_retry_jobs INDEXED BY vertx_retry_waiting WHERE service = ? AND target > ? AND ready_at IS NOT NULL ORDER BY target, ready_at LIMIT 1",
                    JobRow::head,
                    now(),
                    service,
                    StoredText.encode(heads.isEmpty() ? after : heads.get(before - 1).target())));
          }
          return heads;
        });
  }

  @Override
  public Future<List<ClaimedJob>> claim(long owner, List<Claim> claims, long horizonMillis) {
    return run(
        sql -> {
          List<ClaimedJob> claimed = new ArrayList<>();
          for (Claim claim : claims) {
            long room = claim.weight();
            for (long[] job :
                sql.query(
                    "SELECT serial, weight FROM vertx_retry_jobs INDEXED BY vertx_retry_waiting WHERE service = ? AND target = ? AND ready_at <= ? ORDER BY ready_at LIMIT ?",
                    row -> new long[] {row.number("serial"), row.number("weight")},
                    service,
                    StoredText.encode(claim.target()),
                    now() + horizonMillis,
                    claim.count())) {
              room -= job[1];
              if (room >= 0) {
                sql.update(
                    "UPDATE vertx_retry_jobs SET owner = ?, ready_at = NULL WHERE serial = ?",
                    owner,
                    job[0]);
                claimed.addAll(
                    sql.query(
                        "SELECT "
                            + JobRow.CLAIMED
                            + ", job, ? AS now FROM vertx_retry_jobs LEFT JOIN vertx_retry_bodies USING (serial) WHERE serial = ?",
                        JobRow::claimed,
                        now(),
                        job[0]));
              }
            }
          }
          return claimed;
        });
  }

  @Override
  public Future<Void> releaseAllBut(long owner, Set<Long> serials) {
    return run(sql ->
            sql.update(
                FREE + " WHERE owner = ? AND serial NOT IN (SELECT value FROM json_each(?))",
                owner,
                serials.toString()))
        .mapEmpty();
  }

  @Override
  public Future<Void> reap(long owner) {
    return run(sql ->
            sql.update(
                    "UPDATE vertx_retry_jobs INDEXED BY vertx_retry_held SET owner = NULL, ready_at = due_at, takeovers = takeovers + 1 WHERE owner IS NOT NULL AND owner NOT IN (SELECT owner FROM vertx_retry_nodes)")
                + sql.update(
                    "UPDATE vertx_retry_aborts SET holder = ? WHERE service = ? AND holder NOT IN (SELECT owner FROM vertx_retry_nodes)",
                    owner,
                    service))
        .mapEmpty();
  }

  @Override
  public Future<List<Aborted>> abort(
      boolean byId, String name, String message, long keepMillis, int limit) {
    return run(
        sql -> {
          List<Aborted> aborted = new ArrayList<>();
          String which =
              byId ? "vertx_retry_by_id WHERE id = ?" : "vertx_retry_by_group WHERE job_group = ?";
          for (long serial :
              sql.query(
                  "SELECT serial FROM vertx_retry_jobs INDEXED BY "
                      + which
                      + " AND service = ? AND state = 'running' LIMIT ?",
                  row -> row.number("serial"),
                  StoredText.encode(name),
                  service,
                  limit)) {
            boolean held =
                sql.update(
                        "INSERT OR REPLACE INTO vertx_retry_aborts SELECT serial, service, owner, ? FROM vertx_retry_jobs WHERE serial = ? AND owner IS NOT NULL",
                        StoredText.encode(message),
                        serial)
                    > 0;
            sql.update("DELETE FROM vertx_retry_bodies WHERE serial = ?", serial);
            aborted.addAll(
                sql.query(
                    "UPDATE vertx_retry_jobs SET state = 'aborted', owner = NULL, ready_at = NULL, code = ?, message = ?, expires_at = ? WHERE serial = ? RETURNING "
                        + JobRow.STATUS
                        + ", labels, started_at, ? AS now",
                    row -> row.aborted(held),
                    Refusal.ABORTED,
                    StoredText.encode(message),
                    now() + keepMillis,
                    serial,
                    now()));
          }
          count(sql, -aborted.size());
          return aborted;
        });
  }

  @Override
  public Future<List<Notice>> notices(long owner, Set<Long> done, int limit) {
    return run(
        sql -> {
          for (long serial : done) {
            sql.update("DELETE FROM vertx_retry_aborts WHERE aborted = ?", serial);
          }
          return sql.query(
              "SELECT aborted, reason, "
                  + JobRow.STATUS
                  + ", labels, started_at, ? AS now FROM vertx_retry_aborts LEFT JOIN vertx_retry_jobs ON serial = aborted WHERE holder = ? LIMIT ?",
              JobRow::notice,
              now(),
              owner,
              limit);
        });
  }

  @Override
  public Future<Integer> prune(int limit) {
    return run(
        sql -> {
          List<Long> expired =
              sql.query(
                  "SELECT serial FROM vertx_retry_jobs WHERE expires_at <= ? LIMIT ?",
                  row -> row.number("serial"),
                  now(),
                  limit);
          for (long serial : expired) {
            delete(sql, serial);
          }
          return expired.size();
        });
  }

  @Override
  public Future<List<JobRecord>> list(
      List<JobState> states, @Nullable String group, long after, int limit) {
    String which =
        group == null
            ? "vertx_retry_by_state WHERE ? IS NULL"
            : "vertx_retry_by_group WHERE job_group = ?";
    return run(
        sql -> {
          List<JobRecord> found = new ArrayList<>();
          for (JobState state : states) {
            found.addAll(
                sql.query(
                    "SELECT "
                        + JobRow.STATUS
                        + " FROM vertx_retry_jobs INDEXED BY "
                        + which
                        + " AND service = ? AND state = ? AND serial > ? AND "
                        + NOT_EXPIRED
                        + " ORDER BY serial LIMIT ?",
                    row -> row.status(null),
                    StoredText.encodeOrNull(group),
                    service,
                    state.word(),
                    after,
                    now(),
                    limit));
          }
          return found.stream()
              .sorted(Comparator.comparingLong(JobRecord::serial))
              .limit(limit)
              .toList();
        });
  }

  @Override
  public Future<Redrive> redrive(String id, int maxJobs) {
    return run(
        sql -> {
          List<JobRecord> found =
              sql.query(
                  "SELECT "
                      + JobRow.STATUS
                      + " FROM vertx_retry_jobs WHERE service = ? AND id = ? AND "
                      + NOT_EXPIRED,
                  row -> row.status(null),
                  service,
                  StoredText.encode(id),
                  now());
          if (found.isEmpty() || found.get(0).state() != JobState.FAILED) {
            return found.isEmpty() ? Redrive.UNKNOWN : Redrive.NOT_FAILED;
          }
          if (unfinished(sql) >= maxJobs) {
            return Redrive.FULL;
          }
          sql.update(
              "UPDATE vertx_retry_jobs SET " + JobRow.startOver("?1") + " WHERE serial = ?2",
              now(),
              found.get(0).serial());
          sql.update(
              "UPDATE vertx_retry_bodies SET result = NULL WHERE serial = ?",
              found.get(0).serial());
          count(sql, 1);
          return Redrive.STARTED;
        });
  }

  @Override
  public Future<Void> close() {
    return Contexts.blocking(
        context,
        () -> {
          file.close();
          return null;
        });
  }
}
