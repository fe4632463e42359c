package io.vertxretry.http.internal.webclient;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.internal.http.HttpClientInternal;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.impl.ClientPhase;
import io.vertx.ext.web.client.impl.HttpContext;
import io.vertxretry.internal.context.Contexts;
import java.lang.reflect.Field;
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

  /**
   * The exchanges in flight: by their request until their first phase, which another interceptor
   * may put off, and then by their call. A call's own attributes would add 2% to its memory.
   */
  private static final Map<Object, Exchange> IN_FLIGHT = new ConcurrentHashMap<>();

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

  /** Web Client has no getter for this. Where it cannot be read, as on the module path, it may. */
  @SuppressWarnings("removal") // The oldest supported Vert.x has no other way to the options.
  public static boolean mayDecompress(WebClient client) {
    try {
      Field field =
          Class.forName("io.vertx.ext.web.client.impl.WebClientBase").getDeclaredField("client");
      field.setAccessible(true);
      return ((HttpClientInternal) field.get(client)).options().isDecompressionSupported();
    } catch (ReflectiveOperationException | RuntimeException | LinkageError outOfReach) {
      return true;
    }
  }

  static Future<HttpResponse<Buffer>> send(Exchange exchange) {
    IN_FLIGHT.put(exchange.request(), exchange);
    return exchange.sendIntercepted();
  }

  /**
   * Forgets an exchange. If it was given up on, its call may still come by, and must be stopped.
   */
  static void forget(Exchange exchange, boolean wasGivenUpOn) {
    if (exchange.call instanceof HttpContext<?> call) {
      if (wasGivenUpOn) {
        call.set(KEY, exchange);
        failOnceReset(call);
      }
      IN_FLIGHT.remove(call);
    } else if (!wasGivenUpOn) {
      IN_FLIGHT.remove(exchange.request());
    }
  }

  /**
   * Another interceptor may be holding the request. The oldest supported Web Client would throw at
   * it when it resumes one that was reset.
   */
  private static void failOnceReset(HttpContext<?> call) {
    if (call.phase() == ClientPhase.SEND_REQUEST && call.clientRequest() != null) {
      call.clientRequest().response().onFailure(call::fail);
    }
  }

  private static void intercept(HttpContext<?> call) {
    Exchange exchange = exchangeOf(call);
    ClientPhase phase = call.phase();
    if (exchange == null
        || phase == ClientPhase.DISPATCH_RESPONSE
        || phase == ClientPhase.FAILURE) {
      call.next();
    } else if (Contexts.isCurrent(exchange.context())) {
      show(call, exchange);
    } else {
      Callbacks.resume(
          exchange.context(),
          () -> {
            // The request may have failed meanwhile.
            try {
              if (call.phase() == phase) {
                show(call, exchange);
              }
            } catch (RuntimeException thrown) {
              // As from a client that has been closed.
              call.fail(thrown);
            }
          });
    }
  }

  private static void show(HttpContext<?> call, Exchange exchange) {
    switch (call.phase()) {
      case PREPARE_REQUEST -> exchange.intercept();
      case CREATE_REQUEST -> {
        if (exchange.hasBody() && restoreBody(call, exchange)) {
          return;
        }
      }
      case SEND_REQUEST -> {
        if (!exchange.wire().admit(call.clientRequest())) {
          exchange.wire().refuse(call.clientRequest()).onFailure(call::fail);
          return;
        }
      }
      case FOLLOW_REDIRECT -> exchange.answered(call.clientResponse(), call.redirectedLocations());
      case RECEIVE_RESPONSE -> {
        exchange.answered(call.clientResponse(), call.redirectedLocations());
        if (failIfCut(call)) {
          return;
        }
      }
      default -> {}
    }
    call.next();
  }

  /**
   * Web Client never notices that a response was cut while an interceptor held it. Once it reads
   * the body, its own handler replaces this one.
   */
  private static boolean failIfCut(HttpContext<?> call) {
    try {
      call.clientResponse().exceptionHandler(call::fail);
      return false;
    } catch (IllegalStateException hasEnded) {
      Throwable cut = call.clientResponse().end().cause();
      return cut != null && call.fail(cut);
    }
  }

  /**
   * An exchange is claimed once: a cache may refresh an entry with its request, in another call.
   */
  private static @Nullable Exchange exchangeOf(HttpContext<?> call) {
    Exchange exchange =
        call.phase() == ClientPhase.PREPARE_REQUEST ? IN_FLIGHT.remove(call.request()) : null;
    if (exchange != null) {
      IN_FLIGHT.put(call, exchange);
      exchange.call = call;
      return exchange;
    }
    exchange = IN_FLIGHT.get(call);
    return exchange != null ? exchange : call.get(KEY);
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
