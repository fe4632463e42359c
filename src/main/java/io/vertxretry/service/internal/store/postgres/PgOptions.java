package io.vertxretry.service.internal.store.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Vertx;
import io.vertx.core.net.ClientSSLOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import io.vertx.core.net.TrustOptions;
import io.vertx.core.tracing.TracingPolicy;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.pgclient.SslMode;
import java.net.URLDecoder;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * Reads a URI as libpq does. Keys that the driver lacks, it drops or passes on to the server, by
 * its version.
 */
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

  private static final Set<String> NOT_FOR_THE_SERVER =
      Set.of("sslrootcert", "sslcert", "sslkey", "connect_timeout");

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
    keys.keySet().removeAll(NOT_FOR_THE_SERVER);
    if (parameter(uri, "ssl") != null) {
      throw new IllegalArgumentException(
          "ssl is a JDBC parameter: give sslmode, such as verify-full");
    }
    ClientSSLOptions tls = tls(options.getSslMode(), uri);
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

  private static @Nullable String parameter(String uri, String key) {
    Matcher pair = Pattern.compile("(?i)[?&]" + key + "=([^&]*)").matcher(uri);
    return pair.find() ? URLDecoder.decode(pair.group(1), UTF_8) : null;
  }

  private static ClientSSLOptions tls(SslMode mode, String uri) throws GeneralSecurityException {
    String root = parameter(uri, "sslrootcert");
    String certificate = parameter(uri, "sslcert");
    String key = parameter(uri, "sslkey");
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
