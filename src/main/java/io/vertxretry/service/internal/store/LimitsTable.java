package io.vertxretry.service.internal.store;

import io.vertx.core.Future;
import java.math.BigDecimal;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One service's rows of {@code vertx_retry_limits}. The SQL suits both databases.
 *
 * @param polls waits behind no write
 */
public record LimitsTable(Sql polls, Sql writes, long service) {
  public static final String DEFINITION =
"""
CREATE TABLE vertx_retry_limits (
  service bigint NOT NULL,
  scope text NOT NULL,
  paused integer NOT NULL,
  per_second text NOT NULL,
  version bigint NOT NULL,
  PRIMARY KEY (service, scope))""";

  private static final String SET =
"""
INSERT INTO vertx_retry_limits VALUES ($1, $2, coalesce($3, 0), coalesce($4, ''), $5)
ON CONFLICT (service, scope) DO UPDATE SET paused = coalesce($3, vertx_retry_limits.paused),
  per_second = coalesce($4, vertx_retry_limits.per_second), version = $5
RETURNING scope, paused, per_second, version""";

  /** Runs one statement, as a transaction of its own. */
  public interface Sql {
    <T extends @Nullable Object> Future<List<T>> query(
        String sql, Function<JobRow, T> reader, @Nullable Object... values);
  }

  /** Gives the sum of the rows' versions, which tells whether any has changed. */
  public Future<Long> checksum() {
    return polls
        .query(
            "SELECT CAST(sum(version) AS bigint) AS n FROM vertx_retry_limits WHERE service = $1",
            row -> row.number("n"),
            service)
        .map(rows -> rows.get(0));
  }

  public Future<List<Limit>> all() {
    return writes.query(
        "SELECT scope, paused, per_second, version FROM vertx_retry_limits WHERE service = $1 ORDER BY scope",
        LimitsTable::read,
        service);
  }

  /** What is null stays as it is. An empty rate is none. */
  public Future<Limit> set(
      Limit.Scope scope, @Nullable Boolean isPaused, @Nullable String perSecond) {
    return writes
        .query(
            SET,
            LimitsTable::read,
            service,
            encode(scope),
            isPaused == null ? null : (Object) (isPaused ? 1 : 0),
            perSecond,
            ThreadLocalRandom.current().nextLong(1, 1L << 40))
        .map(rows -> rows.get(0));
  }

  /** Deletes the row, unless it has changed. */
  public Future<?> forget(Limit limit) {
    return writes.query(
        "DELETE FROM vertx_retry_limits WHERE service = $1 AND scope = $2 AND version = $3 RETURNING scope",
        row -> 1,
        service,
        encode(limit.scope()),
        limit.version());
  }

  private static String encode(Limit.Scope scope) {
    return StoredText.encode(scope.key() + " " + scope.name());
  }

  private static Limit read(JobRow row) {
    String[] scope = row.decoded("scope").split(" ", 2);
    String rate = row.decoded("per_second");
    return new Limit(
        new Limit.Scope(scope[0].equals("group"), scope[1]),
        row.number("paused") != 0,
        rate.isEmpty() ? null : new BigDecimal(rate),
        row.number("version"));
  }
}
