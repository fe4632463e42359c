package io.vertxretry.support;

import static io.vertxretry.support.Await.result;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;

/** A real HTTP server on loopback that treats its requests in turn, the last way for good. */
public final class Servers {
  public static final String HOST = "127.0.0.1";

  private static final int PORTS_PER_FORK = 5_000;
  private static final int FIRST_PORT =
      12_000 + PORTS_PER_FORK * (Integer.getInteger("fork", 0) % 4);
  private static final AtomicInteger PORTS =
      new AtomicInteger(ThreadLocalRandom.current().nextInt(PORTS_PER_FORK));

  public record Seen(String method, String uri, MultiMap headers, Buffer body) {}

  public final List<Seen> seen = new CopyOnWriteArrayList<>();

  /** How many exchanges the client ended before the server had. */
  public final AtomicInteger cutShort = new AtomicInteger();

  public final int port;

  private Servers(Vertx vertx, HttpServerOptions options, List<Handler<HttpServerRequest>> ways) {
    HttpServer server =
        vertx
            .createHttpServer(options)
            .exceptionHandler(e -> {})
            .requestHandler(
                request -> {
                  request.exceptionHandler(e -> {}).connection().exceptionHandler(e -> {});
                  request
                      .response()
                      .closeHandler(v -> cutShort.addAndGet(request.response().ended() ? 0 : 1));
                  request
                      .body()
                      .onSuccess(
                          body -> {
                            seen.add(
                                new Seen(
                                    request.method().name(),
                                    request.uri(),
                                    MultiMap.caseInsensitiveMultiMap().addAll(request.headers()),
                                    body));
                            ways.get(Math.min(seen.size(), ways.size()) - 1).handle(request);
                          });
                });
    port = result(server.listen(options.getPort(), HOST)).actualPort();
  }

  @SafeVarargs
  public static Servers start(Vertx vertx, Handler<HttpServerRequest>... ways) {
    List<Handler<HttpServerRequest>> list = new ArrayList<>();
    for (Handler<HttpServerRequest> way : ways) {
      list.add(way);
    }
    return new Servers(vertx, new HttpServerOptions().setPort(0), list);
  }

  public static Servers start(
      Vertx vertx, HttpServerOptions options, Handler<HttpServerRequest> way) {
    return new Servers(vertx, options, List.of(way));
  }

  public String url(String path) {
    return "http://" + HOST + ":" + port + path;
  }

  /**
   * Returns a port outside the ephemeral range, so that no socket of a parallel test takes it
   * meanwhile.
   */
  public static int closedPort() {
    while (true) {
      int port = FIRST_PORT + PORTS.getAndIncrement() % PORTS_PER_FORK;
      try (ServerSocket socket = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
        return socket.getLocalPort();
      } catch (IOException inUse) { // The next may be free.
      }
    }
  }

  /** Answers with the status, the headers given as names and values, and the status as the body. */
  public static Handler<HttpServerRequest> status(int status, String... headers) {
    return request -> {
      for (int i = 0; i < headers.length; i += 2) {
        request.response().putHeader(headers[i], headers[i + 1]);
      }
      request.response().setStatusCode(status).end("" + status);
    };
  }

  /** The ways in which a server lets a client down. */
  public enum Fault implements Handler<HttpServerRequest> {
    CLOSE_BEFORE_HEADERS,
    CLOSE_IN_BODY,
    STALL_BEFORE_HEADERS,
    STALL_IN_BODY;

    @Override
    public void handle(HttpServerRequest request) {
      Future<Void> begun =
          name().endsWith("BODY")
              ? request.response().putHeader("Content-Length", "100").write("part")
              : Future.succeededFuture();
      if (name().startsWith("CLOSE")) {
        begun.onComplete(written -> request.connection().close());
      }
    }
  }
}
