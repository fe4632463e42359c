package io.vertxretry.service;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.EncodeException;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Holds JSON bodies to the limits on size and depth. */
final class Bodies {
  /** Vert.x copies and encodes JSON by recursion. */
  private static final int MAX_DEPTH = 100;

  private Bodies() {}

  /** Returns a string's own bytes, or any other value's JSON. */
  static Buffer encode(@Nullable Object body, String field, int maxBytes) {
    checkDepth(body, field, MAX_DEPTH);
    try {
      return checkSize(
          body instanceof String text ? Buffer.buffer(text) : Json.encodeToBuffer(body),
          field,
          maxBytes);
    } catch (EncodeException notJson) {
      throw new IllegalArgumentException(field + " must hold only JSON values", notJson);
    }
  }

  static Buffer checkSize(Buffer body, String field, int maxBytes) {
    if (body.length() > maxBytes) {
      throw tooLarge(field, maxBytes);
    }
    return body;
  }

  static JobException tooLarge(String field, int maxBytes) {
    return JobException.tooLarge(field, "maxBodyBytes (" + maxBytes + ")");
  }

  private static void checkDepth(@Nullable Object value, String field, int levelsLeft) {
    Object plain = value instanceof JsonObject object ? object.getMap() : value;
    if ((plain instanceof Map<?, ?> map ? map.values() : plain) instanceof Iterable<?> children) {
      if (levelsLeft == 0) {
        throw new IllegalArgumentException(
            field + " must be nested at most " + MAX_DEPTH + " levels deep");
      }
      children.forEach(child -> checkDepth(child, field, levelsLeft - 1));
    }
  }
}
