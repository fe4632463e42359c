package io.vertxretry.clients;

import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServer;
import io.vertx.core.net.SocketAddress;
import io.vertx.grpc.client.GrpcClient;
import io.vertx.grpc.client.GrpcClientResponse;
import io.vertx.grpc.client.InvalidStatusException;
import io.vertx.grpc.common.GrpcMessageDecoder;
import io.vertx.grpc.common.GrpcMessageEncoder;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.common.ServiceMethod;
import io.vertx.grpc.common.ServiceName;
import io.vertx.grpc.server.GrpcServer;
import io.vertx.grpc.server.GrpcServerRequest;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Servers;
import java.io.IOException;
import java.net.ConnectException;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class GrpcClientTest extends ClientRig {
  private static final ServiceName SERVICE = ServiceName.create("test.Echo");
  private static final Buffer HELLO = Buffer.buffer("hello");

  private final int port = Servers.closedPort();
  private GrpcClient client;
  private volatile HttpServer server;

  @BeforeEach
  void createClient() {
    client = GrpcClient.client(vertx);
  }

  private void serve(Handler<GrpcServerRequest<Buffer, Buffer>> handler) {
    GrpcServer grpc =
        GrpcServer.server(vertx)
            .callHandler(
                ServiceMethod.server(
                    SERVICE, "Echo", GrpcMessageEncoder.IDENTITY, GrpcMessageDecoder.IDENTITY),
                handler);
    server = result(vertx.createHttpServer().requestHandler(grpc).listen(port, Servers.HOST));
  }

  private Future<GrpcClientResponse<Buffer, Buffer>> send() {
    return client
        .request(
            SocketAddress.inetSocketAddress(port, Servers.HOST),
            ServiceMethod.client(
                SERVICE, "Echo", GrpcMessageEncoder.IDENTITY, GrpcMessageDecoder.IDENTITY))
        .compose(request -> request.send(HELLO));
  }

  private Future<Buffer> call() {
    return send().compose(GrpcClientResponse::last);
  }

  @Test
  void unavailableIsRetried() {
    serve(request -> request.response().status(GrpcStatus.UNAVAILABLE).end());
    assertThat(retried(this::call))
        .isInstanceOf(InvalidStatusException.class)
        .matches(Conditions.code("UNAVAILABLE"));
  }

  @Test
  void anInvalidArgumentIsNotRetried() {
    serve(request -> request.response().status(GrpcStatus.INVALID_ARGUMENT).end());
    assertThat(notRetried(this::call))
        .isInstanceOf(InvalidStatusException.class)
        .matches(Conditions.code("INVALID_ARGUMENT"));
  }

  @Test
  void aServerThatIsDownIsRetried() {
    assertThat(retried(this::call)).isInstanceOf(ConnectException.class);
  }

  @Test
  void aServerThatDiesBeforeItAnswersIsRetried() {
    serve(request -> request.handler(message -> request.connection().close()));
    assertThat(retried(this::call)).isInstanceOfAny(HttpClosedException.class, IOException.class);
  }

  @Test
  void aServerThatDiesInTheMiddleOfItsAnswerIsRetried() {
    AtomicReference<HttpConnection> connection = new AtomicReference<>();
    serve(
        request -> {
          connection.set(request.connection());
          request.handler(message -> request.response().write(message));
        });
    assertThat(
            retried(
                () ->
                    send()
                        .compose(
                            response -> {
                              connection.get().close();
                              return response.last();
                            })))
        .isInstanceOfAny(HttpClosedException.class, IOException.class);
  }

  @Test
  void noTaskIsLostWhileTheServerRestarts() {
    Runnable start =
        () -> serve(request -> request.handler(message -> request.response().end(message)));
    start.run();
    Load load = new Load(vertx, 32, id -> call().expecting(HELLO::equals));
    for (int i = 0; i < 2; i++) {
      load.restart(() -> result(server.close()), start);
    }
    load.finish();
    assertThat(load.lost).as("%s", load).isEmpty();
  }
}
