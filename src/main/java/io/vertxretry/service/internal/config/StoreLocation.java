package io.vertxretry.service.internal.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Where the jobs are kept.
 *
 * @param address a file's path, or a URI that may hold a password
 * @param shown what may stand in a log
 */
public record StoreLocation(Kind kind, String address, String shown) {
  /** The stores. */
  public enum Kind {
    MEMORY,
    SQLITE,
    POSTGRESQL
  }

  private static final Pattern SQLITE =
      Pattern.compile("(?i)sqlite:(?!:memory:|file:|//[^/])(?://(?=/))?([^?]+)");
  private static final Pattern POSTGRESQL =
      Pattern.compile(
          "(?i)postgres(?:ql)?://(?:(?<user>[^/?#@:]+)(?::(?<password>[^/?#@]*))?@)?"
              + "(?<place>(?:[\\w.%-]*|\\[[0-9a-f:.]+])(?::\\d{1,5})?(?:/[^?#@]*)?)(?<query>\\?(?:\\w+=.*)?)?");
  private static final Pattern UNESCAPED = Pattern.compile("[^\\w.%-]+|%(?!\\p{XDigit}{2})");

  /** A refusal never quotes the value. */
  static StoreLocation read(Fields config) {
    if (!config.has("store") || config.isWord("store", "memory")) {
      return new StoreLocation(Kind.MEMORY, "", "memory");
    }
    String text = config.text("store");
    Matcher file = SQLITE.matcher(text);
    Matcher server = POSTGRESQL.matcher(text);
    try {
      if (file.matches()) {
        String path = Path.of(file.group(1).strip()).toAbsolutePath().toString();
        return new StoreLocation(Kind.SQLITE, path, "sqlite:" + Check.oneLine(path, 500));
      }
    } catch (InvalidPathException bad) {
      throw new IllegalArgumentException(
          config.path("store") + " must have a valid path: " + bad.getReason());
    }
    if (server.matches()) {
      return new StoreLocation(
          Kind.POSTGRESQL,
          forTheDriver(server),
          "postgresql://" + Check.oneLine(server.group("place"), 500));
    }
    throw new IllegalArgumentException(
        config.path("store") + " must be " + advice(text.toLowerCase(Locale.ROOT)));
  }

  private static String advice(String text) {
    if (text.startsWith("jdbc:")) {
      return "written without jdbc:, as sqlite:<file> or postgresql://user:password@host:port/database";
    }
    if (text.startsWith("sqlite:")) {
      return "sqlite: and then a file's path alone, as in sqlite:jobs.db or sqlite:/var/lib/jobs.db";
    }
    return text.startsWith("postgres")
        ? "postgresql://user:password@host:port/database, with any of @ / ? # % in the password percent-encoded"
        : "memory, sqlite:<file> or postgresql://user:password@host:port/database";
  }

  /** The driver refuses most signs that a URI allows in a password, and takes + for a space. */
  private static String forTheDriver(Matcher uri) {
    String user = uri.group("user");
    String password = requireNonNullElse(uri.group("password"), "");
    return "postgresql://"
        + (user == null
            ? ""
            : escape(user) + (password.isEmpty() ? "" : ":" + escape(password)) + "@")
        + uri.group("place").replaceFirst("/$", "")
        + requireNonNullElse(uri.group("query"), "").replace("+", "%2B");
  }

  private static String escape(String part) {
    return UNESCAPED
        .matcher(part)
        .replaceAll(
            signs -> HexFormat.of().withPrefix("%").formatHex(signs.group().getBytes(UTF_8)));
  }

  public boolean isDurable() {
    return kind != Kind.MEMORY;
  }

  @Override
  public String toString() {
    return shown;
  }
}
