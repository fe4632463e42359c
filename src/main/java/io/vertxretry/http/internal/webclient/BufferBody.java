package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import org.jspecify.annotations.Nullable;

/** Bytes in memory, or no body at all. */
record BufferBody(@Nullable Buffer bytes, boolean chunked) implements RequestBody {
  static final BufferBody NONE = new BufferBody(null, false);

  @Override
  public long length() {
    return bytes == null ? 0 : bytes.length();
  }

  @Override
  public boolean isEmpty() {
    return bytes == null;
  }

  @Override
  public boolean isStreamed() {
    return chunked;
  }

  @Override
  public Future<Void> writeTo(HttpClientRequest request, Future<Void> stop) {
    request.setChunked(chunked);
    if (bytes != null && !chunked) {
      request.putHeader(HttpHeaders.CONTENT_LENGTH, Integer.toString(bytes.length()));
    }
    // Not the write's future: a failure of that reaches the response, and is not the body's.
    if (bytes == null) {
      request.end();
    } else {
      request.end(bytes);
    }
    return Future.succeededFuture();
  }

  @Override
  public boolean canSendUntapped() {
    return true;
  }

  @Override
  public Future<HttpResponse<Buffer>> sendUntapped(HttpRequest<Buffer> request) {
    return bytes == null ? request.send() : request.sendBuffer(bytes);
  }
}
