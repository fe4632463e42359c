package io.vertxretry.service.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.util.JsonParserDelegate;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.core.json.jackson.JacksonCodec;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.HexFormat;
import java.util.function.UnaryOperator;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** JSON as it is stored. A NUL and a lone surrogate are escaped in it, so they come back whole. */
public final class JsonBytes {
  /** What we stored must be read back, though Jackson's limits would not let it in from outside. */
  private static final JsonFactory UNLIMITED =
      JsonFactory.builder()
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .streamReadConstraints(
              StreamReadConstraints.builder()
                  .maxStringLength(Integer.MAX_VALUE)
                  .maxNameLength(Integer.MAX_VALUE)
                  .maxNumberLength(Integer.MAX_VALUE)
                  .build())
          .build();

  /** A backslash that is itself escaped, or else the escape of a surrogate. */
  private static final Pattern ESCAPE =
      Pattern.compile("\\\\(?:\\\\|u([dD][89a-fA-F]\\p{XDigit}{2}))");

  /** Reads 10.50 as a BigDecimal, since a double would be written as 10.5. */
  private static final class SameDigits extends JsonParserDelegate {
    SameDigits(JsonParser parser) {
      super(parser);
    }

    @Override
    public Number getNumberValue() throws IOException {
      if (currentToken() != JsonToken.VALUE_NUMBER_FLOAT) {
        return super.getNumberValue();
      }
      String text = getText();
      Double plain = Double.valueOf(text);
      return plain.toString().equals(text) ? plain : new BigDecimal(text);
    }
  }

  private JsonBytes() {}

  public static byte[] encode(@Nullable Object value) {
    // A generator takes 400 bytes to set up, and most replies are a word.
    return value instanceof String text && isWord(text)
        ? ('"' + text + '"').getBytes(UTF_8)
        : Json.encodeToBuffer(value).getBytes();
  }

  private static boolean isWord(String text) {
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if (c < ' ' || c > '~' || c == '"' || c == '\\') {
        return false;
      }
    }
    return true;
  }

  public static @Nullable Object decode(byte[] bytes) {
    return decode(bytes, parser -> parser);
  }

  private static @Nullable Object decode(byte[] bytes, UnaryOperator<JsonParser> how) {
    try {
      try {
        return read(how.apply(UNLIMITED.createParser(bytes)));
      } catch (DecodeException refused) {
        // Jackson escapes a lone surrogate in a key, and then reads it only if it is not escaped.
        String text = ESCAPE.matcher(new String(bytes, UTF_8)).replaceAll(JsonBytes::unescape);
        return read(how.apply(UNLIMITED.createParser(text)));
      }
    } catch (IOException e) {
      throw new DecodeException("Not JSON", e);
    }
  }

  private static String unescape(MatchResult escape) {
    return escape.group(1) == null
        ? "$0"
        : String.valueOf((char) HexFormat.fromHexDigits(escape.group(1)));
  }

  /** Through an array, so that a map or a list comes back as Vert.x's own type. */
  private static @Nullable Object read(JsonParser parser) {
    return new JsonArray().add(JacksonCodec.fromParser(parser, Object.class)).getValue(0);
  }

  /** Gives an object that encodes to the same bytes again. */
  public static JsonObject decodeObject(byte[] bytes) {
    if (decode(bytes, SameDigits::new) instanceof JsonObject object) {
      return object;
    }
    throw new DecodeException("Not a JSON object");
  }
}
