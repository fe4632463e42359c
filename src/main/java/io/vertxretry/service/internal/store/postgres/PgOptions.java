package io.vertxretry.service.internal.store.postgres;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Vertx;
import io.vertx.core.net.ClientSSLOptions;
import io.vertx.core.net.NetClientOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import io.vertx.core.net.TrustOptions;
import io.vertx.core.tracing.TracingPolicy;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.pgclient.SslMode;
import io.vertxretry.service.internal.config.PostgresUri;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * How to reach the servers of a URI.
 *
 * @param settings what to set in each session. A pooler would refuse them as start-up parameters.
 */
record PgOptions(
    List<PgConnectOptions> servers,
    NetClientOptions sockets,
    long connectMillis,
    Map<String, String> settings) {
  /**
   * Every statement here is a look-up in an index. The tables grow from nothing to millions between
   * two runs of ANALYZE, so the planner is not left to guess.
   */
  private static final Map<String, String> PLANNER =
      Map.of(
          "plan_cache_mode",
          "force_custom_plan",
          "enable_seqscan",
          "off",
          "enable_bitmapscan",
          "off",
          "enable_sort",
          "off",
          // Or, after a vacuum that left few rows in many pages, one row by its key would seem to
          // cost hundreds of pages.
          "seq_page_cost",
          "0",
          // A plan that cannot avoid what is disabled seems costly enough to compile.
          "jit",
          "off");

  private static final Map<String, String> SETTINGS =
      Map.of(
          "statement_timeout",
          "8000",
          "default_transaction_isolation",
          "read committed",
          "client_min_messages",
          "error");

  /**
   * These ask for nothing that a link does not do anyway: it finds a silent server by its own time
   * limit.
   */
  private static final Set<String> MET =
      Set.of(
          "keepalives_idle",
          "keepalives_interval",
          "keepalives_count",
          "tcp_user_timeout",
          "client_encoding",
          "sslcompression");

  /** The values of libpq's other parameters that the driver can honour. */
  private static final Map<String, Set<String>> SUPPORTED =
      Map.of(
          "target_session_attrs",
          Set.of("any", "read-write", "primary"),
          "channel_binding",
          Set.of("disable", "prefer"),
          "gssencmode",
          Set.of("disable", "prefer"),
          "load_balance_hosts",
          Set.of("disable"),
          "sslnegotiation",
          Set.of("postgres"),
          "sslsni",
          Set.of("1"));

  private static final Pattern UNSUPPORTED =
      Pattern.compile(
          "ssl.*|gss.*|krb.*|oauth.*|scram.*|require.*|passfile|service|replication|m.._protocol_version");

  /** This blocks. */
  static PgOptions read(Vertx vertx, PostgresUri uri) throws Exception {
    Map<String, String> keys = new LinkedHashMap<>(uri.parameters());
    String user = keys.remove("user");
    if (user == null) {
      throw new IllegalArgumentException("its URI names no user, and there is no storeUser");
    }
    SslMode mode = sslMode(requireNonNullElse(keys.remove("sslmode"), "disable"));
    PgConnectOptions shared =
        new PgConnectOptions()
            .setUser(user)
            .setPassword(requireNonNullElse(keys.remove("password"), ""))
            .setDatabase(requireNonNullElse(keys.remove("dbname"), user))
            .setSslMode(mode)
            .setSslOptions(tls(vertx, mode, keys))
            .setProperties(startup(keys))
            .setCachePreparedStatements(true);
    shared.setTracingPolicy(TracingPolicy.IGNORE);
    // The driver's default would refuse to keep our longer statements.
    shared.setPreparedStatementCacheSqlFilter(sql -> true);
    NetClientOptions sockets =
        new NetClientOptions().setTcpKeepAlive(!"0".equals(keys.remove("keepalives")));
    long connectMillis = connectMillis(keys.remove("connect_timeout"), uri.servers().size());
    keys.keySet().removeAll(MET);
    keys.forEach(PgOptions::checkSupported);
    keys.keySet().removeAll(SUPPORTED.keySet());
    keys.putAll(SETTINGS);
    keys.putAll(PLANNER);
    return new PgOptions(
        uri.servers().stream()
            .map(
                server ->
                    new PgConnectOptions(shared).setHost(server.host()).setPort(server.port()))
            .toList(),
        sockets,
        connectMillis,
        keys);
  }

  private static Map<String, String> startup(Map<String, String> keys) {
    Map<String, String> startup = new HashMap<>(Map.of("client_encoding", "utf8"));
    String fallback = requireNonNullElse(keys.remove("fallback_application_name"), "vertx-retry");
    startup.put("application_name", requireNonNullElse(keys.remove("application_name"), fallback));
    String options = keys.remove("options");
    if (options != null) {
      startup.put("options", options);
    }
    return startup;
  }

  private static void checkSupported(String key, String value) {
    if (key.equals("ssl")) {
      throw new IllegalArgumentException(
          "ssl is a JDBC parameter: give sslmode, such as verify-full");
    }
    Set<String> values = SUPPORTED.get(key);
    if (values != null && !values.contains(value)) {
      throw new IllegalArgumentException(key + " must be one of " + new TreeSet<>(values));
    }
    if (values == null && UNSUPPORTED.matcher(key).matches()) {
      throw new IllegalArgumentException(
          "its URI has the parameter " + key + ", which the driver does not support");
    }
  }

  /** Several servers share the time that one would have. */
  private static long connectMillis(@Nullable String seconds, int servers) {
    if (seconds != null && !seconds.matches("\\d{1,9}")) {
      throw new IllegalArgumentException("connect_timeout must be a whole number of seconds");
    }
    long most = PgLink.TIMEOUT_MILLIS / (servers == 1 ? 1 : servers + 1);
    return seconds == null || Long.parseLong(seconds) == 0
        ? most
        : Math.min(most, 1000 * Long.parseLong(seconds));
  }

  private static SslMode sslMode(String word) {
    return Stream.of(SslMode.values())
        .filter(mode -> mode.value.equalsIgnoreCase(word))
        .findFirst()
        .orElseThrow(
            () ->
                new IllegalArgumentException(
                    "sslmode must be disable, allow, prefer, require, verify-ca or verify-full"));
  }

  private static ClientSSLOptions tls(Vertx vertx, SslMode mode, Map<String, String> keys)
      throws Exception {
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
    // Each is loaded here, since the driver would only fall silent over a file that it cannot read.
    if (key != null) {
      tls.setKeyCertOptions(new PemKeyCertOptions().setCertPath(certificate).setKeyPath(key));
      tls.getKeyCertOptions().getKeyManagerFactory(vertx);
    }
    if (root == null && mode != SslMode.VERIFY_CA && mode != SslMode.VERIFY_FULL) {
      return tls.setTrustAll(true);
    }
    tls.setTrustOptions(
        root == null || root.equals("system")
            ? jvmTrust()
            : new PemTrustOptions().addCertPath(root));
    tls.getTrustOptions().getTrustManagerFactory(vertx);
    return tls;
  }

  /** The driver verifies nothing unless it is told whom to trust. */
  private static TrustOptions jvmTrust() throws GeneralSecurityException {
    TrustManagerFactory trust =
        TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    trust.init((KeyStore) null);
    return TrustOptions.wrap(trust);
  }
}
