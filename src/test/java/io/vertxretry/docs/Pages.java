package io.vertxretry.docs;

import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The README and the pages under docs/. */
final class Pages {
  private Pages() {}

  static List<Path> all() {
    return Stream.concat(Stream.of(Path.of("README.md")), list(Path.of("docs"), ".md").stream())
        .toList();
  }

  static List<Path> list(Path directory, String suffix) {
    try (Stream<Path> files = Files.list(directory)) {
      return files.filter(file -> file.toString().endsWith(suffix)).sorted().toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns the first group of each match in the file. */
  static List<String> find(Path file, String regex) {
    try {
      return Pattern.compile(regex)
          .matcher(Files.readString(file))
          .results()
          .map(match -> match.group(1))
          .toList();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static List<String> blocks(Path page, String language) {
    return find(page, "(?s)```" + language + "\\R(.*?)```");
  }

  static JsonObject json(String page, int index) {
    return new JsonObject(blocks(Path.of("docs", page), "json").get(index));
  }
}
