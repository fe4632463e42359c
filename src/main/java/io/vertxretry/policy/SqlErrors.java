package io.vertxretry.policy;

import io.vertxretry.internal.input.Causes;
import java.security.GeneralSecurityException;
import java.sql.SQLException;
import java.sql.SQLRecoverableException;
import java.sql.SQLTransientConnectionException;
import java.sql.SQLTransientException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Knows which errors of SQL clients are transient: Vert.x's own, and JDBC drivers. Each is known by
 * its codes, so that none is a dependency.
 */
final class SqlErrors {
  private static final Property STATE = new Property(List.of("getSqlState", "getSQLState"), "");
  private static final Property CODE = new Property(List.of("getErrorCode"), "");

  /**
   * Serialization, deadlock, a lock timeout, a server that is full, stopping or starting, and an
   * idle cut-off.
   */
  private static final Set<String> STATES =
      Set.of("40001", "40P01", "55P03", "53300", "57P01", "57P02", "57P03", "57P05");

  /**
   * MySQL and MariaDB, as state/code: a full server, a user's limits, a lock timeout, a killed
   * connection and an idle cut-off.
   */
  private static final Set<String> MYSQL =
      Set.of(
          "08004/1040",
          "HY000/1040",
          "42000/1203",
          "42000/1226",
          "HY000/1205",
          "HY000/3572",
          "70100/1927",
          "HY000/4031");

  /**
   * These have a connection's state, and last: a breach of the protocol, a bad handshake and a
   * packet that is too large.
   */
  private static final Set<String> LASTING =
      Set.of("08P01/0", "08S01/1043", "08S01/1153", "08004/1251", "08004/0");

  /**
   * SQL Server and Azure SQL: a deadlock, lock and memory timeouts, snapshot conflicts, a shutdown,
   * a failover and throttling.
   */
  private static final Set<Integer> SQL_SERVER =
      Set.of(
          596, 601, 921, 922, 941, 952, 988, 1204, 1205, 1222, 3947, 3948, 3960, 3966, 4221, 8628,
          8645, 8651, 10928, 10929, 10930, 10936, 17197, 17809, 18401, 40020, 40143, 40166, 40197,
          40501, 40540, 40613, 40642, 40675, 41301, 41302, 41305, 41325, 41839, 42108, 42109, 49802,
          49918, 49919, 49920);

  /**
   * Oracle: a full server, a killed session, a lock, a deadlock, a start or a shutdown,
   * serialization and a lost connection.
   */
  private static final Set<Integer> ORACLE =
      Set.of(
          18, 20, 28, 31, 51, 54, 60, 603, 1012, 1033, 1089, 1090, 1092, 2396, 3113, 3114, 3135,
          8177, 12153, 12170, 12514, 12516, 12519, 12520, 12521, 12526, 12527, 12528, 12537, 12540,
          12541, 12547, 12570, 12583, 17002, 17008, 17800, 17820, 17831, 17868, 30006);

  private static final Pattern ORACLE_CODE = Pattern.compile("\\bORA-(\\d{5})\\b");
  private static final Pattern SQLITE_CODE = Pattern.compile("\\[SQLITE_([A-Z]+)");
  private static final Pattern SQL_SERVER_TYPE =
      Pattern.compile("io\\.vertx\\.mssqlclient\\..*|com\\.microsoft\\.sqlserver\\..*");

  /** Bad data, a broken constraint, a refused login, bad SQL and an error that the user raised. */
  private static final Pattern USERS_FAULT = Pattern.compile("(22|23|28|42|45)...");

  private SqlErrors() {}

  static boolean isFromSqlClient(Throwable error) {
    return error instanceof SQLException
        || STATE.anyValue(error, state -> true)
        || error.getClass().getName().matches("io\\.vertx\\.(mssql|oracle)client\\.\\w+");
  }

  /** Returns null if only the error's cause can tell. */
  static @Nullable Boolean verdict(Throwable error) {
    String message = String.valueOf(error.getMessage());
    String state = first(STATE, error, "").toString();
    int code = first(CODE, error, 0) instanceof Integer number ? number : 0;
    Matcher oracle = ORACLE_CODE.matcher(message);
    Matcher sqlite = SQLITE_CODE.matcher(message);
    if (oracle.lookingAt() && ORACLE.contains(Integer.valueOf(oracle.group(1)))) {
      return true;
    }
    if (sqlite.lookingAt()) {
      return sqlite.group(1).equals("BUSY") || sqlite.group(1).equals("LOCKED");
    }
    if (SQL_SERVER_TYPE.matcher(error.getClass().getName()).matches() && code != 0) {
      return SQL_SERVER.contains(code);
    }
    if (message.startsWith("No suitable driver")
        || LASTING.contains(state + "/" + code)
        || Causes.any(error, cause -> cause instanceof GeneralSecurityException)) {
      return false;
    }
    if (STATES.contains(state) || MYSQL.contains(state + "/" + code)) {
      return true;
    }
    if (USERS_FAULT.matcher(state).matches()) {
      return false;
    }
    // A pool wraps the driver's error in one of its own.
    if (error.getCause() instanceof SQLException) {
      return null;
    }
    return (state.startsWith("08") || hasTransientType(error, state)) ? true : null;
  }

  /** MariaDB's driver gives the connection's type to each state that it does not know. */
  private static boolean hasTransientType(Throwable error, String state) {
    return error instanceof SQLTransientConnectionException
        ? state.isEmpty()
        : error instanceof SQLTransientException || error instanceof SQLRecoverableException;
  }

  private static Object first(Property property, Throwable error, Object fallback) {
    List<Object> values = new ArrayList<>(1);
    return property.anyValue(error, values::add) ? values.get(0) : fallback;
  }
}
