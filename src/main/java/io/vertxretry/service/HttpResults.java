package io.vertxretry.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpResponse;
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
  private static final Pattern CONTROL = Pattern.compile("[\\x00-\\x08\\x0e-\\x1a\\x1c-\\x1f]");

  private HttpResults() {}

  static JsonObject toJson(HttpResponse<Buffer> response) {
    JsonObject headers = new JsonObject();
    for (String name : response.headers().names()) {
      List<String> values = response.headers().getAll(name);
      headers.put(
          name, values.size() == 1 ? values.get(0) : new JsonArray(new ArrayList<>(values)));
    }
    JsonObject result = JsonObject.of("status", response.statusCode(), "headers", headers);
    byte[] body = response.body().getBytes();
    String text =
        text(body, String.valueOf(response.getHeader("Content-Type")).toLowerCase(Locale.ROOT));
    return text != null
        ? result.put("body", text)
        : result.put("bodyBase64", Base64.getEncoder().encodeToString(body));
  }

  private static @Nullable String text(byte[] body, String contentType) {
    if (body.length > 0 && BINARY_TYPE.matcher(contentType).lookingAt()) {
      return null;
    }
    Matcher named = CHARSET.matcher(contentType);
    try {
      Charset charset = named.find() ? Charset.forName(named.group(1)) : UTF_8;
      String text = charset.newDecoder().decode(ByteBuffer.wrap(body)).toString();
      return CONTROL.matcher(text).find() ? null : text;
    } catch (CharacterCodingException | IllegalArgumentException notText) {
      return null;
    }
  }
}
