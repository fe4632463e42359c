package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.service.internal.config.PostgresUri;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobCounts;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobRow;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.LimitsTable;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.OutboxTable;
import io.vertxretry.service.internal.store.StoredText;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Jobs in PostgreSQL, for any number of nodes. Writes, reads, the lease and slow maintenance each
 * have a connection, so that none waits behind another.
 */
public final class PostgresStore implements DurableStore {
  /** A deployment waits this long for the jobs to be counted, and then goes on while they are. */
  private static final long FIRST_COUNT_MILLIS = 500;

  private final PgLink writes;
  private final PgLink reads;
  private final PgLink lease;
  private final PgLink maintenance;
  private final long service;
  private final String address;
  private final PgRoom room;
  private @Nullable OutboxTable outbox;
  private @Nullable LimitsTable limits;
  private final boolean keepsHistory;
  private boolean hasHistoryColumn;
  private String save;
  private long nextMaintenance = System.nanoTime();

  private PostgresStore(Supplier<PgLink> links, PgLink writes, long service, ServiceConfig config) {
    this.keepsHistory = config.retention().keepsHistory();
    this.save = PgStatements.save(keepsHistory, false);
    this.writes = writes;
    this.reads = links.get();
    this.lease = links.get();
    this.maintenance = links.get();
    this.service = service;
    this.address = config.address();
    this.room = new PgRoom(writes, maintenance, service, config.maxJobs());
  }

  public static Future<DurableStore> open(Context context, ServiceConfig config) {
    PostgresUri uri = requireNonNull(config.store().server());
    return Contexts.blocking(context, () -> PgOptions.read(context.owner(), uri))
        .compose(options -> open(() -> new PgLink(context, options), config));
  }

  private static Future<DurableStore> open(Supplier<PgLink> links, ServiceConfig config) {
    PgLink writes = links.get();
    return PgSchema.prepare(writes, config.address())
        .compose(
            service ->
                PgSchema.extend(writes, config.retention().keepsHistory())
                    .map(new PostgresStore(links, writes, service, config)))
        .compose(store -> store.findOptionalTables(writes).map(store))
        .<DurableStore>compose(
            store ->
                Futures.within(FIRST_COUNT_MILLIS, store.room.refresh())
                    .otherwiseEmpty()
                    .map(store))
        .recover(error -> writes.close().transform(closed -> Future.failedFuture(error)));
  }

  /** Its owner may create a table, or grant the rights, while the node runs. */
  private Future<?> findOptionalTables(PgLink link) {
    return outbox != null && limits != null && hasHistoryColumn == keepsHistory
        ? Future.succeededFuture()
        : link.query(PgStatements.USABLE_TABLES, row -> row.decoded("name"))
            .map(
                found -> {
                  outbox =
                      found.contains("vertx_retry_outbox")
                          ? new PgOutbox(reads, writes, service, address)
                          : null;
                  limits =
                      found.contains("vertx_retry_limits")
                          ? new LimitsTable(lease, writes, service)
                          : null;
                  hasHistoryColumn = keepsHistory && found.contains("history");
                  save = PgStatements.save(keepsHistory, hasHistoryColumn);
                  return found;
                });
  }

  @Override
  public @Nullable LimitsTable limits() {
    return limits;
  }

  @Override
  public Future<List<Head>> wake(List<Long> serials) {
    return writes.query(PgStatements.WAKE, JobRow::head, (Object) PgBatches.serials(serials));
  }

  @Override
  public @Nullable OutboxTable outbox() {
    return outbox;
  }

  private static <T extends @Nullable Object> Future<@Nullable T> first(Future<List<T>> rows) {
    return rows.map(JobRow::first);
  }

  /**
   * Gives an answer that rests on what others wrote, once that is as durable as a write of ours.
   */
  private <T> Future<T> confirmed(boolean isDurable, T answer) {
    return isDurable
        ? Future.succeededFuture(answer)
        : writes.update(PgStatements.CONFIRM, service).map(answer);
  }

  @Override
  public Future<Void> join(long owner) {
    return lease.update(PgStatements.JOIN, owner, Timings.get().lease()).mapEmpty();
  }

  @Override
  public Future<Renewal> renew(long owner) {
    return lease
        .query(PgStatements.RENEW, JobRow::serial, owner, Timings.get().lease())
        .map(
            rows ->
                new Renewal(!rows.isEmpty(), rows.stream().filter(serial -> serial != 0).toList()));
  }

  @Override
  public Future<Void> leave(long owner) {
    return writes
        .update(PgStatements.LEAVE, owner)
        .compose(left -> writes.update(PgStatements.LOWER_UNFINISHED, service))
        .mapEmpty();
  }

