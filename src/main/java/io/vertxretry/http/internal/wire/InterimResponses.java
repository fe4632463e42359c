package io.vertxretry.http.internal.wire;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.ReferenceCountUtil;
import io.vertx.core.http.HttpConnection;
import java.lang.reflect.Method;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Drops the interim responses of an HTTP/1.1 connection that Vert.x would take for final ones. It
 * knows only 100 and 103. After any other, each later request would get the answer to the one
 * before.
 */
final class InterimResponses extends ChannelInboundHandlerAdapter {
  private static final String NAME = "vertx-retry-interim";

  /** Vert.x has no API for a connection's channel. On the module path this finds nothing. */
  private static final ClassValue<Optional<Method>> CHANNEL =
      new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> type) {
          return Stream.of(type.getMethods())
              .filter(
                  method ->
                      method.getName().equals("channelHandlerContext") && method.trySetAccessible())
              .findFirst();
        }
      };

  private boolean dropping;

  static boolean isInterim(int status) {
    return status / 100 == 1 && status != 101;
  }

  /** Does nothing where it has been done, or cannot be. */
  static void dropOn(HttpConnection connection) {
    Method channel = CHANNEL.get(connection.getClass()).orElse(null);
    try {
      if (channel != null
          && channel.invoke(connection, NO_ARGUMENTS) instanceof ChannelHandlerContext handler
          && handler.pipeline().get(NAME) == null) {
        handler.pipeline().addAfter("codec", NAME, new InterimResponses());
      }
    } catch (ReflectiveOperationException
        | NoSuchElementException
        | IllegalArgumentException closedOrUnknown) {
      // Wire then closes the connection at such a response.
    }
  }

  private static final Object[] NO_ARGUMENTS = {};

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    if (message instanceof io.netty.handler.codec.http.HttpResponse head) {
      int status = head.status().code();
      dropping = isInterim(status) && status != 100 && status != 103;
    }
    if (dropping) {
      dropping = !(message instanceof LastHttpContent);
      ReferenceCountUtil.release(message);
    } else {
      context.fireChannelRead(message);
    }
  }
}
