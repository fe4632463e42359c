package io.vertxretry.service.internal.config;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import io.vertx.core.json.JsonObject;
import io.vertx.core.json.jackson.JacksonCodec;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;

/** Reads {@code configFile}. The launcher takes a file that it cannot read for an empty config. */
public final class ConfigFile {
  static final String KEY = "configFile";

  private static final JsonFactory STRICT =
      JsonFactory.builder()
          .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS)
          .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
          .build();

  private ConfigFile() {}

  /**
   * Returns the config, nested, with what it leaves out taken from its file, if it names one. This
   * blocks.
   */
  public static JsonObject merge(JsonObject config) {
    Fields given = Fields.of(FlatKeys.others(config), ServiceConfig.keys());
    if (!given.has(KEY)) {
      return FlatKeys.over(given.json(), config);
    }
    String name = given.text(KEY);
    if (name.contains("://")) { // It may be the store's, with a password.
      throw new IllegalArgumentException(KEY + " must be a file's path, but was a URI");
    }
    try {
      JsonObject written = parse(Files.readAllBytes(Path.of(name)));
      Fields file =
          Fields.of(FlatKeys.over(FlatKeys.others(written), written), ServiceConfig.keys());
      if (file.has(KEY)) {
        throw new IllegalArgumentException("it must not name another " + KEY);
      }
      JsonObject merged = new JsonObject();
      for (String key : ServiceConfig.keys()) {
        if (given.has(key) || file.has(key)) {
          merged.put(key, (given.has(key) ? given : file).value(key));
        }
      }
      return FlatKeys.over(merged, config);
    } catch (JsonProcessingException bad) {
      // Without the token, which may be a password that has lost its quotes.
      String problem = inPlainWords(bad.getOriginalMessage().replaceAll("token '.*?':", "token:"));
      throw refusal(
          name,
          (bad.getLocation() == null
                  ? ""
                  : "line "
                      + bad.getLocation().getLineNr()
                      + ", column "
                      + bad.getLocation().getColumnNr()
                      + ": ")
              + problem);
    } catch (IOException | InvalidPathException unreadable) {
      throw refusal(name, "it cannot be read (" + unreadable + ")");
    } catch (IllegalArgumentException bad) {
      throw refusal(name, String.valueOf(bad.getMessage()));
    }
  }

  private static String inPlainWords(String problem) {
    if (problem.startsWith("Invalid UTF-8")) {
      return "it is not UTF-8, so save it as that (" + problem + ")";
    }
    if (problem.contains("ALLOW_NON_NUMERIC_NUMBERS")) {
      return "JSON has no NaN or Infinity";
    }
    return problem.matches("Unexpected character \\('[}\\]]'.*")
        ? "a comma too many, or a value too few: " + problem
        : problem;
  }

  /** Jackson finds the encoding, with or without a byte-order mark. */
  private static JsonObject parse(byte[] bytes) throws IOException {
    try (JsonParser check = STRICT.createParser(bytes)) {
      if (check.nextToken() != JsonToken.START_OBJECT) {
        throw new IllegalArgumentException("it must hold a JSON object");
      }
      // Not skipChildren(), which would leave the strings unread.
      while (!check.getParsingContext().inRoot()) {
        check.nextToken();
        check.finishToken();
      }
      if (check.nextToken() != null) {
        throw new IllegalArgumentException(
            "line " + check.currentLocation().getLineNr() + ": nothing may follow the object");
      }
    }
    return (JsonObject) JacksonCodec.fromParser(STRICT.createParser(bytes), Object.class);
  }

  private static IllegalArgumentException refusal(String name, String problem) {
    return new IllegalArgumentException(
        KEY + " \"" + Check.oneLine(name, 500) + "\": " + Check.oneLine(problem, 500));
  }
}
