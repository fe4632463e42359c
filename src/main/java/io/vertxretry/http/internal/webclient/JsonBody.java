package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertx.core.shareddata.Shareable;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A JSON body. Web Client is handed it as JSON, so that interceptors see what they would without
 * retries.
 *
 * @param copies gives each attempt a value of its own that encodes to the bytes
 */
record JsonBody(BufferBody encoded, Supplier<Object> copies) implements RequestBody {
  static JsonBody of(@Nullable Object value) {
    // Web Client takes a buffer to be JSON already.
    Buffer bytes = value instanceof Buffer given ? given.copy() : Json.encodeToBuffer(value);
    BufferBody encoded = new BufferBody(bytes, false);
    try {
      if (value instanceof JsonObject || value instanceof JsonArray) {
        return new JsonBody(encoded, ((Shareable) value).copy()::copy);
      }
    } catch (IllegalStateException holdsOtherObjects) {
      // Only their bytes can be fixed.
    }
    return new JsonBody(encoded, () -> bytes);
  }

  @Override
  public long length() {
    return encoded.length();
  }

  @Override
  public boolean isStreamed() {
    return false;
  }

  @Override
  public Future<Void> writeTo(HttpClientRequest request, Future<Void> stop) {
    return encoded.writeTo(request, stop);
  }

  @Override
  public boolean canSendUntapped() {
    return true;
  }

  @Override
  public Future<HttpResponse<Buffer>> sendUntapped(HttpRequest<Buffer> request) {
    return request.sendJson(copies.get());
  }
}
