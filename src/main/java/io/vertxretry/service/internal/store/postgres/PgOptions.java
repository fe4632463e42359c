package io.vertxretry.service.internal.store.postgres;

import io.vertx.core.Vertx;
import io.vertx.core.net.ClientSSLOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import io.vertx.core.net.TrustOptions;
import io.vertx.core.tracing.TracingPolicy;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.pgclient.SslMode;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.Map;
import javax.net.ssl.TrustManagerFactory;

/** Reads a URI as libpq does. The driver would pass the keys that it lacks on to the server. */
final class PgOptions {
  /**
   * Every statement here is a look-up in an index. The tables grow from nothing to millions between
   * two runs of ANALYZE, so the planner is not left to guess.
   */
  private static final Map<String, String> SETTINGS =
      Map.of(
          "client_encoding", "utf8",
          "statement_timeout", "8000",
          "default_transaction_isolation", "read committed",
          "plan_cache_mode", "force_custom_plan",
          "enable_seqscan", "off",
          "enable_bitmapscan", "off",
          "enable_hashjoin", "off",
          "enable_mergejoin", "off",
          "jit", "off",
          "client_min_messages", "error");

  private PgOptions() {}

  /** This blocks. */
  static PgConnectOptions read(Vertx vertx, String uri) throws Exception {
    PgConnectOptions options;
    try {
      options = PgConnectOptions.fromUri(uri);
    } catch (RuntimeException malformed) {
      // Not as the cause, which quotes the URI.
      throw withoutTheUri();
    }
    // The driver would try the user "user" and the database "db".
    if (!uri.matches("[^?]*@.*|.*[?&]user=.*")) {
      throw new IllegalArgumentException("its URI names no user");
    }
    if (!uri.matches("[^?]*//[^?/]*/.+|.*[?&]dbname=.*")) {
      options.setDatabase(options.getUser());
    }
    options.setCachePreparedStatements(true).setTracingPolicy(TracingPolicy.IGNORE);
    // The driver's default would refuse to keep our longer statements.
    options.setPreparedStatementCacheSqlFilter(sql -> true);
    Map<String, String> keys = new HashMap<>(options.getProperties());
    keys.remove("connect_timeout");
    if (keys.containsKey("ssl")) {
      throw new IllegalArgumentException(
          "ssl is a JDBC parameter: give sslmode, such as verify-full");
    }
    ClientSSLOptions tls = tls(options.getSslMode(), keys);
    // The driver would only fall silent over a file that it cannot read.
    if (tls.getTrustOptions() != null) {
      tls.getTrustOptions().getTrustManagerFactory(vertx);
    }
    if (tls.getKeyCertOptions() != null) {
      tls.getKeyCertOptions().getKeyManagerFactory(vertx);
    }
    keys.putAll(SETTINGS);
    return options.setSslOptions(tls).setProperties(keys);
  }

  private static IllegalArgumentException withoutTheUri() {
    return new IllegalArgumentException(
        "the driver cannot read its URI: check the port, sslmode, and that each parameter is key=value");
  }

  /** Takes its own keys out of the map. */
  private static ClientSSLOptions tls(SslMode mode, Map<String, String> keys)
      throws GeneralSecurityException {
    String root = keys.remove("sslrootcert");
    String certificate = keys.remove("sslcert");
    String key = keys.remove("sslkey");
    if ((certificate == null) != (key == null)) {
      throw new IllegalArgumentException("sslcert and sslkey must be given together");
    }
    if (mode == SslMode.DISABLE && (root != null || key != null)) {
      throw new IllegalArgumentException(
          "sslrootcert and sslcert need an sslmode, such as verify-full");
    }
    ClientSSLOptions tls =
        new ClientSSLOptions()
            .setHostnameVerificationAlgorithm(mode == SslMode.VERIFY_FULL ? "HTTPS" : "");
    if (key != null) {
      tls.setKeyCertOptions(new PemKeyCertOptions().setCertPath(certificate).setKeyPath(key));
    }
    if (root == null && mode != SslMode.VERIFY_CA && mode != SslMode.VERIFY_FULL) {
      return tls.setTrustAll(true);
    }
    return tls.setTrustOptions(
        root == null || root.equals("system")
            ? jvmTrust()
            : new PemTrustOptions().addCertPath(root));
  }

  /** The driver verifies nothing unless it is told whom to trust. */
  private static TrustOptions jvmTrust() throws GeneralSecurityException {
    TrustManagerFactory trust =
        TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    trust.init((KeyStore) null);
    return TrustOptions.wrap(trust);
  }
}