  @Override
  public Future<List<Added>> insert(long owner, List<NewJob> jobs) {
    return room.take(jobs.size())
        .compose(
            granted ->
                (granted == jobs.size()
                        ? Future.succeededFuture(List.<String>of())
                        : takenIds(jobs))
                    .compose(
                        taken -> {
                          Map<String, Added> answers = new HashMap<>();
                          taken.forEach(id -> answers.put(id, Added.ID_TAKEN));
                          List<NewJob> fitting =
                              jobs.stream()
                                  .filter(job -> !answers.containsKey(job.id()))
                                  .limit(granted)
                                  .toList();
                          // Most ids are new, and need no look for a job to replace.
                          return add(PgStatements.INSERT, owner, fitting, answers)
                              .compose(left -> add(PgStatements.REPLACE, owner, left, answers))
                              .compose(
                                  left ->
                                      confirmed(
                                          left.isEmpty() && taken.isEmpty(),
                                          jobs.stream()
                                              .map(
                                                  job -> answers.getOrDefault(job.id(), Added.FULL))
                                              .toList()));
                        }));
  }

  /** Notes what becomes of each job, and gives those whose ids were taken. */
  private Future<List<NewJob>> add(
      String statement, long owner, List<NewJob> jobs, Map<String, Added> answers) {
    jobs.forEach(job -> answers.put(job.id(), Added.ID_TAKEN));
    return jobs.isEmpty()
        ? Future.succeededFuture(jobs)
        : writes
            .query(
                statement,
                row ->
                    answers.put(
                        row.decoded("id"), new Added(row.serial(), row.number("started_at"))),
                PgBatches.newJobs(service, owner, jobs))
            .map(
                added ->
                    jobs.stream()
                        .filter(job -> Added.ID_TAKEN.equals(answers.get(job.id())))
                        .toList());
  }

  private Future<List<String>> takenIds(List<NewJob> jobs) {
    return writes.query(
        PgStatements.TAKEN_IDS,
        row -> row.decoded("id"),
        service,
        jobs.stream().map(job -> StoredText.encode(job.id())).toArray(String[]::new),
        jobs.stream().map(NewJob::replacesEnded).toArray(Boolean[]::new));
  }

  @Override
  public Future<Set<Long>> save(long owner, List<JobUpdate> updates) {
    return writes
        .query(save, JobRow::serial, PgBatches.updates(owner, updates))
        .compose(
            written -> {
              Set<Long> saved = new HashSet<>(written);
              Long[] missed =
                  updates.stream()
                      .map(JobUpdate::serial)
                      .filter(serial -> !saved.contains(serial))
                      .toArray(Long[]::new);
              return missed.length == 0
                  ? Future.succeededFuture(saved)
                  : writes
                      .query(PgStatements.ENDED_BY, JobRow::serial, owner, missed)
                      .compose(ended -> confirmed(!saved.addAll(ended), saved));
            });
  }

  @Override
  public Future<@Nullable JobRecord> find(String id, long ticket) {
    return first(
        reads.query(
            PgStatements.FIND,
            row -> row.found(ticket),
            service,
            StoredText.encode(id),
            JobRecord.SHORT_RESULT));
  }

  @Override
  public Future<byte @Nullable []> result(long serial) {
    return first(reads.query(PgStatements.RESULT, row -> row.bytes("result"), serial));
  }

  @Override
  public Future<List<Head>> due(long horizonMillis, int limit) {
    return reads.query(PgStatements.FIRST_DUE, JobRow::head, service, horizonMillis, limit);
  }

  @Override
  public Future<List<Head>> heads(String after, int limit) {
    return reads.query(PgStatements.HEADS, JobRow::head, service, StoredText.encode(after), limit);
  }

  @Override
  public Future<List<ClaimedJob>> claim(long owner, List<Claim> claims, long horizonMillis) {
    return writes
        .query(
            PgStatements.CLAIM,
            JobRow::serial,
            PgBatches.claims(service, owner, horizonMillis, claims))
        .compose(
            serials ->
                serials.isEmpty()
                    ? Future.succeededFuture(List.of())
                    : writes.query(
                        PgStatements.CLAIMED, JobRow::claimed, owner, PgBatches.serials(serials)));
  }

  @Override
  public Future<List<Long>> dueAmong(List<Long> serials) {
    return reads.query(PgStatements.DUE_AMONG, JobRow::serial, (Object) PgBatches.serials(serials));
  }

  @Override
  public Future<List<Long>> ownedBy(long owner) {
    return writes.query(PgStatements.OWNED, JobRow::serial, owner);
  }

  @Override
  public Future<Void> release(long owner, List<Long> serials) {
    return writes.update(PgStatements.RELEASE, owner, PgBatches.serials(serials)).mapEmpty();
  }

