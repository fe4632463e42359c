package io.vertxretry.service.internal.protocol;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import java.util.Arrays;
import java.util.LinkedHashMap;

/**
 * A job's JSON as it is stored, so that each attempt sends what the first did. JSON has one kind of
 * number, but a bus consumer that expects a Long cannot take an Integer.
 */
public final class StoredJob {
  private static final String BODY_TYPE = "bodyType";

  private static final String REJECTED = "rejected";

  private StoredJob() {}

  /** Returns what is stored for an outbox row that is no job: why, and the row's text. */
  public static JsonObject rejected(String why, String text) {
    return JsonObject.of(REJECTED, why, "text", text);
  }

  public static void checkNotRejected(JsonObject job) {
    if (job.getValue(REJECTED) instanceof String why) {
      throw new IllegalArgumentException(Check.oneLine(why, 500));
    }
  }

  public static byte[] encode(JsonObject job) {
    if (job.getValue("http") instanceof JsonObject http
        && http.getMap().get("body") instanceof EncodedBody body) {
      return around(body.bytes(), job, http);
    }
    return JsonBytes.encode(
        job.getValue("eventBus") instanceof JsonObject target
                && target.getValue("body") instanceof Number body
            ? new JsonObject(new LinkedHashMap<>(job.getMap()))
                .put(BODY_TYPE, body.getClass().getSimpleName())
            : job);
  }

  /** Encodes the rest of the job, with the body last, and puts the body's own bytes there. */
  private static byte[] around(Buffer body, JsonObject job, JsonObject http) {
    JsonObject request = new JsonObject(new LinkedHashMap<>(http.getMap()));
    JsonObject rest = new JsonObject(new LinkedHashMap<>(job.getMap()));
    request.remove("body");
    rest.remove("http");
    Buffer outline = Json.encodeToBuffer(rest.put("http", request.put("body", 0)));
    int start = outline.length() - "0}}".length();
    byte[] bytes = new byte[start + body.length() + 2];
    outline.getBytes(0, start, bytes, 0);
    body.getBytes(bytes, start);
    Arrays.fill(bytes, bytes.length - 2, bytes.length, (byte) '}');
    return bytes;
  }

  public static JsonObject decode(byte[] bytes) {
    JsonObject job = JsonBytes.decodeObject(bytes);
    if (job.remove(BODY_TYPE) instanceof String type
        && job.getValue("eventBus") instanceof JsonObject target
        && target.getValue("body") instanceof Number body) {
      target.put("body", as(type, body));
    }
    return job;
  }

  private static Object as(String type, Number number) {
    return switch (type) {
      case "Byte" -> number.byteValue();
      case "Short" -> number.shortValue();
      case "Long" -> number.longValue();
      case "Float" -> number.floatValue();
      case "Double" -> number.doubleValue();
      default -> number;
    };
  }
}
