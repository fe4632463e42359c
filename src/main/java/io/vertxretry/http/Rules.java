package io.vertxretry.http;

import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.StreamResetException;
import io.vertx.ext.web.client.HttpRequest;
import io.vertxretry.policy.Conditions;
import java.io.IOException;
import java.net.ConnectException;
import java.net.MalformedURLException;
import java.net.NoRouteToHostException;
import java.net.UnknownHostException;
import java.security.GeneralSecurityException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;

/** Which requests and failures HTTP allows to be retried. */
record Rules(Set<Integer> statuses, Set<String> methods, Duration maxRetryAfter) {
  private static final long REFUSED_STREAM = 7;

  private static final Predicate<Throwable> TRANSPORT =
      Conditions.is(
          IOException.class,
          HttpClosedException.class,
          StreamResetException.class,
          TimeoutException.class,
          ConnectionPoolTooBusyException.class);
  private static final Predicate<Throwable> HOPELESS =
      Conditions.is(GeneralSecurityException.class, MalformedURLException.class);
  private static final Predicate<Throwable> NO_CONNECTION =
      Conditions.is(
          ConnectException.class,
          NoRouteToHostException.class,
          UnknownHostException.class,
          ConnectionPoolTooBusyException.class);

  boolean isRepeatable(HttpRequest<?> request) {
    String key = request.headers().get("Idempotency-Key");
    return methods.contains(request.method().name()) || (key != null && !key.isBlank());
  }

  static boolean isTransient(Throwable error) {
    return TRANSPORT.test(error) && !HOPELESS.test(error) && !isOurCertificateRefused(error);
  }

  /** The server's alert has no type of its own, only a name such as {@code bad_certificate}. */
  private static boolean isOurCertificateRefused(Throwable error) {
    return Stream.of(error, error.getCause())
        .anyMatch(
            e ->
                e instanceof SSLException
                    && String.valueOf(e.getMessage()).contains("certificate"));
  }

  static boolean neverArrived(Exchange exchange, Throwable error) {
    if (!exchange.isWatched()) {
      // All there is to go by; and after a redirect, a connection that failed may not be the first.
      return !exchange.followsRedirects() && NO_CONNECTION.test(error);
    }
    boolean refused =
        error instanceof StreamResetException reset && reset.getCode() == REFUSED_STREAM;
    return exchange.requestsSent() == 0 || (refused && !exchange.wasAnswered());
  }
}
