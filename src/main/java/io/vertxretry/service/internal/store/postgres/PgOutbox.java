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
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** One service's rows of {@code vertx_retry_outbox}. */
public final class PgOutbox implements OutboxTable {
  private static final String UNDEFINED_TABLE = "42P01";

  private static final int PAGE = 500;

  /** The quotes around a name are no part of it. */
  private static final Pattern NEEDS_ESCAPE = Pattern.compile("[\\x00-\\x1f/\\\\]|(?s:.\".)");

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
                            "no table vertx_retry_outbox is on this connection's search path: deploy a RetryVerticle with this database as its store first, and put the store's schema in search_path",
                            error)
                        : error));
  }

  @Override
  public Future<Page> read(long after, String mention, long maxBytes) {
    // JSON may have any of the characters as an escape.
    String escapes =
        mention.chars().distinct().mapToObj("u%04x"::formatted).collect(Collectors.joining("|"));
    boolean hasShortEscape = NEEDS_ESCAPE.matcher(mention).find();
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
            PAGE,
            after,
            mention.replace('\0', '?'),
            hasShortEscape ? "\\" : "\\u",
            "\\\\(" + escapes + (hasShortEscape ? "|[^u])" : ")"))
        .map(
            rows ->
                new Page(
                    rows.stream().map(Map.Entry::getKey).toList(),
                    rows.isEmpty() ? 0 : rows.get(0).getValue()));
  }

  @Override
  public Future<List<String>> take(List<Long> serials, List<NewJob> jobs) {
    Object[] values =
        Stream.concat(
                Stream.of(PgBatches.newJobs(service, 0, jobs)),
                Stream.<Object>of(PgBatches.serials(serials), address))
            .toArray();
    return link.query(PgStatements.TAKE_FROM_OUTBOX, row -> row.decoded("id"), values);
  }
}
