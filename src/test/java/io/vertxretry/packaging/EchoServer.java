package io.vertxretry.packaging;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Notes each request in a line that can be compared, and answers as its path says. It also poses as
 * a proxy and as an OAuth2 server.
 */
final class EchoServer {
  final List<String> seen = new CopyOnWriteArrayList<>();
  final int port;

  /** Whether the next request gets a 503, and goes unnoted. */
  volatile boolean isBusy;

  private final AtomicInteger tokens = new AtomicInteger();

  EchoServer(Vertx vertx) {
    port =
        vertx
            .createHttpServer(new HttpServerOptions().setCompressionSupported(true))
            .exceptionHandler(reset -> {})
            .requestHandler(request -> request.body().onSuccess(body -> handle(request, body)))
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
  }

  void reset(boolean busy) {
    seen.clear();
    tokens.set(0);
    isBusy = busy;
  }

  private void handle(HttpServerRequest request, Buffer body) {
    HttpServerResponse response = request.response();
    String path = request.path();
    if (path.equals("/oauth/token")) {
      response
          .putHeader("Content-Type", "application/json")
          .end(
              JsonObject.of(
                      "access_token",
                      "t" + tokens.incrementAndGet(),
                      "token_type",
                      "bearer",
                      "expires_in",
                      600)
                  .toBuffer());
      return;
    }
    if (isBusy) {
      isBusy = false;
      response.setStatusCode(503).end("<h1>Busy</h1>");
      return;
    }
    seen.add(describe(request, body));
    switch (path) {
      case "/301", "/302", "/303", "/307", "/308" ->
          response
              .setStatusCode(Integer.parseInt(path.substring(1)))
              .putHeader("Location", "/moved?a=1")
              .end("moved");
      case "/loop" -> response.setStatusCode(302).putHeader("Location", "/loop").end();
      case "/204" -> response.setStatusCode(204).end();
      case "/404" ->
          response.setStatusCode(404).setStatusMessage("Gone Fishing").end("<h1>No</h1>");
      case "/array" -> response.end("[1,2]");
      case "/events" -> response.end("data: one\n\ndata: two\n\n");
      case "/large" -> response.end("0123456789".repeat(100_000));
      case "/trailer" -> response.setChunked(true).putTrailer("X-Sum", "7").end("{}");
      case "/login" -> response.putHeader("Set-Cookie", "id=7").end("{}");
      case "/fresh" -> response.putHeader("Cache-Control", "public, max-age=600").end("{}");
      case "/etag" ->
          response
              .putHeader("Cache-Control", "no-cache, max-age=600")
              .putHeader("ETag", "v1")
              .setStatusCode(request.getHeader("If-None-Match") == null ? 200 : 304)
              .end(request.getHeader("If-None-Match") == null ? "{}" : "");
      case "/renew" ->
          response
              .setStatusCode("Bearer t1".equals(request.getHeader("Authorization")) ? 401 : 200)
              .end("{}");
      default -> response.end("{\"tea\":\"th\u00e9\"}");
    }
  }

  private static String describe(HttpServerRequest request, Buffer body) {
    String line =
        String.join(
            " ",
            request.version().name(),
            request.method().name(),
            request.uri(),
            String.valueOf(request.authority()),
            describe(request.headers()));
    // Boundaries are random.
    String text = body.toString(ISO_8859_1).replaceAll("(--|boundary=)\\p{XDigit}{8,16}", "$1");
    return line.replaceAll("boundary=\\p{XDigit}+", "boundary=") + " " + describe(text);
  }

  static String describe(MultiMap headers) {
    Map<String, List<String>> sorted = new TreeMap<>();
    headers
        .names()
        .forEach(name -> sorted.put(name.toLowerCase(Locale.ROOT), headers.getAll(name)));
    // It follows the wall clock.
    sorted.remove("age");
    return sorted.toString();
  }

  static String describe(String body) {
    return body.length() < 2000
        ? body.replace("\r\n", "|")
        : body.length() + " characters, hash " + body.hashCode();
  }
}
