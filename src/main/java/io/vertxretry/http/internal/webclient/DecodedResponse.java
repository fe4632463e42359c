package io.vertxretry.http.internal.webclient;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.json.JsonArray;
import io.vertx.ext.web.client.HttpResponse;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A response with the body that the caller's codec made. */
record DecodedResponse<T>(HttpResponse<?> head, @Nullable T body) implements HttpResponse<T> {
  @Override
  public @Nullable Buffer bodyAsBuffer() {
    return body instanceof Buffer bytes ? bytes : null;
  }

  @Override
  public @Nullable JsonArray bodyAsJsonArray() {
    return body instanceof Buffer bytes ? bytes.toJsonArray() : null;
  }

  @Override
  public HttpVersion version() {
    return head.version();
  }

  @Override
  public int statusCode() {
    return head.statusCode();
  }

  @Override
  public String statusMessage() {
    return head.statusMessage();
  }

  @Override
  public MultiMap headers() {
    return head.headers();
  }

  @Override
  public @Nullable String getHeader(String name) {
    return head.getHeader(name);
  }

  @Override
  public @Nullable String getHeader(CharSequence name) {
    return head.getHeader(name);
  }

  @Override
  public MultiMap trailers() {
    return head.trailers();
  }

  @Override
  public @Nullable String getTrailer(String name) {
    return head.getTrailer(name);
  }

  @Override
  public List<String> cookies() {
    return head.cookies();
  }

  @Override
  public List<String> followedRedirects() {
    return head.followedRedirects();
  }
}
