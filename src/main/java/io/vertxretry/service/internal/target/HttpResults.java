package io.vertxretry.service.internal.target;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Writes an HTTP response as a job's result. */
final class HttpResults {
  private static final Pattern CHARSET = Pattern.compile("charset=\"?([\\w.:+-]+)");
  private static final Pattern BINARY_TYPE =
      Pattern.compile("application/octet-stream|(image|audio|video|font)/(?!svg)");
  private static final Pattern JSON_TYPE = Pattern.compile("[^;]*[/+-](nd)?json\\s*(;|$)");
  private static final Pattern CONTROL = Pattern.compile("[\\x00-\\x08\\x0e-\\x1a\\x1c-\\x1f]");

  private HttpResults() {}

  static JsonObject toJson(int status, MultiMap received, Buffer bytes) {
    JsonObject headers = new JsonObject();
    for (String name : received.names()) {
      List<String> values = received.getAll(name);
      headers.put(
          name, values.size() == 1 ? values.get(0) : new JsonArray(new ArrayList<>(values)));
    }
    JsonObject result = JsonObject.of("status", status, "headers", headers);
    byte[] body = bytes.getBytes();
    String text = text(body, String.valueOf(received.get("Content-Type")).toLowerCase(Locale.ROOT));
    return text != null
        ? result.put("body", text)
        : result.put("bodyBase64", Base64.getEncoder().encodeToString(body));
  }

  private static @Nullable String text(byte[] body, String contentType) {
    if (body.length > 0 && BINARY_TYPE.matcher(contentType).lookingAt()) {
      return null;
    }
    Matcher named = CHARSET.matcher(contentType);
    // JSON is UTF-8 whatever its label says (RFC 8259, 11), so the label is only a second guess.
    String json = JSON_TYPE.matcher(contentType).lookingAt() ? decode(body, UTF_8.name()) : null;
    return json != null ? json : decode(body, named.find() ? named.group(1) : UTF_8.name());
  }

  private static @Nullable String decode(byte[] body, String charset) {
    try {
      String text = Charset.forName(charset).newDecoder().decode(ByteBuffer.wrap(body)).toString();
      return CONTROL.matcher(text).find() ? null : text;
    } catch (CharacterCodingException | IllegalArgumentException notText) {
      return null;
    }
  }
}
