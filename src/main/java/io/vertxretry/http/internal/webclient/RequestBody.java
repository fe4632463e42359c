package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import org.jspecify.annotations.Nullable;

/** A request's body, fixed at the call, so that every attempt sends the same. */
public interface RequestBody {
  static RequestBody none() {
    return BufferBody.NONE;
  }

  static RequestBody of(@Nullable Buffer bytes) {
    return bytes == null ? none() : new BufferBody(bytes.copy(), false);
  }

  /** Gives the request its content type too, unless it has one. */
  static RequestBody ofJson(HttpRequest<?> request, @Nullable Object value) {
    Requests.defaultContentType(request, "application/json");
    return JsonBody.of(value);
  }

  /** Returns the number of bytes, or {@code Long.MAX_VALUE} if that is not known. */
  default long length() {
    return Long.MAX_VALUE;
  }

  default boolean isEmpty() {
    return false;
  }

  /** Tells whether it goes out through {@link #writeTo} even where an interceptor could watch. */
  default boolean isStreamed() {
    return true;
  }

  /**
   * Writes all of it and ends the request. When {@code stop} completes, it closes what it opened.
   */
  Future<Void> writeTo(HttpClientRequest request, Future<Void> stop);

  /** Tells whether Web Client can be handed it in a form that Web Client can send twice. */
  default boolean canSendUntapped() {
    return false;
  }

  default Future<HttpResponse<Buffer>> sendUntapped(HttpRequest<Buffer> request) {
    throw new UnsupportedOperationException("This body can only be streamed");
  }

  /** Tells whether it can be written only once. */
  default boolean isOneShot() {
    return false;
  }

  /** Tells whether it cannot be written again. */
  default boolean isSpent() {
    return false;
  }

  /** The task has ended. */
  default void release() {}
}
