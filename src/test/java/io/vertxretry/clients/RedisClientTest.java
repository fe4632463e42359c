package io.vertxretry.clients;

import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.vertx.core.parsetools.RecordParser;
import io.vertx.redis.client.Command;
import io.vertx.redis.client.Redis;
import io.vertx.redis.client.RedisConnection;
import io.vertx.redis.client.RedisOptions;
import io.vertx.redis.client.Request;
import io.vertx.redis.client.Response;
import io.vertx.redis.client.impl.types.ErrorType;
import io.vertxretry.support.Servers;
import java.net.ConnectException;
import java.util.Locale;
import org.junit.jupiter.api.Test;

/** The real client, and a socket that answers as Redis does, since Maven cannot supply a server. */
class RedisClientTest extends ClientRig {
  private Redis client(int port) {
    return Redis.createClient(
        vertx, new RedisOptions().setConnectionString("redis://" + Servers.HOST + ":" + port));
  }

  private Redis answering(Handler<NetSocket> get) {
    NetServer server =
        vertx
            .createNetServer()
            .connectHandler(
                socket ->
                    socket.handler(
                        RecordParser.newDelimited(
                            "\r\n",
                            line -> {
                              switch (line.toString().toUpperCase(Locale.ROOT)) {
                                case "HELLO" -> socket.write("%1\r\n+proto\r\n:3\r\n");
                                case "CLIENT", "PING" -> socket.write("+OK\r\n");
                                case "GET" -> get.handle(socket);
                                default -> {}
                              }
                            })));
    return client(result(server.listen(0, Servers.HOST)).actualPort());
  }

  private static Future<Response> get(Redis redis) {
    return redis.send(Request.cmd(Command.GET).arg("key"));
  }

  @Test
  void aServerThatIsLoadingIsRetried() {
    Redis redis =
        answering(socket -> socket.write("-LOADING Redis is loading the dataset in memory\r\n"));
    assertThat(retried(() -> get(redis)))
        .isInstanceOf(ErrorType.class)
        .hasMessageStartingWith("LOADING");
  }

  @Test
  void aWrongTypeIsNotRetried() {
    Redis redis =
        answering(
            socket ->
                socket.write(
                    "-WRONGTYPE Operation against a key holding the wrong kind of value\r\n"));
    assertThat(notRetried(() -> get(redis)))
        .isInstanceOf(ErrorType.class)
        .hasMessageStartingWith("WRONGTYPE");
  }

  @Test
  void aConnectionThatClosesIsRetried() {
    Redis redis = answering(NetSocket::close);
    assertThat(retried(() -> get(redis)))
        .isInstanceOf(ErrorType.class)
        .hasMessage("CONNECTION_CLOSED");
  }

  @Test
  void aConnectionThatClosedBetweenTwoCommandsIsRetried() {
    Redis redis = answering(NetSocket::close);
    Request get = Request.cmd(Command.GET).arg("key");
    assertThat(
            retried(
                () ->
                    redis
                        .connect()
                        .compose(
                            (RedisConnection connection) ->
                                connection
                                    .send(get)
                                    .recover(closed -> connection.send(get))
                                    .eventually(connection::close))))
        .hasMessage("Connection is closed");
  }

  @Test
  void aServerThatIsDownIsRetried() {
    Redis redis = client(Servers.closedPort());
    assertThat(retried(() -> get(redis))).isInstanceOf(ConnectException.class);
  }
}
