package io.vertxretry.service.internal.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.StreamReadConstraints;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.core.json.jackson.JacksonCodec;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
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

  /** A reader's buffer would cost more than a copy of fewer bytes. */
  private static final int SHORT = 8192;

  private JsonBytes() {}

  public static byte[] encode(@Nullable Object value) {
    return Json.encodeToBuffer(value).getBytes();
  }

  public static @Nullable Object decode(byte[] bytes) {
    try {
      // As characters, since the parser of bytes refuses a lone surrogate in a key.
      JsonParser parser =
          bytes.length < SHORT
              ? UNLIMITED.createParser(new String(bytes, UTF_8))
              : UNLIMITED.createParser(
                  new InputStreamReader(new ByteArrayInputStream(bytes), UTF_8));
      Object value = JacksonCodec.fromParser(parser, Object.class);
      // As an element, so that a map or a list comes back as Vert.x's own type.
      return new JsonArray().add(value).getValue(0);
    } catch (IOException e) {
      throw new DecodeException("Not JSON", e);
    }
  }

  public static JsonObject decodeObject(byte[] bytes) {
    if (decode(bytes) instanceof JsonObject object) {
      return object;
    }
    throw new DecodeException("Not a JSON object");
  }
}