  @Override
  public Future<Integer> reap(long owner, int limit) {
    return maintenance
        .update(PgStatements.DROP_LAPSED)
        .compose(dropped -> maintenance.update(PgStatements.REAP, service, owner, limit));
  }

  @Override
  public Future<List<Notice>> notices(long owner, Set<Long> done, int limit) {
    return writes.query(
        PgStatements.NOTICES, JobRow::notice, owner, PgBatches.serials(done), limit);
  }

  @Override
  public Future<Integer> prune(int limit) {
    return maintenance.update(PgStatements.PRUNE, limit);
  }

  @Override
  public Future<Void> maintain() {
    Future<?> unstuck =
        maintenance
            .update(PgStatements.END_STUCK_SESSIONS)
            .compose(ended -> findOptionalTables(maintenance));
    long start = System.nanoTime();
    if (start - nextMaintenance < 0) {
      return unstuck.mapEmpty();
    }
    // The counts may be of a million rows, so they get a small part of the time.
    return unstuck
        .compose(done -> room.refresh())
        .compose(done -> maintenance.update(PgStatements.LOWER_UNFINISHED, service))
        .andThen(
            done ->
                nextMaintenance = start + 30 * Math.min(System.nanoTime() - start, 1_000_000_000))
        .mapEmpty();
  }

  @Override
  public Future<List<JobRecord>> list(JobQuery query, long after, int limit) {
    String[] targets =
        query.targets().isEmpty()
            ? new String[] {""}
            : query.targets().stream().map(StoredText::encode).toArray(String[]::new);
    return reads.query(
        PgStatements.list(query),
        row -> row.status(null),
        service,
        query.states().stream().map(JobState::word).toArray(String[]::new),
        after,
        limit,
        StoredText.encodeOrNull(query.id()),
        StoredText.encodeOrNull(query.group()),
        targets,
        query.since(),
        query.until());
  }

  @Override
  public Future<byte @Nullable []> job(long serial) {
    return first(reads.query(PgStatements.JOB, row -> row.bytes("job"), serial));
  }

  @Override
  public Future<List<String>> history(long serial) {
    if (!hasHistoryColumn) {
      throw keepsHistory
          ? new IllegalArgumentException(
              "attempts needs the column vertx_retry_jobs.history, which this node could not add: have the database's owner run the DDL")
          : DurableStore.noHistory();
    }
    return reads
        .query(PgStatements.HISTORY, JobRow::history, serial)
        .map(rows -> rows.isEmpty() ? List.of() : rows.get(0));
  }

  @Override
  public Future<List<Aborted>> abort(List<Long> serials, String message, long keepMillis) {
    return writes
        .query(
            PgStatements.ABORT,
            row -> row.aborted(row.number("holder") != 0),
            service,
            PgBatches.serials(serials),
            Refusal.ABORTED,
            StoredText.encode(message),
            keepMillis,
            keepsHistory)
        .compose(aborted -> confirmed(!aborted.isEmpty(), aborted));
  }

  private Future<Integer> change(String statement, List<Long> serials) {
    return writes
        .update(statement, (Object) PgBatches.serials(serials))
        .compose(count -> confirmed(count > 0, count));
  }

  @Override
  public Future<Integer> makeDue(List<Long> serials) {
    return change(PgStatements.MAKE_DUE, serials);
  }

  @Override
  public Future<Redriven> redrive(List<Long> serials, boolean isResend) {
    return room.take(serials.size())
        .compose(
            granted ->
                change(
                        isResend ? PgStatements.RESEND : PgStatements.REDRIVE,
                        serials.subList(0, granted))
                    .map(count -> new Redriven(count, granted < serials.size())));
  }

  @Override
  public Future<Integer> delete(List<Long> serials) {
    return change(PgStatements.DELETE, serials);
  }

  @Override
  public Future<JobCounts> count() {
    return maintenance
        .query(PgStatements.COUNTS, JobRow::counts, service)
        .map(JobRow::join)
        .compose(
            counts ->
                maintenance.query(
                    PgStatements.COUNT_DUE,
                    row -> counts.plusDue(row.number("n"), row.number("overdue")),
                    service))
        .map(rows -> rows.get(0))
        .compose(
            counts ->
                outbox == null
                    ? Future.succeededFuture(counts)
                    : maintenance
                        .query(
                            PgStatements.COUNT_OUTBOX,
                            row -> counts.withOutbox(row.number("n")),
                            address)
                        .map(rows -> rows.get(0)));
  }

  @Override
  public Future<Void> close() {
    return Future.join(writes.close(), reads.close(), lease.close(), maintenance.close())
        .mapEmpty();
  }
}
