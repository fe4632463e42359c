package io.vertxretry.http.internal.wire;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.util.Collections;
import java.util.Map;
import java.util.Objects;
import java.util.WeakHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What Vert.x's API makes hard about an HTTP/2 stream. */
final class Http2Streams {
  /** For each connection, the last stream that its server's GOAWAY took in. */
  private static final Map<HttpConnection, AtomicLong> LAST_TAKEN =
      Collections.synchronizedMap(new WeakHashMap<>());

  private Http2Streams() {}

  /** Returns the stream's id, which is negative until it is opened. */
  static long id(HttpClientRequest request) {
    try {
      // Public, but an int in one supported Vert.x and a long in another.
      return ((Number) HttpClientRequest.class.getMethod("streamId").invoke(request)).longValue();
    } catch (InvocationTargetException notOpened) {
      // The oldest supported Vert.x throws instead.
      return -1;
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  /**
   * Listens for the server's GOAWAY. The one in an {@code HttpClosedException} will not do: it may
   * be one that we sent, and reading it can throw.
   */
  static AtomicLong lastTaken(HttpConnection connection) {
    AtomicLong fresh = new AtomicLong(Long.MAX_VALUE);
    AtomicLong known = LAST_TAKEN.putIfAbsent(connection, fresh);
    if (known != null) {
      return known;
    }
    connection.goAwayHandler(goAway -> fresh.set(goAway.getLastStreamId()));
    return fresh;
  }

  /**
   * Vert.x never returns the pool slot of a stream that is reset before it is opened. Where the
   * slot cannot be returned by hand, the stream is opened with HTTP's no-op, {@code OPTIONS *}.
   */
  static Future<Void> prepareReset(HttpClientRequest request) {
    if (request.version() != HttpVersion.HTTP_2
        || id(request) >= 0
        || returnPoolSlot(request)
        || hasBegun(request)) {
      return Future.succeededFuture();
    }
    request.headers().clear();
    return request.setMethod(HttpMethod.OPTIONS).setURI("*").end();
  }

  /**
   * Runs what Vert.x would run if the request's stream closed, and makes sure that it does not run
   * again. Returns false if that is out of reach, as it is on the module path.
   */
  private static boolean returnPoolSlot(HttpClientRequest request) {
    try {
      Object stream = requireNonNull(field(request, "stream")).get(request);
      for (Field wrapped; (wrapped = field(stream, "delegate")) != null; ) {
        stream = wrapped.get(stream);
      }
      Field slot = requireNonNull(field(stream, "closeHandler"));
      Handler<?> onClose = (Handler<?>) slot.get(stream);
      slot.set(stream, null);
      onClose.handle(null);
      return true;
    } catch (IllegalAccessException | RuntimeException outOfReach) {
      return false;
    }
  }

  private static @Nullable Field field(Object owner, String name) {
    return Stream.<Class<?>>iterate(owner.getClass(), Objects::nonNull, Class::getSuperclass)
        .flatMap(type -> Stream.of(type.getDeclaredFields()))
        .filter(field -> field.getName().equals(name) && field.trySetAccessible())
        .findFirst()
        .orElse(null);
  }

  /** Its stream may not be open yet, but will be. Only this setter tells. */
  private static boolean hasBegun(HttpClientRequest request) {
    try {
      request.setChunked(request.isChunked());
      return false;
    } catch (IllegalStateException written) {
      return true;
    }
  }
}
