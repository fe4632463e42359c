package io.vertxretry.service.internal.target;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.config.AllowList;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.config.Url;
import io.vertxretry.service.internal.protocol.EncodedBody;
import io.vertxretry.service.internal.protocol.JsonSize;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.TargetNames;
import java.net.URLDecoder;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A request to an HTTP server.
 *
 * @param urlText the URL as it was given
 */
record HttpTarget(
    HttpMethod method,
    Url url,
    String urlText,
    MultiMap headers,
    @Nullable Buffer body,
    boolean idempotent)
    implements Target {

  private static final List<String> METHODS =
      List.of("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "QUERY");
  private static final String USER_AGENT = new WebClientOptions().getUserAgent();
  private static final int LONGEST_URL = 16 << 10;

  static HttpTarget read(Fields job, ServiceConfig config) {
    Fields fields =
        job.fields("http", "method", "url", "headers", "body", "bodyBase64", "idempotent");
    String method = fields.has("method") ? fields.text("method").toUpperCase(Locale.ROOT) : "GET";
    if (!METHODS.contains(method)) {
      throw fields.refusal("method", "be one of " + String.join(", ", METHODS));
    }
    String text = fields.text("url");
    Url url = parse(text, fields.path("url"));
    MultiMap headers = Headers.read(fields, true);
    if (!headers.contains(HttpHeaders.USER_AGENT)) {
      headers.add(HttpHeaders.USER_AGENT, USER_AGENT);
    }
    Buffer body = body(fields, headers, config.maxBodyBytes());
    return new HttpTarget(
        HttpMethod.valueOf(method), url, text, headers, body, fields.flag("idempotent"));
  }

  static Url parse(String text, String field) {
    if (text.length() > LONGEST_URL) {
      throw Refusal.tooLarge(field, LONGEST_URL + " characters");
    }
    return Url.parse(text, field);
  }

  /** Returns the request with its URL's credentials, if it has any, in a header. */
  HttpTarget authorized() {
    if (url.userInfo() == null || headers.contains(HttpHeaders.AUTHORIZATION)) {
      return this;
    }
    String credentials = decode(url.userInfo()) + (url.userInfo().contains(":") ? "" : ":");
    MultiMap all =
        MultiMap.caseInsensitiveMultiMap()
            .addAll(headers)
            .add(
                HttpHeaders.AUTHORIZATION,
                "Basic " + Base64.getEncoder().encodeToString(credentials.getBytes(UTF_8)));
    return new HttpTarget(method, url, urlText, all, body, idempotent);
  }

  private static @Nullable Buffer body(Fields fields, MultiMap headers, int maxBytes) {
    String key = fields.either("body", "bodyBase64");
    Object body = fields.unconverted(key);
    String field = fields.path(key);
    if (body == null) {
      return null;
    }
    if (key.equals("bodyBase64")) {
      return bytes(body, field, maxBytes);
    }
    JsonSize.ofBody(body, field, maxBytes);
    if (fields.value(key) instanceof String text) {
      return Buffer.buffer(text);
    }
    if (!headers.contains(HttpHeaders.CONTENT_TYPE)) {
      headers.add(HttpHeaders.CONTENT_TYPE, "application/json");
    }
    return body instanceof JsonObject object && object.getMap() instanceof EncodedBody encoded
        ? encoded.bytes()
        : Json.encodeToBuffer(body);
  }

  private static Buffer bytes(Object value, String field, int maxBytes) {
    // Before it is decoded, which would copy it.
    if (value instanceof String text && text.length() / 4 * 3 - 2 > maxBytes) {
      throw Refusal.overMaxBodyBytes(field, maxBytes);
    }
    Object bytes =
        value instanceof Buffer || value instanceof byte[] ? value : base64(value, field);
    JsonSize.ofBody(bytes, field, maxBytes);
    return bytes instanceof Buffer buffer ? buffer : Buffer.buffer((byte[]) bytes);
  }

  private static Buffer base64(Object value, String field) {
    if (!(value instanceof String text)) {
      throw new IllegalArgumentException(
          field + " must be a string, but was " + Check.kindOf(value));
    }
    try {
      // Vert.x writes a buffer into JSON with the URL-safe alphabet.
      return Buffer.buffer(Base64.getDecoder().decode(text.replace('-', '+').replace('_', '/')));
    } catch (IllegalArgumentException bad) {
      throw new IllegalArgumentException(field + " must be valid Base64", bad);
    }
  }

  private static String decode(String text) {
    return URLDecoder.decode(text.replace("+", "%2B"), UTF_8);
  }

  @Override
  public String name() {
    return TargetNames.ofHost(url.hostAndPort());
  }

  @Override
  public List<String> secrets() {
    Stream<String> inUrl =
        Stream.of(url.userInfo(), url.query())
            .filter(Objects::nonNull)
            .flatMap(part -> Stream.concat(Stream.of(part), Stream.of(part.split("[:&=]", -1))))
            .flatMap(part -> Stream.of(part, decode(part)));
    return Stream.concat(Headers.secrets(headers), inUrl)
        .filter(text -> !text.equals(USER_AGENT))
        .toList();
  }

  @Override
  public long weight() {
    return body == null ? 0 : body.length();
  }

  @Override
  public boolean isRepeatable() {
    return idempotent || HttpRules.DEFAULTS.isRepeatable(method, headers);
  }

  boolean isRead() {
    return method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD);
  }

  @Override
  public void check(AllowList allowed) {
    allowed.checkHost(url, "http.url");
  }
}
