package io.vertxretry.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.client.HttpRequest;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.net.URLDecoder;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A request to an HTTP server. */
record HttpTarget(HttpMethod method, Url url, MultiMap headers, @Nullable Buffer body)
    implements Target {
  private static final List<String> METHODS =
      List.of("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "QUERY");
  private static final int LONGEST_URL = 16 << 10;

  static HttpTarget read(Fields job, ServiceConfig config) {
    Fields fields = job.fields("http", "method", "url", "headers", "body", "bodyBase64");
    String method = fields.has("method") ? fields.text("method").toUpperCase(Locale.ROOT) : "GET";
    if (!METHODS.contains(method)) {
      throw fields.refusal("method", "be one of " + String.join(", ", METHODS));
    }
    String text = fields.text("url");
    if (text.length() > LONGEST_URL) {
      throw JobException.tooLarge(fields.path("url"), LONGEST_URL + " characters");
    }
    Url url = Url.parse(text, fields.path("url"));
    MultiMap headers = Headers.read(fields, true);
    if (url.userInfo() != null && !headers.contains(HttpHeaders.AUTHORIZATION)) {
      String credentials = decode(url.userInfo()) + (url.userInfo().contains(":") ? "" : ":");
      headers.add(
          HttpHeaders.AUTHORIZATION,
          "Basic " + Base64.getEncoder().encodeToString(credentials.getBytes(UTF_8)));
    }
    Buffer body = body(fields, headers, config.maxBodyBytes());
    config.allowed().checkHost(url, fields.path("url"));
    return new HttpTarget(HttpMethod.valueOf(method), url, headers, body);
  }

  private static @Nullable Buffer body(Fields fields, MultiMap headers, int maxBytes) {
    String key = fields.either("body", "bodyBase64");
    Object body = fields.value(key);
    if (body == null) {
      return null;
    }
    if (key.equals("bodyBase64")) {
      return Bodies.checkSize(base64(body, fields.path(key)), fields.path(key), maxBytes);
    }
    if (!(body instanceof String) && !headers.contains(HttpHeaders.CONTENT_TYPE)) {
      headers.add(HttpHeaders.CONTENT_TYPE, "application/json");
    }
    return Bodies.encode(body, fields.path(key), maxBytes);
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
    return "http " + url.hostAndPort();
  }

  @Override
  public List<String> secrets() {
    Stream<String> inUrl =
        Stream.of(url.userInfo(), url.query())
            .filter(Objects::nonNull)
            .flatMap(part -> Stream.concat(Stream.of(part), Stream.of(part.split("[:&=]", -1))))
            .flatMap(part -> Stream.of(part, decode(part)));
    return Stream.concat(Headers.secrets(headers), inUrl).toList();
  }

  @Override
  public Future<Result> call(Retry retry, TaskOptions options, Clients clients) {
    // Web Client has no overload for options that every supported Vert.x has and none deprecates.
    HttpRequest<Buffer> request =
        clients
            .web()
            .request(method, url.port(), url.host(), url.pathAndQuery())
            .ssl(url.ssl())
            .followRedirects(true)
            .as(LimitedBody.codec(clients.maxBodyBytes()));
    request.headers().names().stream()
        .filter(headers::contains)
        .toList()
        .forEach(request.headers()::remove);
    request.putHeaders(headers);
    HttpRetry http = HttpRetry.create(clients.web(), retry);
    return (body == null ? http.send(request, options) : http.sendBuffer(request, body, options))
        .map(
            response ->
                new Result(
                    HttpResults.toJson(response),
                    response.statusCode() < 400 ? null : "HTTP status " + response.statusCode()));
  }
}
