package io.vertxretry.service.internal.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.vertxretry.internal.input.Check;
import java.net.URI;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A connection URI, read as libpq reads it, or as the JDBC driver does. An error never quotes it,
 * since it may hold a password.
 *
 * @param parameters those of the query, with {@code user}, {@code password} and {@code dbname}
 *     wherever they stood
 */
public record PostgresUri(List<Server> servers, Map<String, String> parameters) {
  /** One of the servers to try. The host may be the directory of a Unix socket. */
  public record Server(String host, int port) {}

  private static final Pattern URI =
      Pattern.compile(
          "(?i)(?<jdbc>jdbc:)?postgres(?:ql)?://(?:(?<user>[^/?#@:]+)(?::(?<password>[^/?#@]*))?@)?(?<servers>[^/?#@]*)(?:/(?<dbname>[^?#@]*))?(?:\\?(?<query>.*))?");
  private static final Pattern SERVER =
      Pattern.compile("(?:\\[(?<ip>[0-9a-fA-F:.]+)]|(?<name>[\\w.%-]*))(?::(?<port>\\d{0,5}))?");
  private static final Pattern PAIR = Pattern.compile("([\\w.]+)=(.*)");
  private static final Pattern STRAY_PERCENT = Pattern.compile("%(?!\\p{XDigit}{2})");

  private static final Map<String, String> JDBC_NAMES =
      Map.of(
          "currentschema",
          "search_path",
          "applicationname",
          "application_name",
          "connecttimeout",
          "connect_timeout",
          "targetservertype",
          "target_session_attrs");

  /** These tune that driver, and say nothing of where or how to connect. */
  private static final Set<String> JDBC_TUNING =
      Set.of(
          "logintimeout",
          "sockettimeout",
          "tcpkeepalive",
          "preparethreshold",
          "rewritebatchedinserts",
          "stringtype",
          "defaultrowfetchsize");

  private static final Pattern MISPLACED_PASSWORD =
      Pattern.compile("(?i)(?:[; ,]|^[^?]*&|\\?.*\\?)(?:password|pwd)=");

  /** Returns null if the text does not have the form of one. */
  public static @Nullable PostgresUri parse(String text) {
    Matcher uri = URI.matcher(text);
    // A password behind the wrong separator would be taken for part of a name, and be shown.
    if (!uri.matches() || MISPLACED_PASSWORD.matcher(text).find()) {
      return null;
    }
    Map<String, String> parameters = new LinkedHashMap<>();
    for (String key : List.of("user", "password", "dbname")) {
      if (!requireNonNullElse(uri.group(key), "").isEmpty()) {
        parameters.put(key, decode(uri.group(key)));
      }
    }
    List<String> hosts = new ArrayList<>();
    List<String> ports = new ArrayList<>();
    for (String each : uri.group("servers").split(",", -1)) {
      Matcher server = SERVER.matcher(each);
      if (!server.matches()) {
        return null;
      }
      hosts.add(decode(requireNonNullElse(server.group("ip"), server.group("name"))));
      ports.add(requireNonNullElse(server.group("port"), ""));
    }
    for (String each : requireNonNullElse(uri.group("query"), "").split("&", -1)) {
      Matcher pair = PAIR.matcher(each);
      if (pair.matches()) {
        parameters.put(
            pair.group(1).toLowerCase(Locale.ROOT),
            decode(uri.group("jdbc") == null ? pair.group(2) : pair.group(2).replace('+', ' ')));
      } else if (!each.isEmpty()) {
        return null;
      }
    }
    if (uri.group("jdbc") != null) {
      fromJdbc(parameters);
    }
    List<String> named = take(parameters, "host", hosts);
    return new PostgresUri(
        servers(take(parameters, "hostaddr", named), take(parameters, "port", ports)), parameters);
  }

  private static void fromJdbc(Map<String, String> parameters) {
    JDBC_NAMES.forEach(
        (jdbc, libpq) -> {
          String value = parameters.remove(jdbc);
          if (value != null) {
            parameters.put(libpq, value);
          }
        });
    parameters.keySet().removeAll(JDBC_TUNING);
    String ssl = requireNonNullElse(parameters.remove("ssl"), "false");
    parameters.putIfAbsent("sslmode", ssl.equalsIgnoreCase("false") ? "prefer" : "verify-full");
  }

  private static List<String> take(
      Map<String, String> parameters, String key, List<String> fallback) {
    String value = parameters.remove(key);
    return value == null ? fallback : List.of(value.split(",", -1));
  }

  private static List<Server> servers(List<String> hosts, List<String> ports) {
    if (ports.size() != 1 && ports.size() != hosts.size()) {
      throw new IllegalArgumentException("store must have one port, or one for each host");
    }
    List<Server> servers = new ArrayList<>();
    for (int i = 0; i < hosts.size(); i++) {
      String text = ports.get(ports.size() == 1 ? 0 : i);
      int port = text.isEmpty() ? 5432 : text.matches("\\d{1,5}") ? Integer.parseInt(text) : 0;
      if (port < 1 || port > 65535) {
        throw new IllegalArgumentException("store must have a port from 1 to 65535");
      }
      servers.add(new Server(hosts.get(i).isEmpty() ? "localhost" : hosts.get(i), port));
    }
    return servers;
  }

  private static String decode(String text) {
    return URLDecoder.decode(
        STRAY_PERCENT.matcher(text).replaceAll("%25").replace("+", "%2B"), UTF_8);
  }

  /** Names the servers and the database, and nothing that may be secret. */
  @Override
  public String toString() {
    String places =
        servers.stream()
            .map(
                server ->
                    (server.host().contains(":") ? "[" + server.host() + "]" : server.host())
                        + ":"
                        + server.port())
            .collect(Collectors.joining(","));
    return "postgresql://"
        + Check.oneLine(places + "/" + parameters.getOrDefault("dbname", ""), 500);
  }
}
