package io.vertxretry.http;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Handler;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.impl.HttpContext;
import java.lang.reflect.Field;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Shows each {@link Exchange} its requests, and passes over all others. No other class of this
 * package touches Vert.x's internals.
 */
final class Interceptor {
  /**
   * On the module path, Web Client keeps the interceptors' package to itself unless told otherwise.
   */
  static final boolean IS_AVAILABLE =
      WebClient.class
          .getModule()
          .isExported("io.vertx.ext.web.client.impl", Interceptor.class.getModule());

  private Interceptor() {}

  static void install(WebClient client) {
    if (IS_AVAILABLE) {
      // Web Client's check for a twin is not atomic.
      synchronized (Interceptor.class) {
        try {
          client.addInterceptor(Interceptor::intercept);
        } catch (IllegalStateException twin) {
          // It has no state, so the one that is there serves.
        }
      }
    }
  }

  private static void intercept(HttpContext<?> call) {
    if (call.request().bodyCodec() instanceof Exchange exchange) {
      switch (call.phase()) {
        case PREPARE_REQUEST -> exchange.watch();

        case SEND_REQUEST -> {
          if (!exchange.admit(call.clientRequest())) {
            exchange.discard(call.clientRequest()).onFailure(call::fail);
            return;
          }
        }
        default -> {}
      }
    }
    call.next();
  }

  /**
   * Runs what Vert.x would run if the request's stream closed, and makes sure that it does not run
   * again. Returns false if that is out of reach, as it is on the module path.
   */
  static boolean returnPoolSlot(HttpClientRequest request) {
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
}
