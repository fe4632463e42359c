package io.vertxretry.http.internal.webclient;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.json.JsonArray;
import io.vertx.ext.web.client.HttpResponse;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A response with the body that the caller's codec made. */
record DecodedResponse<T>(
    HttpVersion version,
    int statusCode,
    String statusMessage,
    MultiMap headers,
    MultiMap trailers,
    List<String> cookies,
    List<String> followedRedirects,
    @Nullable T body)
    implements HttpResponse<T> {
  static <T> HttpResponse<T> of(HttpResponse<?> head, @Nullable T body) {
    return new DecodedResponse<>(
        head.version(),
        head.statusCode(),
        head.statusMessage(),
        head.headers(),
        head.trailers(),
        head.cookies(),
        head.followedRedirects(),
        body);
  }

  /** Joins the response that began a download with the one that finished it. */
  static <T> HttpResponse<T> resumed(HttpClientResponse first, HttpResponse<T> last) {
    return new DecodedResponse<>(
        first.version(),
        first.statusCode(),
        first.statusMessage(),
        first.headers(),
        last.trailers(),
        first.cookies(),
        last.followedRedirects(),
        last.body());
  }

  /** Headers and bodies may hold secrets. */
  @Override
  public String toString() {
    return "HttpResponse " + statusCode;
  }

  @Override
  public @Nullable Buffer bodyAsBuffer() {
    return body instanceof Buffer bytes ? bytes : null;
  }

  @Override
  public @Nullable JsonArray bodyAsJsonArray() {
    return body instanceof Buffer bytes ? bytes.toJsonArray() : null;
  }

  @Override
  public @Nullable String getHeader(String name) {
    return headers.get(name);
  }

  @Override
  public @Nullable String getHeader(CharSequence name) {
    return headers.get(name);
  }

  @Override
  public @Nullable String getTrailer(String name) {
    return trailers.get(name);
  }
}
