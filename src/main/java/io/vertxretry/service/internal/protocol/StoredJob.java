package io.vertxretry.service.internal.protocol;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.filter.FilteringParserDelegate;
import com.fasterxml.jackson.core.filter.JsonPointerBasedFilter;
import com.fasterxml.jackson.core.filter.TokenFilter;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashMap;

/**
 * A job's JSON as it is stored, so that each attempt sends what the first did. JSON has one kind of
 * number, but a bus consumer that expects a Long cannot take an Integer.
 */
public final class StoredJob {
  private static final String BODY_TYPE = "bodyType";

  private static final String REJECTED = "rejected";

  private static final JsonFactory JSON = new JsonFactory();
  private static final TokenFilter HTTP_BODY = new JsonPointerBasedFilter("/http/body");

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

  /**
   * As {@link #decode}, but an HTTP body that is an object stays as its bytes, to be sent as they
   * are.
   */
  public static JsonObject decodeToSend(byte[] bytes) {
    try (JsonParser parser = JSON.createParser(bytes)) {
      if (new FilteringParserDelegate(
                  parser, HTTP_BODY, TokenFilter.Inclusion.ONLY_INCLUDE_ALL, false)
              .nextToken()
          != JsonToken.START_OBJECT) {
        return decode(bytes);
      }
      int start = (int) parser.currentTokenLocation().getByteOffset();
      int end = (int) parser.skipChildren().currentLocation().getByteOffset();
      JsonObject job =
          decode(
              Buffer.buffer(bytes.length - (end - start) + 1)
                  .appendBytes(bytes, 0, start)
                  .appendByte((byte) '0')
                  .appendBytes(bytes, end, bytes.length - end)
                  .getBytes());
      job.getJsonObject("http")
          .put(
              "body",
              new EncodedBody(Buffer.buffer(end - start).appendBytes(bytes, start, end - start)));
      return job;
    } catch (IOException beyondThisParser) {
      return decode(bytes);
    }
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
