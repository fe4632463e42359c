package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.pgclient.PgBuilder;
import io.vertx.pgclient.PgException;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.Row;
import io.vertx.sqlclient.RowSet;
import io.vertx.sqlclient.SqlClient;
import io.vertx.sqlclient.SqlConnection;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobRow;
import io.vertxretry.service.internal.store.LimitsTable;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One connection to PostgreSQL, which is made anew after any failure. No statement that was given
 * up on takes effect after a later one, though the network may deliver it at any time.
 */
final class PgLink implements LimitsTable.Sql {
  /** Longer than the server's own limit, so that a statement that we give up on has ended. */
  static final long TIMEOUT_MILLIS = 10_000;

  private static final String DEADLOCK = "40P01";

  /** A prepared statement is there twice, or is missing. */
  private static final Set<String> SHARED_SESSION = Set.of("42P05", "26000");

  private static final int MAX_DEADLOCKS = 3;

  private static final String SETTINGS =
      "SELECT set_config(name, value, false) FROM unnest($1::text[], $2::text[]) AS s (name, value)";

  /**
   * Each of the link's sessions holds the link's lock, so a new one can end the one before and wait
   * until it has gone. The shared lock marks the session as ours. A standby's reads would be stale,
   * and a commit must be durable and replicated, whatever the server's default.
   */
  private static final String SESSION_SETUP =
      """
  DO $$ BEGIN IF current_setting('transaction_read_only')::boolean THEN
    RAISE 'the server is a standby, or read-only' USING ERRCODE = '25006'; END IF; END $$;
  SELECT pg_terminate_backend(pid) FROM pg_locks
  WHERE locktype = 'advisory' AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = {lock};
  SELECT pg_advisory_lock({lock}), pg_advisory_lock_shared({mark}, 0);
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') <> 'remote_apply'"""
          .replace("{mark}", PgStatements.SESSION_MARK);

  /**
   * One connection, and the pool that it came from. The pool is asked only once, since it would
   * reconnect without setting the session up.
   */
  private static final class Session {
    final Promise<SqlConnection> connection = Promise.promise();
    @Nullable Pool pool;
  }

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
  private final PgOptions options;
  private final long lock = UUID.randomUUID().getLeastSignificantBits() & Long.MAX_VALUE;
  private @Nullable Session session;
  private Future<Void> lastClose = Future.succeededFuture();
  private boolean closed;

  /** The server that was tried last, which is tried first the next time. */
  private int server;

  PgLink(Context context, PgOptions options) {
    this.context = context;
    this.options = options;
  }

  /** Runs one statement, as a transaction of its own. So a node that is paused holds no lock. */
  @Override
  public <T extends @Nullable Object> Future<List<T>> query(
      String sql, Function<JobRow, T> reader, @Nullable Object... values) {
    return execute(used -> used.preparedQuery(sql).execute(Tuple.wrap(values)))
        .map(
            rows -> {
              List<T> found = new ArrayList<>(rows.size());
              rows.forEach(row -> found.add(reader.apply(new Columns(row))));
              return found;
            });
  }

  /** Runs one statement, and gives the number of rows that it changed. */
  Future<Integer> update(String sql, @Nullable Object... values) {
    return execute(used -> used.preparedQuery(sql).execute(Tuple.wrap(values)))
        .map(RowSet::rowCount);
  }

  /** Runs statements that take no values, as one transaction. */
  Future<Void> script(String sql) {
    return execute(used -> used.query(sql).execute()).mapEmpty();
  }

  private Future<RowSet<Row>> execute(Function<SqlClient, Future<RowSet<Row>>> statement) {
    // On the node's own context, so that the connection keeps no request's alive.
    return Contexts.call(context, () -> Futures.attempt(() -> execute(session(), statement)))
        .recover(
            error ->
                Future.failedFuture(
                    new Refusal(Refusal.UNAVAILABLE, "the store failed: " + describe(error))));
  }

  private Future<RowSet<Row>> execute(
      Session used, Function<SqlClient, Future<RowSet<Row>>> statement) {
    return Futures.within(
            TIMEOUT_MILLIS,
            used.connection
                .future()
                .compose(client -> retryOnDeadlock(() -> statement.apply(client), MAX_DEADLOCKS)))
        .andThen(
            answer -> {
              if (answer.failed()) {
                drop(used);
              }
            });
  }

  /** Two nodes' batches may lock the same rows in another order. The loser has changed nothing. */
  private static Future<RowSet<Row>> retryOnDeadlock(
      Supplier<Future<RowSet<Row>>> statement, int repeats) {
    return statement
        .get()
        .recover(
            error ->
                repeats > 0
                        && error instanceof PgException refusal
                        && DEADLOCK.equals(refusal.getSqlState())
                    ? retryOnDeadlock(statement, repeats - 1)
                    : Future.failedFuture(error));
  }

  private Session session() {
    if (closed) {
      throw new IllegalStateException("it is closed");
    }
    Session current = session;
    if (current == null) {
      current = new Session();
      session = current;
      connect(current, options.servers().size()).onComplete(current.connection);
    }
    return current;
  }

  private Future<SqlConnection> connect(Session next, int serversLeft) {
    Pool pool =
        PgBuilder.pool()
            .connectingTo(options.servers().get(server))
            .with(options.sockets())
            .using(context.owner())
            .build();
    next.pool = pool;
    return Futures.within(options.connectMillis(), pool.getConnection().compose(this::setUp))
        .map(connection -> connection.closeHandler(lost -> drop(next)))
        .recover(
            error -> {
              server = (server + 1) % options.servers().size();
              if (serversLeft == 1 || session != next) {
                return Future.failedFuture(error);
              }
              pool.close();
              return connect(next, serversLeft - 1);
            });
  }

  private Future<SqlConnection> setUp(SqlConnection connection) {
    Map<String, String> settings = options.settings();
    return connection
        .exceptionHandler(toldToItsStatements -> {})
        .preparedQuery(SETTINGS)
        .execute(
            Tuple.tuple()
                .addArrayOfString(settings.keySet().toArray(String[]::new))
                .addArrayOfString(settings.values().toArray(String[]::new)))
        .compose(
            set -> connection.query(SESSION_SETUP.replace("{lock}", Long.toString(lock))).execute())
        .map(connection);
  }

  private void drop(Session used) {
    if (session == used) {
      session = null;
      lastClose = used.pool == null ? lastClose : used.pool.close();
    }
  }

  /** Leaves out the server's detail, which may quote a row. */
  private static String describe(Throwable error) {
    if (error instanceof PgException refusal) {
      return Check.oneLine(refusal.getErrorMessage() + " (" + refusal.getSqlState() + ")", 200)
          + (SHARED_SESSION.contains(refusal.getSqlState())
              ? ". Behind a pooler, use session mode"
              : "");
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
      drop(session);
    }
    return Futures.within(TIMEOUT_MILLIS, lastClose).otherwiseEmpty();
  }
}
