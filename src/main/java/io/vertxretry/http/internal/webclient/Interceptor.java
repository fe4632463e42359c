package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.RequestOptions;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.impl.HttpContext;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Shows each {@link Exchange} its requests and responses, and passes over all others. It leaves no
 * mark on a request: a cache, for one, serves only those that have Web Client's own codec.
 */
public final class Interceptor {
  /** What lets this module into the package that Web Client keeps to itself on the module path. */
  static final String FLAG =
      "--add-exports io.vertx.web.client/io.vertx.ext.web.client.impl=io.vertxretry";

  static final boolean IS_AVAILABLE =
      WebClient.class
          .getModule()
          .isExported("io.vertx.ext.web.client.impl", Interceptor.class.getModule());

  private static final String KEY = Interceptor.class.getName();
  private static final String DESTINATION = KEY + ".destination";

  private record Destination(RequestOptions options, int redirects) {}

  /** A call's first phase comes inside {@code send()}, so the thread can hand its exchange over. */
  private static final ThreadLocal<@Nullable Exchange> SENDING = new ThreadLocal<>();

  /** Those whose first phase another interceptor has put off. */
  private static final Map<HttpRequest<?>, Exchange> PUT_OFF = new ConcurrentHashMap<>();

  private Interceptor() {}

  public static void install(WebClient client) {
    if (IS_AVAILABLE) {
      // Web Client's check for a twin is not atomic.
      synchronized (Interceptor.class) {
        try {
          client.addInterceptor(Interceptor::intercept);
        } catch (IllegalStateException twin) {
          // It has no state of the client's, so the one that is there serves.
        }
      }
    }
  }

  static Future<HttpResponse<Buffer>> send(Exchange exchange) {
    Exchange outer = SENDING.get();
    SENDING.set(exchange);
    Future<HttpResponse<Buffer>> response;
    try {
      response = exchange.sendIntercepted();
    } finally {
      SENDING.set(outer);
    }
    if (!exchange.isIntercepted()) {
      PUT_OFF.put(exchange.request(), exchange);
      response.onComplete(done -> PUT_OFF.remove(exchange.request()));
    }
    return response;
  }

  private static void intercept(HttpContext<?> call) {
    Exchange exchange = call.get(KEY);
    switch (call.phase()) {
      case PREPARE_REQUEST -> claim(call);
      case CREATE_REQUEST -> {
        if (exchange != null && exchange.hasBody() && restoreBody(call, exchange)) {
          return;
        }
      }
      case SEND_REQUEST -> {
        if (exchange != null && !exchange.wire().admit(call.clientRequest())) {
          exchange.wire().refuse(call.clientRequest()).onFailure(call::fail);
          return;
        }
      }
      case FOLLOW_REDIRECT, RECEIVE_RESPONSE -> {
        if (exchange != null) {
          exchange.answered(call.clientResponse());
        }
      }
      default -> {}
    }
    call.next();
  }

  @SuppressWarnings("ReferenceEquality")
  private static void claim(HttpContext<?> call) {
    Exchange exchange = SENDING.get();
    if (exchange == null || exchange.request() != call.request()) {
      exchange = PUT_OFF.isEmpty() ? null : PUT_OFF.remove(call.request());
    }
    // A cache may refresh an entry with the same request, in a call that outlives ours.
    if (exchange != null && !exchange.isIntercepted()) {
      exchange.intercept();
      call.set(KEY, exchange);
    }
  }

  /**
   * After a redirect or for a renewed token, Web Client may have dropped the body. Only preparing
   * the call again gives it another, and that forgets where the call was going. Returns true if it
   * has started over.
   */
  private static boolean restoreBody(HttpContext<?> call, Exchange exchange) {
    Destination saved = call.get(DESTINATION);
    if (saved != null) {
      call.set(DESTINATION, null).redirects(saved.redirects()).requestOptions(saved.options());
      return false;
    }
    boolean readsOnly = call.redirects() > 0 && Exchange.isRead(call.requestOptions().getMethod());
    if (call.body() != null || readsOnly) {
      return false;
    }
    call.set(DESTINATION, new Destination(call.requestOptions(), call.redirects()));
    prepareAgain(call, new BodyTap(exchange, false));
    return true;
  }

  private static <T> void prepareAgain(HttpContext<T> call, BodyTap body) {
    call.prepareRequest(call.request(), null, body);
  }
}
