package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.ClientSSLOptions;
import io.vertx.core.tracing.TracingPolicy;
import io.vertx.pgclient.PgBuilder;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.pgclient.PgException;
import io.vertx.pgclient.SslMode;
import io.vertx.sqlclient.PoolOptions;
import io.vertx.sqlclient.Row;
import io.vertx.sqlclient.RowSet;
import io.vertx.sqlclient.SqlClient;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.JobRow;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One connection to PostgreSQL, which is made anew when it is lost or goes silent. */
final class PgLink {
  /** Longer than the server's own limit, so that a statement that we give up on has ended. */
  private static final long PATIENCE_MILLIS = 10_000;

  private static final int MAX_WAITING = 20_000;

  /**
   * Every statement here is a look-up in an index. The tables grow from nothing to millions between
   * two runs of ANALYZE, so the planner is not left to guess.
   */
  private static final Map<String, String> SETTINGS =
      Map.of(
          "statement_timeout", "8000",
          "default_transaction_isolation", "read committed",
          "plan_cache_mode", "force_custom_plan",
          "enable_seqscan", "off",
          "enable_bitmapscan", "off",
          "enable_hashjoin", "off",
          "enable_mergejoin", "off",
          "jit", "off",
          "client_min_messages", "error");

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
  private final PgConnectOptions options;
  private @Nullable SqlClient client;
  private boolean closed;

  PgLink(Context context, String uri) {
    this.context = context;
    try {
      this.options = PgConnectOptions.fromUri(uri);
    } catch (RuntimeException malformed) {
      // Not as the cause, which quotes the URI.
      throw withoutTheUri();
    }
    options.setCachePreparedStatements(true).setTracingPolicy(TracingPolicy.IGNORE);
    // The driver's default would refuse to keep our longer statements.
    options.setPreparedStatementCacheSqlFilter(sql -> true);
    SETTINGS.forEach(options::addProperty);
    if (options.getSslMode() != SslMode.DISABLE && options.getSslOptions() == null) {
      // As in libpq, only the verify modes check the certificate.
      boolean verifies =
          options.getSslMode() == SslMode.VERIFY_CA || options.getSslMode() == SslMode.VERIFY_FULL;
      options.setSslOptions(
          new ClientSSLOptions()
              .setTrustAll(!verifies)
              .setHostnameVerificationAlgorithm(
                  options.getSslMode() == SslMode.VERIFY_FULL ? "HTTPS" : ""));
    }
  }

  private static IllegalArgumentException withoutTheUri() {
    return new IllegalArgumentException("the driver cannot read its URI");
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
    return Contexts.call(
            context,
            () ->
                Contexts.attempt(
                    () -> {
                      SqlClient used = client();
                      return Contexts.within(PATIENCE_MILLIS, question.apply(used))
                          .andThen(
                              answer -> {
                                if (answer.cause() instanceof TimeoutException
                                    && used.equals(client)) {
                                  client = null;
                                  used.close();
                                }
                              });
                    }))
        .recover(
            error ->
                Future.failedFuture(
                    new Refusal(Refusal.UNAVAILABLE, "the store failed: " + describe(error))));
  }

  private SqlClient client() {
    if (closed) {
      throw new IllegalStateException("it is closed");
    }
    if (client == null) {
      client =
          PgBuilder.client()
              .with(new PoolOptions().setMaxSize(1).setMaxWaitQueueSize(MAX_WAITING))
              .connectingTo(options)
              .using(context.owner())
              .build();
    }
    return client;
  }

  /** Leaves out the server's detail, which may quote a row. */
  private static String describe(Throwable error) {
    String text =
        error instanceof PgException refusal
            ? refusal.getErrorMessage() + " (" + refusal.getSqlState() + ")"
            : requireNonNullElse(error.getMessage(), error.getClass().getSimpleName());
    return Check.oneLine(text, 200);
  }

  Future<Void> close() {
    closed = true;
    return client == null
        ? Future.succeededFuture()
        : Contexts.within(PATIENCE_MILLIS, client.close()).otherwiseEmpty();
  }
}
