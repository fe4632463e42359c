package io.vertxretry.service.internal.target;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.net.URLEncoder;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes an HTTP response as a job's result. */
final class HttpResults {
  private static final Pattern CHARSET = Pattern.compile("charset=\"?([\\w.:+-]+)");
  private static final Pattern BINARY_TYPE =
      Pattern.compile("application/octet-stream|(image|audio|video|font)/(?!svg)");
  private static final Pattern JSON_TYPE = Pattern.compile("[^;]*[/+-](nd)?json\\s*(;|$)");
  private static final Pattern CONTROL = Pattern.compile("[\\x00-\\x08\\x0e-\\x1a\\x1c-\\x1f]");

  private static final int EXCERPT_BYTES = 1_024;

  /** With enough beyond the excerpt to recognize a secret that its end cuts through. */
  static final int EXCERPT_SOURCE_BYTES = 10 * EXCERPT_BYTES;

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

  /**
   * Returns the start of a body as text, whatever its bytes are, and with no secret that it may
   * echo.
   */
  static String excerpt(Buffer start, MultiMap received, List<String> secrets) {
    Matcher named =
        CHARSET.matcher(String.valueOf(received.get("Content-Type")).toLowerCase(Locale.ROOT));
    Charset charset =
        named.find()
                && Character.isLetterOrDigit(named.group(1).charAt(0))
                && Charset.isSupported(named.group(1))
            ? Charset.forName(named.group(1))
            : UTF_8;
    String text = start.toString(charset);
    int shown =
        start.length() <= EXCERPT_BYTES
            ? text.length()
            : start.slice(0, EXCERPT_BYTES + 1).toString(charset).length() - 1;
    // As JSON or a URL would have them too.
    return text.isEmpty()
        ? text
        : Errors.hide(
            text,
            shown - (shown < text.length() && Character.isLowSurrogate(text.charAt(shown)) ? 1 : 0),
            secrets.stream()
                .flatMap(
                    secret ->
                        Stream.of(
                            secret, secret.replace("/", "\\/"), URLEncoder.encode(secret, UTF_8)))
                .toList());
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
