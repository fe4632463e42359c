package io.vertxretry.support;

import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetSocket;
import java.util.concurrent.atomic.AtomicReference;

/** A TCP relay on loopback, which cuts the connection that next sends a given text. */
public final class Relay {
  /** What becomes of the bytes that hold the text. The client never gets their answer. */
  public enum Cut {
    /** They are lost. */
    BEFORE_THE_SERVER,
    /** The server answers them. */
    AFTER_THE_SERVER,
    /** They reach the server when the test says so, as after a split of the network. */
    DELAYED
  }

  /** Delivers delayed bytes, and completes once the server has answered them or hung up. */
  public interface Delivery {
    Future<Void> deliver();
  }

  private record Trap(String text, Cut cut, Promise<Delivery> sprung) {}

  public final int port;
  private final AtomicReference<Trap> trap = new AtomicReference<>();

  public Relay(Vertx vertx, int serverPort) {
    NetClient client = vertx.createNetClient();
    port =
        result(
                vertx
                    .createNetServer()
                    .connectHandler(
                        near -> {
                          near.pause().exceptionHandler(reset -> {});
                          client
                              .connect(serverPort, Servers.HOST)
                              .onComplete(far -> join(near, far), refused -> near.close());
                        })
                    .listen(0, Servers.HOST))
            .actualPort();
  }

  /** Completes when the connection has been cut. */
  public Future<Delivery> cutAt(String text, Cut cut) {
    Trap next = new Trap(text, cut, Promise.promise());
    trap.set(next);
    return next.sprung().future();
  }

  private void join(NetSocket near, NetSocket far) {
    far.exceptionHandler(reset -> {}).handler(near::write).closeHandler(closed -> near.close());
    near.closeHandler(closed -> far.close())
        .handler(
            bytes -> {
              Trap set = trap.get();
              if (set != null
                  && bytes.toString(ISO_8859_1).contains(set.text())
                  && trap.compareAndSet(set, null)) {
                spring(set, near, far, bytes);
              } else {
                far.write(bytes);
              }
            })
        .resume();
  }

  private static void spring(Trap set, NetSocket near, NetSocket far, Buffer bytes) {
    Promise<Void> over = Promise.promise();
    near.handler(more -> {}).closeHandler(null);
    far.handler(answer -> over.tryComplete()).closeHandler(closed -> over.tryComplete());
    Delivery delivery =
        () -> far.write(bytes).transform(written -> over.future()).onComplete(done -> far.close());
    Future<Void> first =
        switch (set.cut()) {
          case BEFORE_THE_SERVER -> far.close();
          case AFTER_THE_SERVER -> delivery.deliver();
          case DELAYED -> Future.succeededFuture();
        };
    first.transform(done -> near.close()).map(delivery).onComplete(set.sprung());
  }
}
