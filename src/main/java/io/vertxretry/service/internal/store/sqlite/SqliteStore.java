package io.vertxretry.service.internal.store.sqlite;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Completable;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobCounts;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobRow;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.LimitsTable;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.StoredText;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Jobs in a SQLite file. Only one process can have it open, so a lease lasts until it is given up
 * or the file is opened anew, and the database's clock is this process's.
 */
public final class SqliteStore implements DurableStore, LimitsTable.Sql {
  private final Context context;
  private final SqliteFile file;
  private final long service;
  private final boolean keepsHistory;
  private final int maxJobs;
  private final Set<Long> owners = new HashSet<>();

  private SqliteStore(Context context, SqliteFile file, long service, ServiceConfig config) {
    this.keepsHistory = config.retention().keepsHistory();
    this.maxJobs = config.maxJobs();
    this.context = context;
    this.file = file;
    this.service = service;
  }

  public static Future<DurableStore> open(Context context, ServiceConfig config) {
    Path path = Path.of(config.store().path());
    String address = StoredText.encode(config.address());
    return Contexts.blocking(context, () -> openFile(path))
        .compose(
            file -> {
              SqliteStore unnamed = new SqliteStore(context, file, 0, config);
              return unnamed
                  .run(
                      sql -> {
                        if (unnamed.keepsHistory) {
                          SqliteSchema.addHistory(sql);
                        }
                        sql.update(SqliteQueries.ADD_SERVICE, address);
                        return sql.number(SqliteQueries.SERVICE, address);
                      })
                  .<DurableStore>map(service -> new SqliteStore(context, file, service, config))
                  .recover(
                      error -> unnamed.close().transform(closed -> Future.failedFuture(error)));
            });
  }

