package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.pgclient.PgBuilder;
import io.vertx.pgclient.PgException;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.Row;
import io.vertx.sqlclient.RowSet;
import io.vertx.sqlclient.SqlClient;
import io.vertx.sqlclient.SqlConnectOptions;
import io.vertx.sqlclient.SqlConnection;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobRow;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One connection to PostgreSQL, which is made anew after any failure. No statement that was given
 * up on takes effect after a later one, though the network may deliver it at any time.
 */
final class PgLink {
  /** Longer than the server's own limit, so that a statement that we give up on has ended. */
  private static final long PATIENCE_MILLIS = 10_000;

  private static final String DEADLOCK = "40P01";
  private static final int MAX_DEADLOCKS = 3;

  /**
   * Each of the link's sessions holds the link's lock, so a new one can end the one before and wait
   * until it has gone. And a commit must be on disk, whatever the server's default.
   */
  private static final String GREETING =
      """
      SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 1
        AND (classid::bigint << 32 | objid::bigint) = {lock};
      SELECT pg_advisory_lock({lock});
      SELECT set_config('synchronous_commit', 'on', false)
      WHERE current_setting('synchronous_commit') = 'off'""";

  private record Session(Pool pool, Future<SqlConnection> connection) {}

  private record Columns(Row row) implements JobRow {
    @Override
    public long number(String column) {
      return requireNonNullElse(row.getLong(column), 0L);
    }

    @Override
    public @Nullable String text(String column) {
      return row.getString(column);
    }

    @Override
    public byte @Nullable [] bytes(String column) {
      Buffer bytes = row.getBuffer(column);
      return bytes == null ? null : bytes.getBytes();
    }
  }

  private final Context context;
  private final Future<SqlConnectOptions> options;
  private final long lock = UUID.randomUUID().getLeastSignificantBits() & Long.MAX_VALUE;
  private @Nullable Session session;
  private Future<Void> lastClose = Future.succeededFuture();
  private boolean closed;

  PgLink(Context context, String uri) {
    this.context = context;
    this.options = Contexts.blocking(context, () -> PgOptions.read(context.owner(), uri));
  }

  /** Runs one statement, as a transaction of its own. So a node that is paused holds no lock. */
  <T extends @Nullable Object> Future<List<T>> query(
      String sql, Function<JobRow, T> reader, @Nullable Object... values) {
    return ask(used -> used.preparedQuery(sql).execute(Tuple.wrap(values)))
        .map(
            rows -> {
              List<T> found = new ArrayList<>(rows.size());
              rows.forEach(row -> found.add(reader.apply(new Columns(row))));
              return found;
            });
  }

  /** Runs one statement, and gives the number of rows that it changed. */
  Future<Integer> update(String sql, @Nullable Object... values) {
    return ask(used -> used.preparedQuery(sql).execute(Tuple.wrap(values))).map(RowSet::rowCount);
  }

  /** Runs statements that take no values, as one transaction. */
  Future<Void> script(String sql) {
    return ask(used -> used.query(sql).execute()).mapEmpty();
  }

  private Future<RowSet<Row>> ask(Function<SqlClient, Future<RowSet<Row>>> question) {
    // On the node's own context, so that the connection keeps no request's alive.
    return Contexts.call(context, () -> Futures.attempt(() -> ask(session(), question)))
        .recover(
            error ->
                Future.failedFuture(
                    new Refusal(Refusal.UNAVAILABLE, "the store failed: " + describe(error))));
  }

  private Future<RowSet<Row>> ask(Session used, Function<SqlClient, Future<RowSet<Row>>> question) {
    return Futures.within(
            PATIENCE_MILLIS,
            used.connection()
                .compose(client -> insist(() -> question.apply(client), MAX_DEADLOCKS)))
        .andThen(
            answer -> {
              if (answer.failed()) {
                drop(used.pool());
              }
            });
  }

  /** Two nodes' batches may lock the same rows in another order. The loser has changed nothing. */
  private static Future<RowSet<Row>> insist(Supplier<Future<RowSet<Row>>> statement, int repeats) {
    return statement
        .get()
        .recover(
            error ->
                repeats > 0
                        && error instanceof PgException refusal
                        && DEADLOCK.equals(refusal.getSqlState())
                    ? insist(statement, repeats - 1)
                    : Future.failedFuture(error));
  }

  private Session session() {
    if (closed) {
      throw new IllegalStateException("it is closed");
    }
    if (session == null) {
      // The pool is asked only once, since it would reconnect with no greeting.
      Pool pool = PgBuilder.pool().connectingTo(() -> options).using(context.owner()).build();
      session =
          new Session(pool, pool.getConnection().compose(connection -> greet(pool, connection)));
    }
    return session;
  }

  private Future<SqlConnection> greet(Pool pool, SqlConnection connection) {
    return connection
        .exceptionHandler(toldToItsStatements -> {})
        .closeHandler(lost -> drop(pool))
        .query(GREETING.replace("{lock}", Long.toString(lock)))
        .execute()
        .map(connection);
  }

  private void drop(Pool pool) {
    if (session != null && session.pool().equals(pool)) {
      session = null;
      lastClose = pool.close();
    }
  }

  /** Leaves out the server's detail, which may quote a row. */
  private static String describe(Throwable error) {
    if (error instanceof PgException refusal) {
      return Check.oneLine(refusal.getErrorMessage() + " (" + refusal.getSqlState() + ")", 200);
    }
    String text = requireNonNullElse(error.getMessage(), error.getClass().getSimpleName());
    // The driver does not pass on what was wrong with the certificate.
    return text.equals("SSL handshake failed")
        ? text
            + ": check that sslrootcert or the JVM trusts the server's certificate, and that it names the host"
        : Check.oneLine(text, 200);
  }

  Future<Void> close() {
    closed = true;
    if (session != null) {
      drop(session.pool());
    }
    return Futures.within(PATIENCE_MILLIS, lastClose).otherwiseEmpty();
  }
}
