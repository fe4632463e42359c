package io.vertxretry.http;

import static io.vertxretry.support.Await.result;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.ClientSSLOptions;
import io.vertx.core.net.ServerSSLOptions;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.support.Servers;
import java.time.Duration;
import java.util.stream.Stream;

/**
 * HTTP/3 by reflection, since the oldest supported Vert.x has none. A test is skipped where it
 * cannot be had.
 */
final class Http3 {
  private Http3() {}

  /** Returns the port. */
  static int server(Vertx vertx, Handler<HttpServerRequest> handler) {
    Object config = config("io.vertx.core.http.HttpServerConfig");
    ServerSSLOptions ssl = new ServerSSLOptions();
    ssl.setKeyCertOptions(Certificate.store());
    HttpServer server = (HttpServer) call(Vertx.class, vertx, "createHttpServer", config, ssl);
    return result(
            server.exceptionHandler(reset -> {}).requestHandler(handler).listen(0, Servers.HOST))
        .actualPort();
  }

  static WebClient client(Vertx vertx, boolean trusting, Duration connectTimeout) {
    Object config = config("io.vertx.ext.web.client.WebClientConfig");
    call(config.getClass(), config, "setConnectTimeout", connectTimeout);
    ClientSSLOptions ssl = new ClientSSLOptions();
    if (trusting) {
      ssl.setTrustOptions(Certificate.store());
    }
    return (WebClient) call(WebClient.class, null, "create", vertx, config, ssl);
  }

  private static Object config(String type) {
    assumeTrue(
        Stream.of(HttpVersion.values()).anyMatch(version -> version.name().equals("HTTP_3")),
        "this Vert.x has no HTTP/3");
    try {
      assumeTrue(
          (Boolean) call(Class.forName("io.netty.handler.codec.quic.Quic"), null, "isAvailable"),
          "QUIC's native library is missing");
      Object config = Class.forName(type).getConstructor().newInstance();
      call(
          config.getClass(),
          config,
          "setVersions",
          (Object) new HttpVersion[] {HttpVersion.valueOf("HTTP_3")});
      return config;
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  private static Object call(Class<?> type, Object target, String name, Object... arguments) {
    Class<?>[] types =
        Stream.of(arguments)
            .map(each -> each instanceof Vertx ? Vertx.class : each.getClass())
            .toArray(Class<?>[]::new);
    try {
      return type.getMethod(name, types).invoke(target, arguments);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }
}
