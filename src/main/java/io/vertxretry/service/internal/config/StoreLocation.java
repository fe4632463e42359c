package io.vertxretry.service.internal.config;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.math.BigInteger;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Where the jobs are kept.
 *
 * @param path the file of SQLite
 * @param server the URI of PostgreSQL, which may hold a password
 * @param shown what may stand in a log
 * @param passwordAdvice what to add to an error about the password
 */
public record StoreLocation(
    Kind kind, String path, @Nullable PostgresUri server, String shown, String passwordAdvice) {
  /** The stores. */
  public enum Kind {
    MEMORY,
    SQLITE,
    POSTGRESQL
  }

  private static final Pattern SQLITE =
      Pattern.compile("(?i)(?:jdbc:)?sqlite:(?!:memory:|file:|//[^/])(?://(?=/))?([^?]+)");

  private static final String KEEP_AS_TEXT =
      "put it in quotes, or have your config store give raw data";

  /** A refusal never quotes the value. */
  static StoreLocation read(Fields config) {
    if (!config.has("store") || config.isWord("store", "memory")) {
      return new StoreLocation(Kind.MEMORY, "", null, "memory", "");
    }
    String text = config.text("store");
    Matcher file = SQLITE.matcher(text);
    PostgresUri server = PostgresUri.parse(text);
    try {
      if (file.matches()) {
        String path = Path.of(file.group(1).strip()).toAbsolutePath().toString();
        return new StoreLocation(Kind.SQLITE, path, null, "sqlite:" + Check.oneLine(path, 500), "");
      }
    } catch (InvalidPathException bad) {
      throw new IllegalArgumentException(
          config.path("store") + " must have a valid path: " + bad.getReason());
    }
    if (server != null) {
      credential(config, "storeUser", "user", server);
      credential(config, "storePassword", "password", server);
      return new StoreLocation(
          Kind.POSTGRESQL, "", server, server.toString(), passwordAdvice(config, server));
    }
    throw new IllegalArgumentException(
        config.path("store")
            + " must be "
            + advice(text.toLowerCase(Locale.ROOT).replaceFirst("^jdbc:", "")));
  }

  /**
   * A password of digits is a number by the time that it comes from a properties file or the
   * environment, and may have lost its form.
   */
  private static void credential(Fields config, String key, String parameter, PostgresUri server) {
    Object value = config.value(key);
    if (value instanceof String
        || value instanceof Integer
        || value instanceof Long
        || value instanceof BigInteger) {
      server.parameters().put(parameter, value.toString());
    } else if (config.has(key)) {
      throw new IllegalArgumentException(
          config.path(key)
              + " must be a string, but was "
              + Check.kindOf(value)
              + ": "
              + KEEP_AS_TEXT);
    }
  }

  private static String passwordAdvice(Fields config, PostgresUri server) {
    if (config.value("storePassword") instanceof Number) {
      return ". storePassword came as a number, which has no leading zeros: " + KEEP_AS_TEXT;
    }
    return server.parameters().getOrDefault("password", "").isEmpty()
        ? ". Give the password as storePassword"
        : "";
  }

  private static String advice(String text) {
    if (text.startsWith("sqlite:")) {
      return "sqlite: and then a file's path alone, as in sqlite:jobs.db or sqlite:/var/lib/jobs.db";
    }
    return text.startsWith("postgres")
        ? "postgresql://user:password@host:port/database, with each parameter as key=value. Give a password that has any of @ / ? # % as storePassword, or percent-encoded"
        : "memory, sqlite:<file> or postgresql://user:password@host:port/database";
  }

  public boolean isDurable() {
    return kind != Kind.MEMORY;
  }

  @Override
  public String toString() {
    return shown;
  }
}
