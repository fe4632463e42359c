package io.vertxretry.service.internal.config;

import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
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

  /** A refusal never quotes the value. */
  static StoreLocation read(Fields config) {
    if (!config.has("store") || config.isWord("store", "memory")) {
      return new StoreLocation(Kind.MEMORY, "", "memory");
    }
    String text = config.text("store");
    Matcher file = SQLITE.matcher(text);
    PostgresUri server = PostgresUri.parse(text);
    try {
      if (file.matches()) {
        String path = Path.of(file.group(1).strip()).toAbsolutePath().toString();
        return new StoreLocation(Kind.SQLITE, path, "sqlite:" + Check.oneLine(path, 500));
      }
    } catch (InvalidPathException bad) {
      throw new IllegalArgumentException(
          config.path("store") + " must have a valid path: " + bad.getReason());
    }
    if (server != null) {
      return new StoreLocation(Kind.POSTGRESQL, text, server.toString());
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
        ? "postgresql://user:password@host:port/database, with any of @ / ? # % in the password percent-encoded, and each parameter as key=value"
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
