package io.vertxretry.service.internal.protocol;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.core.shareddata.Shareable;
import java.util.AbstractMap;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A JSON object that was encoded when it was given to a job. It cannot change, so no copy of the
 * job copies it, and its bytes are stored and sent as they are. Whatever else reads it, such as the
 * codec of a cluster, sees an ordinary map.
 */
public final class EncodedBody extends AbstractMap<String, Object> implements Shareable {
  private final Buffer bytes;

  EncodedBody(Buffer bytes) {
    this.bytes = bytes;
  }

  /** Returns any other body as it is, and so one that would not be decoded as it was given. */
  public static Object of(Object body) {
    return body instanceof JsonObject object && isPlain(object, JsonSize.MAX_DEPTH)
        ? new EncodedBody(Json.encodeToBuffer(object))
        : body;
  }

  private static boolean isPlain(@Nullable Object value, int depth) {
    if (!(value instanceof JsonObject || value instanceof JsonArray)) {
      return value == null
          || value instanceof String
          || value instanceof Integer
          || value instanceof Long
          || (value instanceof Double number && Double.isFinite(number))
          || value instanceof Boolean;
    }
    for (Object child :
        value instanceof JsonObject object
            ? object.getMap().values()
            : ((JsonArray) value).getList()) {
      if (depth == 0
          || !isPlain(
              child instanceof Map<?, ?> || child instanceof List<?>
                  ? new JsonArray().add(child).getValue(0)
                  : child,
              depth - 1)) {
        return false;
      }
    }
    return depth > 0;
  }

  /** Nobody may change the result. */
  public Buffer bytes() {
    return bytes;
  }

  public JsonObject decode() {
    return JsonBytes.decodeObject(bytes.getBytes());
  }

  @Override
  public Set<Map.Entry<String, Object>> entrySet() {
    return Collections.unmodifiableMap(decode().getMap()).entrySet();
  }

  /** Returns a copy of a job that its receiver may change, with any such body decoded. */
  public static JsonObject plainCopy(JsonObject job) {
    JsonObject copy = job.copy();
    if (copy.getValue("http") instanceof JsonObject http
        && http.getMap().get("body") instanceof EncodedBody body) {
      http.put("body", body.decode());
    }
    return copy;
  }
}
