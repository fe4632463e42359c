package io.vertxretry.policy;

import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.file.FileSystemException;
import io.vertx.core.json.DecodeException;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.transport.TransportFailure;
import java.net.BindException;
import java.nio.channels.ClosedByInterruptException;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Knows which errors of Vert.x's clients are transient. Those of optional clients are known by
 * name, so that none of them is a dependency. {@link TransportFailure} has those of connections.
 */
final class TransientErrors {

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
          "java.net.http.HttpTimeoutException");

  /** Vert.x's clients give these no type of their own. */
  private static final Pattern VERTX_MESSAGE =
      Pattern.compile(
          "Timeout$|Timeout waiting for connection|Connection is not active now"
              + "|Connection (was |is )?closed|Redis waiting queue is full"
              + "|Pending requests failed to be sent",
          Pattern.CASE_INSENSITIVE);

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
    if (TransportFailure.recognizes(error)) {
      return TransportFailure.of(error, TransportFailure.Request.UNSEEN).isTransient();
    }
    if (hasKnownName(error)) {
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
    boolean known = type.startsWith("io.vertx.") && VERTX_MESSAGE.matcher(message).lookingAt();
    return known ? true : null;
  }

  private static boolean isAny(List<Class<?>> types, Throwable error) {
    return types.stream().anyMatch(type -> type.isInstance(error));
  }

  private static boolean hasKnownName(Throwable error) {
    return Stream.<Class<?>>iterate(error.getClass(), Objects::nonNull, Class::getSuperclass)
        .anyMatch(type -> TYPE_NAMES.contains(type.getName()));
  }
}
