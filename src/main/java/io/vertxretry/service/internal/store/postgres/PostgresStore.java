package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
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
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Jobs in PostgreSQL, for any number of nodes. Writes, reads and the lease each have a connection,
 * so that none waits behind another.
 */
public final class PostgresStore implements DurableStore {
  private static final List<IntFunction<Object[]>> NEW_JOB =
      List.of(
          String[]::new,
          String[]::new,
          String[]::new,
          Buffer[]::new,
          Buffer[]::new,
          Long[]::new,
          Long[]::new,
          Boolean[]::new);
  private static final List<IntFunction<Object[]>> UPDATE =
      List.of(
          String[]::new,
          Long[]::new,
          String[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          String[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Long[]::new,
          Boolean[]::new,
          Buffer[]::new,
          Long[]::new);
  private static final List<IntFunction<Object[]>> CLAIM =
      List.of(String[]::new, Long[]::new, Long[]::new);

  private final PgLink writes;
  private final PgLink reads;
  private final PgLink lease;
  private final long service;

  private PostgresStore(PgLink writes, PgLink reads, PgLink lease, long service) {
    this.writes = writes;
    this.reads = reads;
    this.lease = lease;
    this.service = service;
  }

  public static Future<DurableStore> open(Context context, String uri, String address) {
    PgLink writes = new PgLink(context, uri);
    return PgSchema.prepare(writes, address)
        .<DurableStore>map(
            service ->
                new PostgresStore(
                    writes, new PgLink(context, uri), new PgLink(context, uri), service))
        .recover(error -> writes.close().transform(closed -> Future.failedFuture(error)));
  }

  /** Returns the leading values, and then an array for each column of the rows. */
  private static <T> @Nullable Object[] batch(
      List<Long> leading,
      List<IntFunction<Object[]>> types,
      List<T> rows,
      Function<T, List<@Nullable Object>> columns) {
    List<@Nullable Object[]> arrays = types.stream().map(type -> type.apply(rows.size())).toList();
    for (int row = 0; row < rows.size(); row++) {
      List<@Nullable Object> values = columns.apply(rows.get(row));
      for (int column = 0; column < values.size(); column++) {
        Object value = values.get(column);
        arrays.get(column)[row] = value instanceof byte[] bytes ? Buffer.buffer(bytes) : value;
      }
    }
    return Stream.concat(leading.stream(), arrays.stream()).toArray();
  }

  private static Long[] array(Collection<Long> serials) {
    return serials.toArray(Long[]::new);
  }

  @Override
  public Future<Void> join(long owner) {
    return lease.update(PgStatements.JOIN, owner, LEASE_MILLIS).mapEmpty();
  }

  @Override
  public Future<Boolean> renew(long owner) {
    return lease.update(PgStatements.RENEW, owner, LEASE_MILLIS).map(rows -> rows > 0);
  }

  @Override
  public Future<Void> leave(long owner) {
    return writes.update(PgStatements.LEAVE, owner, new Long[0]).mapEmpty();
  }

  @Override
  public Future<List<Long>> insert(long owner, List<NewJob> jobs, int maxJobs) {
    return writes
        .query(
            PgStatements.INSERT,
            row -> Map.entry(row.decoded("id"), row.serial()),
            batch(
                List.of(service, owner, (long) maxJobs),
                NEW_JOB,
                jobs,
                job ->
                    Arrays.asList(
                        StoredText.encode(job.id()),
                        StoredText.encodeOrNull(job.labels().group()),
                        StoredText.encode(job.target()),
                        job.labels().encode(),
                        job.json(),
                        job.weight(),
                        job.deadlineMillis(),
                        job.held())))
        .map(
            rows -> {
              Map<String, Long> added =
                  rows.stream().collect(Collectors.toMap(Map.Entry::getKey, Map.Entry::getValue));
              // No job has the empty id, under which the room that there was comes back.
              long room = requireNonNull(added.get(""));
              return IntStream.range(0, jobs.size())
                  .mapToObj(i -> i >= room ? FULL : added.getOrDefault(jobs.get(i).id(), ID_TAKEN))
                  .toList();
            });
  }

  @Override
  public Future<Set<Long>> save(long owner, List<JobUpdate> updates) {
    return writes
        .query(
            PgStatements.SAVE,
            JobRow::serial,
            batch(List.of(service, owner), UPDATE, updates, PostgresStore::columns))
        .compose(
            written -> {
              Set<Long> saved = new HashSet<>(written);
              List<Long> missed =
                  updates.stream()
                      .map(JobUpdate::serial)
                      .filter(serial -> !saved.contains(serial))
                      .toList();
              return missed.isEmpty()
                  ? Future.succeededFuture(saved)
                  : writes
                      .query(PgStatements.ENDED_BY, JobRow::serial, owner, array(missed))
                      .map(saved::addAll)
                      .map(saved);
            });
  }

  private static List<@Nullable Object> columns(JobUpdate update) {
    JobEnding ending = update.ending();
    List<@Nullable Object> values = new ArrayList<>(JobRow.valuesOf(update));
    Collections.addAll(
        values,
        update.serial(),
        update.progress().dueInMillis(),
        update.released(),
        ending == null ? null : ending.result(),
        ending == null ? null : ending.keepMillis());
    return values;
  }

  @Override
  public Future<@Nullable JobRecord> find(String id, long ticket) {
    return reads
        .query(
            PgStatements.FIND,
            row -> row.found(ticket),
            service,
            StoredText.encode(id),
            JobRecord.SHORT_RESULT)
        .map(found -> found.isEmpty() ? null : found.get(0));
  }

  @Override
  public Future<byte @Nullable []> result(long serial) {
    return reads
        .query(PgStatements.RESULT, row -> row.bytes("result"), serial)
        .map(found -> found.isEmpty() ? null : found.get(0));
  }

  @Override
  public Future<List<Head>> heads(String after, int limit) {
    return reads.query(PgStatements.HEADS, JobRow::head, service, StoredText.encode(after), limit);
  }

  @Override
  public Future<List<Head>> overdue() {
    return reads.query(PgStatements.OVERDUE, JobRow::head, service);
  }

  @Override
  public Future<List<ClaimedJob>> claim(long owner, List<Claim> claims, long horizonMillis) {
    return writes
        .query(
            PgStatements.CLAIM,
            JobRow::serial,
            batch(
                List.of(service, owner, horizonMillis),
                CLAIM,
                claims,
                claim ->
                    Arrays.asList(
                        StoredText.encode(claim.target()), (long) claim.count(), claim.weight())))
        .compose(
            serials ->
                serials.isEmpty()
                    ? Future.succeededFuture(List.of())
                    : writes.query(PgStatements.CLAIMED, JobRow::claimed, owner, array(serials)));
  }

  @Override
  public Future<Void> releaseAllBut(long owner, Set<Long> serials) {
    return writes.update(PgStatements.RELEASE, owner, array(serials)).mapEmpty();
  }

  @Override
  public Future<Void> reap(long owner) {
    return writes
        .update(PgStatements.DROP_LAPSED)
        .compose(dropped -> writes.update(PgStatements.REAP, service, owner))
        .mapEmpty();
  }

  @Override
  public Future<List<Aborted>> abort(
      boolean byId, String name, String message, long keepMillis, int limit) {
    return writes.query(
        byId ? PgStatements.ABORT_ID : PgStatements.ABORT_GROUP,
        row -> row.aborted(row.number("holder") != 0),
        service,
        StoredText.encode(name),
        Refusal.ABORTED,
        StoredText.encode(message),
        keepMillis,
        limit);
  }

  @Override
  public Future<List<Notice>> notices(long owner, Set<Long> done, int limit) {
    return writes.query(PgStatements.NOTICES, JobRow::notice, owner, array(done), limit);
  }

  @Override
  public Future<Integer> prune(int limit) {
    return writes.update(PgStatements.PRUNE, limit);
  }

  @Override
  public Future<List<JobRecord>> list(
      List<JobState> states, @Nullable String group, long after, int limit) {
    String[] words = states.stream().map(JobState::word).toArray(String[]::new);
    return group == null
        ? reads.query(PgStatements.LIST_ALL, row -> row.status(null), service, words, after, limit)
        : reads.query(
            PgStatements.LIST_GROUP,
            row -> row.status(null),
            service,
            words,
            after,
            limit,
            StoredText.encode(group));
  }

  @Override
  public Future<Redrive> redrive(String id, int maxJobs) {
    return writes
        .query(
            PgStatements.REDRIVE,
            row ->
                row.number("started") > 0
                    ? Redrive.STARTED
                    : JobState.of(row.text("was")) == JobState.FAILED
                        ? Redrive.FULL
                        : Redrive.NOT_FAILED,
            service,
            StoredText.encode(id),
            maxJobs)
        .map(found -> found.isEmpty() ? Redrive.UNKNOWN : found.get(0));
  }

  @Override
  public Future<Void> close() {
    return Future.join(writes.close(), reads.close(), lease.close()).mapEmpty();
  }
}
