package io.vertxretry.service.internal.protocol;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.EncodeException;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Measures a JSON value without copying it, so that one that is too large costs nothing to refuse.
 */
public final class JsonSize {
  /** Vert.x copies and encodes JSON by recursion. */
  static final int MAX_DEPTH = 100;

  // Roughly what the JVM spends on a value, and on a map with its table.
  private static final int VALUE = 64;
  private static final int CONTAINER = 160;

  private final String field;
  private final int maxDepth;
  private long encoded;
  private long heap;

  private JsonSize(String field, int maxDepth) {
    this.field = field;
    this.maxDepth = maxDepth;
  }

  /** Measures a whole job, whose body lies two levels down. */
  public static JsonSize ofJob(JsonObject job) {
    JsonSize size = new JsonSize("the job", MAX_DEPTH + 2);
    size.add(job, 0);
    return size;
  }

  /**
   * Measures a body, and refuses one over the limit. Text and bytes count as they are, not as JSON.
   */
  public static JsonSize ofBody(@Nullable Object body, String field, int maxBytes) {
    JsonSize size = new JsonSize(field, MAX_DEPTH);
    long length = body instanceof String text ? utf8Length(text) : binaryLength(body);
    if (length <= maxBytes) {
      size.add(body, 0);
    }
    if ((length < 0 ? size.encoded : length) > maxBytes) {
      throw Refusal.overMaxBodyBytes(field, maxBytes);
    }
    return size;
  }

  /**
   * Estimates the memory that JSON would take once it is decoded, which can be twenty times its
   * length.
   */
  public static long heapOfText(String json) {
    long heap = json.length();
    boolean isInString = false;
    for (int i = 0; i < json.length(); i += json.charAt(i) == '\\' ? 2 : 1) {
      char c = json.charAt(i);
      isInString ^= c == '"';
      heap +=
          isInString
              ? 0
              : c == '{' || c == '[' ? CONTAINER + VALUE : c == ',' || c == ':' ? VALUE : 0;
    }
    return heap;
  }

  /** Returns the bytes of its JSON. */
  public long encoded() {
    return encoded;
  }

  /** Returns an estimate of the memory that it takes as it is. */
  public long heap() {
    return heap;
  }

  private static long binaryLength(@Nullable Object value) {
    return value instanceof Buffer buffer
        ? buffer.length()
        : value instanceof byte[] bytes ? bytes.length : -1;
  }

  private static long utf8Length(String text) {
    long length = text.length();
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      length += c < 0x80 ? 0 : c < 0x800 || Character.isSurrogate(c) ? 1 : 2;
    }
    return length;
  }

  private void add(@Nullable Object value, int depth) {
    Object plain =
        value instanceof JsonObject object
            ? object.getMap()
            : value instanceof JsonArray array ? array.getList() : value;
    heap += VALUE;
    if (plain instanceof EncodedBody body) {
      heap += body.bytes().length();
      encoded += body.bytes().length();
    } else if (plain instanceof CharSequence text) {
      addText(text.toString());
    } else if (plain instanceof Map<?, ?> map) {
      open(2L * map.size(), depth);
      map.forEach(
          (key, child) -> {
            add(String.valueOf(key), depth);
            add(child, depth + 1);
          });
    } else if (plain instanceof List<?> list) {
      open(list.size(), depth);
      list.forEach(child -> add(child, depth + 1));
    } else if (binaryLength(plain) >= 0) {
      heap += binaryLength(plain);
      encoded += 2 + (binaryLength(plain) * 4 + 2) / 3;
    } else if (plain == null || plain instanceof Number || plain instanceof Boolean) {
      encoded += String.valueOf(plain).length();
    } else {
      addOther(plain);
    }
  }

  private void open(long parts, int depth) {
    if (depth == maxDepth) {
      throw new IllegalArgumentException(
          field + " must be nested at most " + MAX_DEPTH + " levels deep");
    }
    heap += CONTAINER;
    encoded += 1 + Math.max(1, parts);
  }

  private void addText(String text) {
    int all = 0;
    encoded += 2 + utf8Length(text);
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      all |= c;
      if (c < ' ' || c == '"' || c == '\\') {
        encoded += "\"\\\b\t\n\f\r".indexOf(c) < 0 ? 5 : 1;
      } else if (Character.isSurrogate(c)) {
        encoded += 4;
      }
    }
    heap += all > 0xff ? 2L * text.length() : text.length();
  }

  private void addOther(Object value) {
    try {
      int length = Json.encodeToBuffer(value).length();
      encoded += length;
      heap += length;
    } catch (EncodeException notJson) {
      throw new IllegalArgumentException(field + " must hold only JSON values", notJson);
    }
  }
}
