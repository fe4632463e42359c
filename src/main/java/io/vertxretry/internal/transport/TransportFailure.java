package io.vertxretry.internal.transport;

import io.netty.handler.codec.PrematureChannelClosureException;
import io.vertx.core.VertxException;
import io.vertx.core.file.FileSystemException;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.StreamResetException;
import io.vertxretry.internal.input.Causes;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.MalformedURLException;
import java.net.NoRouteToHostException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.ClosedChannelException;
import java.security.GeneralSecurityException;
import java.util.concurrent.TimeoutException;
import java.util.function.BiPredicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.crypto.BadPaddingException;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLPeerUnverifiedException;

/**
 * The table of transport failures: whether each is transient, and whether it proves that the
 * request never arrived. The first row that matches the error, or one of its causes, applies. It
 * serves both the HTTP rules and {@code Conditions.isTransient()}.
 */
public enum TransportFailure {
  /** The file to upload is missing or cannot be read. */
  BODY_UNREADABLE(
      false,
      false,
      is(
          FileSystemException.class,
          java.nio.file.FileSystemException.class,
          FileNotFoundException.class)),
  /** Either side refused the other's certificate, protocol or ciphers. */
  TLS_REFUSED(
      false,
      true,
      // A record that fails its integrity check was damaged on its way.
      is(GeneralSecurityException.class, SSLPeerUnverifiedException.class)
          .and(is(BadPaddingException.class).negate())
          .or(
              says(
                  SSLException.class,
                  "certificate|unknown_ca|protocol_version|handshake_failure|insufficient_security|access_denied|unrecognized_name"
                      + "|no_application_protocol|not an SSL/TLS record|No appropriate protocol|protocol version"))),
  /** The handshake was cut off, or took too long. */
  TLS_INTERRUPTED(true, true, is(SSLHandshakeException.class)),
  /** The proxy wants other credentials, forbids the target, or does not do what it is asked. */
  PROXY_REFUSED(
      false,
      true,
      says(
          ConnectException.class,
          "status: (4(?!08|29)\\d\\d|501|505|FORBIDDEN|IDENTD_|\\w+_UNSUPPORTED)"
              + "|authStatus: |unexpected authMethod")),
  /** The name has no address. */
  UNRESOLVED(
      true,
      true,
      is(UnknownHostException.class)
          .or(named("io.netty.resolver.dns.DnsNameResolverTimeoutException"))),
  /** A load balancer has no server yet. */
  NO_ENDPOINT(true, true, says(IllegalStateException.class, "^No results for ")),
  /** The connection was refused or not made in time, by us or by a proxy. */
  NOT_CONNECTED(true, true, is(ConnectException.class, NoRouteToHostException.class)),
  /** The pool's queue is full, or no connection came free in time. */
  POOL_BUSY(
      true,
      true,
      is(ConnectionPoolTooBusyException.class)
          .or(says(TimeoutException.class, "when getting a connection"))),
  /**
   * The stream lies above the last that a GOAWAY took in (RFC 9113, 8.7), or came too late to be
   * opened.
   */
  ABOVE_GOAWAY(
      true,
      true,
      is(HttpClosedException.class)
          .and((error, request) -> request.isAboveGoAway())
          .or(says(Exception.class, "^Cannot create stream \\d+ greater than Last-Stream-ID"))
          .or(
              says(
                  Exception.class,
                  "^Attempted to create stream id \\d+ after connection was closed"))),
  /** HTTP/2's REFUSED_STREAM. The code promises nothing in any other version. */
  STREAM_REFUSED(true, true, reset("HTTP_2", 0x7)),
  /** HTTP/3's H3_REQUEST_REJECTED (RFC 9114, 4.1.1). */
  REQUEST_REJECTED(true, true, reset("HTTP_3", 0x10b)),
  /** The server will serve this only over HTTP/1.1. */
  VERSION_REFUSED(false, false, reset("HTTP_2", 0xd).or(reset("HTTP_3", 0x110))),
  /** Any other reset of the stream. */
  STREAM_RESET(true, false, is(StreamResetException.class)),
  /** No response, or not all of it, came in time. */
  TIMED_OUT(
      true,
      false,
      is(TimeoutException.class, SocketTimeoutException.class)
          .or(named("io.netty.handler.timeout.(Read|Write)TimeoutException"))),
  /** The URL is no URL, though Java calls that an IOException. */
  MALFORMED(false, true, is(MalformedURLException.class)),
  /**
   * The connection was closed or reset: before HTTP/2's SETTINGS, before the response, or in it.
   */
  CONNECTION_LOST(
      true,
      false,
      is(
              HttpClosedException.class,
              SocketException.class,
              ClosedChannelException.class,
              SSLException.class)
          .and(is(BindException.class, ClosedByInterruptException.class).negate())
          // Native transports, and Java on a write, report a lost peer as a plain IOException.
          .or(
              named("java.io.IOException|io.netty.channel..*")
                  .and(says(IOException.class, "Connection (reset|refused|timed out)|Broken pipe")))
          .or(says(VertxException.class, "^Connection was closed"))
          .or(says(Exception.class, "^Stream closed before write|^Stream no longer exists"))
          .or(is(PrematureChannelClosureException.class))),
  /** Any other I/O error. Only one that is known to come from a connection is transient. */
  OTHER_IO(true, false, is(IOException.class)),

