package io.vertxretry.policy;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.mssqlclient.MSSQLException;
import java.net.ConnectException;
import java.security.cert.CertificateException;
import java.sql.SQLException;
import java.util.List;
import java.util.function.Predicate;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SqlErrorsTest {
  private static final Predicate<Throwable> IS_TRANSIENT = Conditions.isTransient();

  @ParameterizedTest
  @CsvSource({
    "lock wait, HY000, 1205, true",
    "user's limit, 42000, 1226, true",
    "killed, 70100, 1927, true",
    "full, 08004, 1040, true",
    "deadlock, 40001, 1213, true",
    "lock timeout, 55P03, 0, true",
    "duplicate, 23000, 1062, false",
    "password, 28000, 1045, false",
    "syntax, 42000, 1064, false",
    "packet, 08S01, 1153, false",
    "No suitable driver found, 08001, 0, false",
    "[SQLITE_BUSY] locked, , 5, true",
    "[SQLITE_CONSTRAINT_UNIQUE] no, , 19, false",
    "ORA-00060: deadlock, 61000, 60, true",
    "ORA-03113: end of file, 08006, 3113, true",
    "ORA-00001: unique, 23000, 1, false",
    "ORA-01017: password, 72000, 1017, false"
  })
  void aDriversErrorIsJudgedByItsCodes(String message, String state, int code, boolean expected) {
    assertThat(IS_TRANSIENT.test(new SQLException(message, state, code))).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({
    "deadlock, 1205, true",
    "lock timeout, 1222, true",
    "snapshot conflict, 3960, true",
    "failover, 40613, true",
    "duplicate, 2627, false",
    "password, 18456, false",
    "syntax, 102, false"
  })
  void sqlServersErrorIsJudgedByItsNumber(String message, int number, boolean expected) {
    Throwable error = new MSSQLException(number, (byte) 1, (byte) 16, message, "db", "", 1);
    assertThat(IS_TRANSIENT.test(error)).isEqualTo(expected);
  }

  @Test
  void aTypeOrACauseDecidesWhereTheStateDoesNot() {
    assertThat(
            List.of(
                new java.sql.SQLTransientException(),
                new java.sql.SQLRecoverableException(),
                new java.sql.SQLRecoverableException("ORA-17410: no more data"),
                new java.sql.SQLTransientConnectionException("pool timeout"),
                new SQLException("unknown", "S1000", new ConnectException())))
        .allMatch(IS_TRANSIENT);
    assertThat(
            List.of(
                new java.sql.SQLTransientConnectionException("signal", "45000", 1644),
                new java.sql.SQLTransientConnectionException(
                    "pool timeout", "08001", new SQLException("password", "28P01")),
                new SQLException("unknown", "S1000")))
        .noneMatch(IS_TRANSIENT);
  }

  @Test
  void aPoolsErrorIsAsTransientAsItsCauseAndARefusedCertificateLasts() {
    assertThat(IS_TRANSIENT)
        .accepts(new SQLException("pool", "HY000", new SQLException("deadlock", "40001")))
        .accepts(new java.sql.SQLTimeoutException("timed out", "HYT00"))
        .rejects(new java.sql.SQLTransientConnectionException("no default", "HY000", 1364))
        .rejects(new SQLException("TLS", "08006", new CertificateException()));
  }
}
