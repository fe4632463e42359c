package io.vertxretry.http;

import static io.vertxretry.support.Await.result;

import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetSocket;
import io.vertxretry.support.Servers;
import java.util.HexFormat;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;

/** Servers that speak bytes, for what no HTTP server will do. */
final class RawServer {
  private RawServer() {}

  /** Returns the port. */
  static int start(Vertx vertx, Handler<NetSocket> onConnect) {
    return result(
            vertx
                .createNetServer()
                .connectHandler(socket -> onConnect.handle(socket.exceptionHandler(reset -> {})))
                .listen(0, Servers.HOST))
        .actualPort();
  }

  /** Answers each thing that it reads with the next reply, and closes after the last. */
  static int replying(Vertx vertx, Buffer... replies) {
    return start(
        vertx,
        socket -> {
          AtomicInteger sent = new AtomicInteger();
          socket.handler(
              read -> {
                if (sent.get() < replies.length) {
                  socket.write(replies[sent.getAndIncrement()]);
                }
                if (sent.get() == replies.length) {
                  socket.close();
                }
              });
        });
  }

  static int replying(Vertx vertx, String reply) {
    return replying(vertx, Buffer.buffer(reply));
  }

  /** Passes on what the client sends, and of the server's bytes what the filter makes of them. */
  static int relay(
      Vertx vertx,
      int target,
      Supplier<java.util.function.UnaryOperator<Buffer>> filterForConnection) {
    io.vertx.core.net.NetClient net = vertx.createNetClient();
    return start(
        vertx,
        near -> {
          var filter = filterForConnection.get();
          near.pause();
          net.connect(target, Servers.HOST)
              .onSuccess(
                  far -> {
                    far.exceptionHandler(reset -> {})
                        .handler(bytes -> near.write(filter.apply(bytes)));
                    near.pipeTo(far);
                  });
        });
  }

  static Buffer hex(String digits) {
    return Buffer.buffer(HexFormat.of().parseHex(digits.replace(" ", "")));
  }
}
