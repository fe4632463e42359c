package io.vertxretry.policy;

import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.file.FileSystemException;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.StreamResetException;
import io.vertx.core.json.DecodeException;
import io.vertxretry.internal.input.Causes;
import java.io.IOException;
import java.net.BindException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeoutException;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Knows which errors of Vert.x's clients are transient. Those of optional clients are known by
 * name, so that none of them is a dependency.
 */
final class TransientErrors {
  private static final List<Class<?>> TYPES =
      List.of(
          SocketException.class,
          SocketTimeoutException.class,
          UnknownHostException.class,
          ClosedChannelException.class,
          TimeoutException.class,
          HttpClosedException.class,
          StreamResetException.class,
          ConnectionPoolTooBusyException.class);

  /** These stay as they are, whatever caused them. */
  private static final List<Class<?>> LASTING_TYPES =
      List.of(
          DecodeException.class,
          FileSystemException.class,
          BindException.class,
          ClosedByInterruptException.class);

  private static final Set<String> TYPE_NAMES =
      Set.of(
          "io.vertxretry.http.RetryableStatusException",
          "io.vertx.sqlclient.ClosedConnectionException",
          "io.netty.handler.timeout.TimeoutException",
          "io.netty.handler.ssl.SslHandshakeTimeoutException",
          "io.netty.resolver.dns.DnsNameResolverTimeoutException",
          "java.net.http.HttpTimeoutException");

  /** Vert.x's clients give these no type of their own. */
  private static final Pattern VERTX_MESSAGE =
      Pattern.compile(
          "Timeout$|Timeout waiting for connection|Connection is not active now"
              + "|Connection (was |is )?closed|Redis waiting queue is full"
              + "|Pending requests failed to be sent",
          Pattern.CASE_INSENSITIVE);

  /** Native transports, and Java on a write, report a lost peer as a plain IOException. */
  private static final Pattern SOCKET_MESSAGE =
      Pattern.compile("Connection (reset|refused|timed out)|Broken pipe");

  private static final Pattern REDIS_MESSAGE =
      Pattern.compile(
          "(CONNECTION_CLOSED|LOADING|TRYAGAIN|CLUSTERDOWN|MASTERDOWN|ERR max number of clients)\\b");

  private static final Property GRPC_STATUS = new Property(List.of("actualStatus", "status"), "");

  private TransientErrors() {}

  static boolean test(Throwable error) {
    return Boolean.TRUE.equals(Causes.first(error, TransientErrors::verdict));
  }

  /** Returns null if the error says nothing either way, so that its cause is asked. */
  private static @Nullable Boolean verdict(Throwable error) {
    String type = error.getClass().getName();
    String message = String.valueOf(error.getMessage());
    if (error instanceof ReplyException reply) {
      return reply.failureType() == ReplyFailure.NO_HANDLERS
          || reply.failureType() == ReplyFailure.TIMEOUT;
    }
    if (isAny(LASTING_TYPES, error)) {
      return false;
    }
    if (isAny(TYPES, error) || hasKnownName(error)) {
      return true;
    }
    if (type.startsWith("io.vertx.redis.") && type.endsWith(".ErrorType")) {
      return REDIS_MESSAGE.matcher(message).lookingAt();
    }
    if (type.startsWith("io.vertx.grpc.") && GRPC_STATUS.anyValue(error, status -> true)) {
      return GRPC_STATUS.anyValue(
          error, status -> status instanceof Enum<?> known && known.name().equals("UNAVAILABLE"));
    }
    if (type.startsWith("io.grpc.Status")) {
      return message.startsWith("UNAVAILABLE");
    }
    if (SqlErrors.isFromSqlClient(error)) {
      return SqlErrors.verdict(error);
    }
    boolean known =
        error instanceof IOException
            ? isPlainIo(type) && SOCKET_MESSAGE.matcher(message).find()
            : type.startsWith("io.vertx.") && VERTX_MESSAGE.matcher(message).lookingAt();
    return known ? true : null;
  }

  private static boolean isPlainIo(String type) {
    return type.equals(IOException.class.getName()) || type.startsWith("io.netty.channel.");
  }

  private static boolean isAny(List<Class<?>> types, Throwable error) {
    return types.stream().anyMatch(type -> type.isInstance(error));
  }

  private static boolean hasKnownName(Throwable error) {
    return Stream.<Class<?>>iterate(error.getClass(), Objects::nonNull, Class::getSuperclass)
        .anyMatch(type -> TYPE_NAMES.contains(type.getName()));
  }
}