  /** Such as a closed client, or a response that is not HTTP. */
  UNKNOWN(false, false, (error, request) -> true);

  /** What is known of the request that failed. */
  public interface Request {
    /** For an error that comes alone. */
    Request UNSEEN =
        new Request() {
          @Override
          public boolean speaks(String version) {
            return true;
          }

          @Override
          public boolean isAboveGoAway() {
            return false;
          }
        };

    boolean speaks(String version);

    boolean isAboveGoAway();
  }

  private final boolean isTransient;
  private final boolean neverArrived;

  @SuppressWarnings("ImmutableEnumChecker") // None of them has any state.
  private final BiPredicate<Throwable, Request> matches;

  TransportFailure(
      boolean isTransient, boolean neverArrived, BiPredicate<Throwable, Request> matches) {
    this.isTransient = isTransient;
    this.neverArrived = neverArrived;
    this.matches = matches;
  }

  public static TransportFailure of(Throwable error, Request request) {
    return Stream.of(values())
        .filter(row -> Causes.any(error, cause -> row.matches.test(cause, request)))
        .findFirst()
        .orElseThrow();
  }

  /** Tells whether this very error, whatever its causes, can only be a transport's. */
  public static boolean recognizes(Throwable error) {
    return Stream.of(values())
        .anyMatch(
            row -> row != OTHER_IO && row != UNKNOWN && row.matches.test(error, Request.UNSEEN));
  }

  public boolean isTransient() {
    return isTransient;
  }

  /** Of the latest request alone: one before it may have been redirected. */
  public boolean neverArrived() {
    return neverArrived;
  }

  /** Tells whether the server said so itself, of a request that we had begun to send. */
  public boolean isServersWord() {
    return this == ABOVE_GOAWAY || this == STREAM_REFUSED || this == REQUEST_REJECTED;
  }

  private static BiPredicate<Throwable, Request> is(Class<?>... types) {
    return (error, request) -> Stream.of(types).anyMatch(type -> type.isInstance(error));
  }

  private static BiPredicate<Throwable, Request> named(String regex) {
    Pattern pattern = Pattern.compile(regex);
    return (error, request) -> pattern.matcher(error.getClass().getName()).matches();
  }

  /** For failures that have no type of their own. */
  private static BiPredicate<Throwable, Request> says(Class<?> type, String regex) {
    Pattern pattern = Pattern.compile(regex, Pattern.CASE_INSENSITIVE);
    return (error, request) ->
        type.isInstance(error) && pattern.matcher(String.valueOf(error.getMessage())).find();
  }

  /** The version goes by name, since not every supported Vert.x has HTTP/3. */
  private static BiPredicate<Throwable, Request> reset(String version, long code) {
    return (error, request) ->
        error instanceof StreamResetException reset
            && reset.getCode() == code
            && request.speaks(version);
  }
}
