package io.vertxretry.service.internal.store.sqlite;

import io.vertxretry.service.internal.store.JobRow;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Runs SQL on one connection, and keeps each statement prepared. Values are only ever bound. */
final class Statements {
  private final Connection connection;
  private final Map<String, PreparedStatement> prepared = new HashMap<>();

  private record Row(ResultSet rows) implements JobRow {
    private interface Read<T extends @Nullable Object> {
      T from(ResultSet rows) throws SQLException;
    }

    private <T extends @Nullable Object> T read(Read<T> read) {
      try {
        return read.from(rows);
      } catch (SQLException e) {
        throw new IllegalStateException(e.getMessage(), e);
      }
    }

    @Override
    public long number(String column) {
      return read(row -> row.getLong(column));
    }

    @Override
    public @Nullable String text(String column) {
      return read(row -> row.getString(column));
    }

    @Override
    public byte @Nullable [] bytes(String column) {
      return read(row -> row.getBytes(column));
    }
  }

  Statements(Connection connection) {
    this.connection = connection;
  }

  void script(String sql) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.executeUpdate(sql);
    }
  }

  int update(String sql, @Nullable Object... values) throws SQLException {
    PreparedStatement statement = bind(sql, values);
    try {
      return statement.executeUpdate();
    } finally {
      // Or it would hold the last job's body.
      statement.clearParameters();
    }
  }

  <T extends @Nullable Object> List<T> query(
      String sql, Function<JobRow, T> reader, @Nullable Object... values) throws SQLException {
    List<T> found = new ArrayList<>();
    try (ResultSet rows = bind(sql, values).executeQuery()) {
      while (rows.next()) {
        found.add(reader.apply(new Row(rows)));
      }
    }
    return found;
  }

  /** Returns the column {@code n} of the first row, or 0 if there is none. */
  long number(String sql, @Nullable Object... values) throws SQLException {
    return query(sql, row -> row.number("n"), values).stream().findFirst().orElse(0L);
  }

  private PreparedStatement bind(String sql, @Nullable Object... values) throws SQLException {
    PreparedStatement statement = prepared.get(sql);
    if (statement == null) {
      statement = connection.prepareStatement(sql);
      prepared.put(sql, statement);
    }
    for (int i = 0; i < values.length; i++) {
      statement.setObject(i + 1, values[i]);
    }
    return statement;
  }

  /** Commits, and runs statements that no transaction may hold. */
  void outsideTransaction(String sql) throws SQLException {
    script("COMMIT; " + sql + "; BEGIN");
  }

  void commit() throws SQLException {
    connection.commit();
  }

  /**
   * SQLite may have rolled back by itself, as on a full disk. The driver then begins no new
   * transaction.
   */
  void rollBack() {
    List<AutoCloseable> steps = new ArrayList<>(prepared.values());
    prepared.clear();
    steps.add(() -> script("ROLLBACK"));
    steps.add(() -> script("BEGIN"));
    for (AutoCloseable step : steps) {
      try {
        step.close();
      } catch (Exception alreadyDone) {
        // The failure that led here is the one to report.
      }
    }
  }

  @Nullable Void close() throws SQLException {
    connection.close();
    return null;
  }
}