  private static SqliteFile openFile(Path path) throws IOException {
    try {
      return SqliteFile.open(path);
    } catch (SQLException refused) {
      throw new IOException(
          refused.getErrorCode() == 5 ? ProcessLock.IN_USE : refused.getMessage(), refused);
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
    return sql.number(SqliteQueries.UNFINISHED, service);
  }

  private void count(Statements sql, long change) throws SQLException {
    if (change != 0) {
      sql.update(SqliteQueries.COUNT, change, service);
    }
  }

  @Override
  public Future<Void> join(long owner) {
    owners.add(owner);
    file.liveOwners.add(owner);
    return Future.succeededFuture();
  }

  @Override
  public Future<Renewal> renew(long owner) {
    return run(
        sql ->
            new Renewal(
                file.liveOwners.contains(owner),
                sql.query(SqliteQueries.ABORTED, JobRow::serial, owner)));
  }

  @Override
  public Future<Void> leave(long owner) {
    return run(sql -> sql.update(SqliteQueries.RELEASE_ALL, owner))
        .andThen(done -> file.liveOwners.remove(owner))
        .mapEmpty();
  }

  @Override
  public Future<List<Added>> insert(long owner, List<NewJob> jobs) {
    return run(sql -> insert(sql, owner, jobs, maxJobs - unfinished(sql)));
  }

  private List<Added> insert(Statements sql, long owner, List<NewJob> jobs, long room)
      throws SQLException {
    long now = now();
    long last = sql.number(SqliteQueries.LAST_SERIAL);
    long added = 0;
    List<Long> serials = new ArrayList<>();
    for (NewJob job : jobs) {
      long serial = last + added + 1;
      boolean isAdded = added < room && add(sql, serial, owner, job, now);
      boolean isTaken = !isAdded && isTaken(sql, job, added < room);
      if (isAdded || (!isTaken && added < room && add(sql, serial, owner, job, now))) {
        sql.update(SqliteQueries.INSERT_BODY, serial, job.json());
        serials.add(serial);
        added++;
      } else {
        serials.add(isTaken ? ID_TAKEN : FULL);
      }
    }
    count(sql, added);
    return serials.stream().map(serial -> new Added(serial, now)).toList();
  }

  private boolean add(Statements sql, long serial, long owner, NewJob job, long now)
      throws SQLException {
    return sql.update(
            SqliteQueries.INSERT,
            serial,
            service,
            StoredText.encode(job.id()),
            StoredText.encodeOrNull(job.labels().group()),
            StoredText.encode(job.target()),
            job.labels().encode(),
            job.weight(),
            job.held() ? owner : null,
            now,
            job.deadlineMillis())
        > 0;
  }

  /**
   * Tells whether another job keeps the id. One that yields it is deleted, if the new job has room.
   */
  private boolean isTaken(Statements sql, NewJob job, boolean hasRoom) throws SQLException {
    for (Map.Entry<Long, Boolean> other :
        sql.query(
            SqliteQueries.HOLDER_OF_ID,
            row -> Map.entry(row.serial(), row.number("yields") != 0),
            job.replacesEnded(),
            now(),
            service,
            StoredText.encode(job.id()))) {
      if (!other.getValue()) {
        return true;
      }
      if (hasRoom) {
        delete(sql, other.getKey());
      }
    }
    return false;
  }

  private static boolean delete(Statements sql, long serial) throws SQLException {
    sql.update(SqliteQueries.DELETE_BODY, serial);
    return sql.update(SqliteQueries.DELETE, serial) > 0;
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
              addHistory(sql, update);
              ended += update.ending() == null ? 0 : 1;
            }
          }
          count(sql, -ended);
          return saved;
        });
  }

  private static void addHistory(Statements sql, JobUpdate update) throws SQLException {
    if (!update.history().isEmpty()) {
      List<String> all = new ArrayList<>(history(sql, update.serial()));
      all.addAll(update.history());
      sql.update(
          SqliteQueries.SET_HISTORY,
          StoredText.encodeLines(all.subList(Math.max(0, all.size() - HISTORY), all.size())),
          update.serial());
    }
  }

  private static List<String> history(Statements sql, long serial) throws SQLException {
    return requireNonNullElse(
        JobRow.first(sql.query(SqliteQueries.HISTORY, JobRow::history, serial)), List.of());
  }

  @Override
  public Future<List<String>> history(long serial) {
    if (!keepsHistory) {
      throw DurableStore.noHistory();
    }
    return run(sql -> history(sql, serial));
  }

  private boolean write(Statements sql, long owner, JobUpdate update) throws SQLException {
    List<@Nullable Object> values = new ArrayList<>(JobRow.valuesOf(update));
    Collections.addAll(values, now() + update.progress().dueInMillis(), update.serial(), owner);
    JobEnding ending = update.ending();
    if (update.releasedForMillis() != null) {
      values.add(now() + update.releasedForMillis());
      return sql.update(SqliteQueries.SAVE_AND_RELEASE, values.toArray()) > 0;
    }
    if (ending == null) {
      return sql.update(SqliteQueries.SAVE, values.toArray()) > 0;
    }
    values.add(now() + ending.keepMillis());
    boolean ended = sql.update(SqliteQueries.END, values.toArray()) > 0;
    if (ended) {
      sql.update(
          SqliteQueries.SET_RESULT,
          ending.result(),
          keepsHistory || ending.state() == JobState.FAILED,
          update.serial());
    }
    return ended;
  }

  @Override
  public Future<@Nullable JobRecord> find(String id, long ticket) {
    return run(sql -> find(sql, id, ticket)).map(JobRow::first);
  }

  private List<@Nullable JobRecord> find(Statements sql, String id, long ticket)
      throws SQLException {
    return sql.query(
        SqliteQueries.FIND,
        row -> row.found(ticket),
        JobRecord.SHORT_RESULT,
        service,
        StoredText.encode(id),
        now());
  }

  @Override
  public Future<byte @Nullable []> result(long serial) {
    return run(sql -> sql.query(SqliteQueries.RESULT, row -> row.bytes("result"), serial))
        .map(JobRow::first);
  }

  @Override
  public Future<List<Head>> heads(String after, int limit) {
    return run(
        sql -> {
          List<Head> heads = new ArrayList<>();
          String last = after;
          while (heads.size() < limit
              && heads.addAll(
                  sql.query(
                      SqliteQueries.NEXT_HEAD,
                      JobRow::head,
                      now(),
                      service,
                      StoredText.encode(last)))) {
            last = heads.get(heads.size() - 1).target();
          }
          return heads;
        });
  }

  @Override
  public Future<List<Head>> due(long horizonMillis, int limit) {
    return run(
        sql -> {
          List<Head> due =
              sql.query(
                  SqliteQueries.FIRST_DUE, JobRow::head, service, now(), horizonMillis, limit);
          due.addAll(sql.query(SqliteQueries.OVERDUE_HEAD, JobRow::head, service, now()));
          return due;
        });
  }

  @Override
  public Future<List<Long>> dueAmong(List<Long> serials) {
    return run(
        sql -> sql.query(SqliteQueries.DUE_AMONG, JobRow::serial, serials.toString(), now()));
  }

  @Override
  public Future<List<ClaimedJob>> claim(long owner, List<Claim> claims, long horizonMillis) {
    return run(
        sql -> {
          List<ClaimedJob> claimed = new ArrayList<>();
          for (Claim claim : claims) {
            for (long serial : due(sql, claim, horizonMillis)) {
              sql.update(SqliteQueries.CLAIM, owner, serial);
              claimed.addAll(sql.query(SqliteQueries.CLAIMED, JobRow::claimed, now(), serial));
            }
          }
          return claimed;
        });
  }

  private List<Long> due(Statements sql, Claim claim, long horizonMillis) throws SQLException {
    return claim.target().equals(OVERDUE)
        ? sql.query(
            SqliteQueries.OVERDUE, JobRow::serial, service, now(), claim.count(), claim.weight())
        : sql.query(
            SqliteQueries.DUE,
            JobRow::serial,
            service,
            StoredText.encode(claim.target()),
            now() + horizonMillis,
            claim.count(),
            claim.weight());
  }

  @Override
  public Future<List<Long>> ownedBy(long owner) {
    return run(sql -> sql.query(SqliteQueries.OWNED, JobRow::serial, owner));
  }

  /** A change to one job. It tells whether there was anything to change. */
  private interface Change {
    boolean apply(Statements sql, long serial) throws SQLException;
  }

  private Future<Integer> changeEach(List<Long> serials, Change change) {
    return run(
        sql -> {
          int changed = 0;
          for (long serial : serials) {
            changed += change.apply(sql, serial) ? 1 : 0;
          }
          return changed;
        });
  }

  @Override
  public Future<Void> release(long owner, List<Long> serials) {
    return changeEach(
            serials, (sql, serial) -> sql.update(SqliteQueries.RELEASE, owner, serial) > 0)
        .mapEmpty();
  }

  @Override
  public Future<Integer> reap(long owner, int limit) {
    return run(
        sql -> {
          String live = file.liveOwners.toString();
          sql.update(SqliteQueries.REAP_NOTICES, owner, service, live);
          return sql.update(SqliteQueries.REAP_JOBS, live, limit);
        });
  }

  @Override
  public Future<List<Aborted>> abort(List<Long> serials, String message, long keepMillis) {
    String reason = StoredText.encode(message);
    return run(
        sql -> {
          List<Aborted> aborted = new ArrayList<>();
          for (long serial : serials) {
            boolean held = sql.update(SqliteQueries.TELL_OWNER, reason, serial) > 0;
            if (aborted.addAll(
                    sql.query(
                        SqliteQueries.ABORT,
                        row -> row.aborted(held),
                        Refusal.ABORTED,
                        reason,
                        now() + keepMillis,
                        serial,
                        now()))
                && !keepsHistory) {
              sql.update(SqliteQueries.DELETE_BODY, serial);
            }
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
            sql.update(SqliteQueries.FORGET_NOTICE, serial);
          }
          return sql.query(SqliteQueries.NOTICES, JobRow::notice, now(), owner, limit);
        });
  }

  @Override
  public Future<Integer> prune(int limit) {
    return run(
        sql -> {
          List<Long> expired = sql.query(SqliteQueries.EXPIRED, JobRow::serial, now(), limit);
          for (long serial : expired) {
            delete(sql, serial);
          }
          return expired.size();
        });
  }

  @Override
  public Future<Void> maintain() {
    return run(SqliteFile::shrink).mapEmpty();
  }

  @Override
  public Future<List<JobRecord>> list(JobQuery query, long after, int limit) {
    String statement = SqliteQueries.list(query, keepsHistory);
    return run(
        sql -> {
          List<JobRecord> found = new ArrayList<>();
          for (JobState state : query.states()) {
            for (String target : query.targets().isEmpty() ? List.of("") : query.targets()) {
              found.addAll(
                  sql.query(
                      statement,
                      row -> row.status(null),
                      now(),
                      service,
                      state.word(),
                      after,
                      StoredText.encodeOrNull(query.id()),
                      StoredText.encodeOrNull(query.group()),
                      StoredText.encode(target),
                      limit,
                      query.since(),
                      query.until()));
            }
          }
          return found.stream().sorted(query.comparator()).limit(limit).toList();
        });
  }

  @Override
  public Future<byte @Nullable []> job(long serial) {
    return run(sql -> sql.query(SqliteQueries.JOB, row -> row.bytes("job"), serial))
        .map(JobRow::first);
  }

  @Override
  public Future<Integer> makeDue(List<Long> serials) {
    return changeEach(
        serials, (sql, serial) -> sql.update(SqliteQueries.MAKE_DUE, now(), serial) > 0);
  }

  @Override
  public Future<List<Head>> wake(List<Long> serials) {
    return run(
        sql -> {
          List<Head> woken = new ArrayList<>();
          for (long serial : serials) {
            woken.addAll(sql.query(SqliteQueries.WAKE, JobRow::head, now(), serial));
          }
          return woken;
        });
  }

  @Override
  public LimitsTable limits() {
    return new LimitsTable(this, this, service);
  }

  @Override
  public <T extends @Nullable Object> Future<List<T>> query(
      String statement, Function<JobRow, T> reader, @Nullable Object... values) {
    return run(sql -> sql.query(statement.replace('$', '?'), reader, values));
  }

  @Override
  public Future<Redriven> redrive(List<Long> serials, boolean isResend) {
    return run(
        sql -> {
          long room = Math.max(0, maxJobs - unfinished(sql));
          int started = 0;
          for (long serial : serials.stream().limit(room).toList()) {
            if (sql.update(isResend ? SqliteQueries.RESEND : SqliteQueries.REDRIVE, now(), serial)
                > 0) {
              sql.update(SqliteQueries.SET_RESULT, null, true, serial);
              // The notice of an abort would stop the job again.
              sql.update(SqliteQueries.FORGET_NOTICE, serial);
              started++;
            }
          }
          count(sql, started);
          return new Redriven(started, serials.size() > room);
        });
  }

  @Override
  public Future<Integer> delete(List<Long> serials) {
    return changeEach(
        serials,
        (sql, serial) -> {
          count(sql, -sql.number(SqliteQueries.IS_RUNNING, serial));
          return delete(sql, serial);
        });
  }

  @Override
  public Future<JobCounts> count() {
    // Apart, so that a write can go between them.
    return run(sql -> JobRow.join(sql.query(SqliteQueries.COUNTS, JobRow::counts, service)))
        .compose(
            counts ->
                run(
                    sql ->
                        sql.query(
                                SqliteQueries.COUNT_DUE,
                                row -> counts.plusDue(row.number("n"), row.number("overdue")),
                                service,
                                now())
                            .get(0)));
  }

  @Override
  public Future<Void> close() {
    file.liveOwners.removeAll(owners);
    return Contexts.blocking(
        context,
        () -> {
          file.close();
          return null;
        });
  }
}
