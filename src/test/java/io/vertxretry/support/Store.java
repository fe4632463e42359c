package io.vertxretry.support;

import java.nio.file.Path;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;

/** The three stores, for tests that must hold with each. */
public enum Store {
  MEMORY,
  SQLITE,
  POSTGRES;

  /** Returns the config value of a new, empty store. */
  public String create(Path directory) {
    return switch (this) {
      case MEMORY -> "memory";
      case SQLITE -> "sqlite:" + directory.resolve("jobs.db");
      case POSTGRES -> Postgres.shared().uri(Postgres.shared().newDatabase());
    };
  }

  public static String jdbcUrl(String store) {
    return "jdbc:"
        + (store.startsWith("sqlite:")
            ? store
            : store.replaceAll("//.*@", "//") + "?user=postgres");
  }

  /**
   * Runs SQL on a store that {@link #create} named, and gives the first column. No verticle may
   * have a file open.
   */
  public static List<String> sql(String store, String sql) {
    try (java.sql.Connection connection = java.sql.DriverManager.getConnection(jdbcUrl(store));
        Statement statement = connection.createStatement()) {
      List<String> values = new ArrayList<>();
      if (statement.execute(sql)) {
        try (ResultSet rows = statement.getResultSet()) {
          while (rows.next()) {
            values.add(rows.getString(1));
          }
        }
      }
      return values;
    } catch (SQLException e) {
      throw new IllegalStateException(e);
    }
  }
}
