package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.sqlclient.DatabaseException;
import io.vertx.sqlclient.SqlClient;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.OutboxTable;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** One service's rows of {@code vertx_retry_outbox}. */
public final class PgOutbox implements OutboxTable {
  private static final String UNDEFINED_TABLE = "42P01";

  private static final int PAGE = 500;

  private final PgLink reads;
  private final PgLink link;
  private final long service;
  private final String address;

  PgOutbox(PgLink reads, PgLink link, long service, String address) {
    this.reads = reads;
    this.link = link;
    this.service = service;
    this.address = address;
  }

  /** Adds a row, in the user's own transaction. */
  public static Future<Void> add(SqlClient transaction, String address, String job) {
    return transaction
        .preparedQuery("INSERT INTO vertx_retry_outbox (address, job) VALUES ($1, $2)")
        .execute(Tuple.of(address, job))
        .<Void>mapEmpty()
        .recover(
            error ->
                Future.failedFuture(
                    error instanceof DatabaseException refusal
                            && UNDEFINED_TABLE.equals(refusal.getSqlState())
                        ? new IllegalStateException(
                            "this database has no table vertx_retry_outbox: deploy a RetryVerticle with it as its store first",
                            error)
                        : error));
  }

  @Override
  public Future<Page> read(long maxBytes) {
    return reads
        .query(
            PgStatements.READ_OUTBOX,
            row ->
                Map.entry(
                    new Entry(
                        row.serial(), requireNonNull(row.text("job")), row.number("whole") != 0),
                    row.number("newest")),
            address,
            maxBytes,
            PAGE)
        .map(
            rows ->
                new Page(
                    rows.stream().map(Map.Entry::getKey).toList(),
                    rows.isEmpty() ? 0 : rows.get(0).getValue()));
  }

  @Override
  public Future<Void> take(List<Long> serials, List<NewJob> jobs) {
    Object[] values =
        Stream.concat(
                Stream.of(PgBatches.newJobs(service, 0, jobs)),
                Stream.<Object>of(PgBatches.serials(serials), address))
            .toArray();
    return link.update(PgStatements.TAKE_FROM_OUTBOX, values).mapEmpty();
  }
}
