package io.vertxretry.http;

import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.impl.HttpContext;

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
        case FOLLOW_REDIRECT -> exchange.forget();
        case SEND_REQUEST -> {
          Throwable refusal = exchange.admit(call.clientRequest());
          if (refusal != null) {
            call.fail(refusal);
            return;
          }
        }
        default -> {}
      }
    }
    call.next();
  }
}
