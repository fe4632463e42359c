package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.PoolOptions;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.client.WebClientSession;
import io.vertxretry.AttemptTimeoutException;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Servers.Fault;
import io.vertxretry.support.Slow;
import java.net.ConnectException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Connections that fail or stall, with a pool of one. */
class TransportTest extends Rig {
  private static final RetryPolicy POLICY =
      DEFAULTS.withAttempts(3).withBackoff(Backoff.none()).withAttemptTimeout(ofSeconds(1));

  private WebClient client;
  private HttpRetry http;

  private void connect(HttpVersion version) {
    connect(version, false);
  }

  private void connect(HttpVersion version, boolean upgrade) {
    WebClientOptions options =
        new WebClientOptions()
            .setProtocolVersion(version)
            .setHttp2ClearTextUpgrade(upgrade)
            .setHttp2MultiplexingLimit(1);
    client =
        WebClient.create(vertx, options, new PoolOptions().setHttp1MaxSize(1).setHttp2MaxSize(1));
    http = HttpRetry.create(client, with(POLICY).withListener(events));
  }

  static Stream<HttpVersion> versions() {
    return Stream.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2);
  }

  static Stream<Arguments> faults() {
    return versions()
        .flatMap(version -> Stream.of(Fault.values()).map(fault -> arguments(version, fault)));
  }

  static Stream<Arguments> stalls() {
    return faults().filter(arguments -> arguments.get()[1].toString().startsWith("STALL"));
  }

  /** Sends, and for a stall in the body holds on until the client has had the headers. */
  private Future<HttpResponse<Buffer>> sendInto(
      Fault fault, Servers server, HttpMethod method, TaskOptions options) {
    AtomicBoolean inBody = new AtomicBoolean();
    WebClient noting = WebClientSession.create(client);
    noting.addInterceptor(
        call -> {
          inBody.compareAndSet(false, call.phase().name().equals("RECEIVE_RESPONSE"));
          call.next();
        });
    Future<HttpResponse<Buffer>> response =
        http.sendBuffer(noting.requestAbs(method, server.url("/")), Buffer.buffer("body"), options);
    eventually(() -> fault == Fault.STALL_IN_BODY ? inBody.get() : !server.seen.isEmpty());
    return response;
  }

  @ParameterizedTest
  @MethodSource("faults")
  void aPutIsRetriedAndAPostNeverSentTwice(HttpVersion version, Fault fault) {
    connect(version);
    for (HttpMethod method : List.of(HttpMethod.PUT, HttpMethod.POST)) {
      Servers server = Servers.start(vertx, fault, status(200));
      Future<HttpResponse<Buffer>> response =
          sendInto(fault, server, method, new TaskOptions().setShouldRetry(e -> true));
      if (fault.name().startsWith("STALL")) {
        advance(1000);
        eventually(() -> server.cutShort.get() == 1);
      }
      if (method.equals(HttpMethod.PUT)) {
        assertThat(result(response).version()).isEqualTo(version);
        assertThat(server.seen)
            .extracting(seen -> seen.body().toString())
            .containsExactly("body", "body");
      } else {
        assertThat(failure(response))
            .isInstanceOfAny(HttpClosedException.class, AttemptTimeoutException.class);
        assertThat(server.seen).hasSize(1);
      }
      assertThat(result(client.getAbs(server.url("/")).send()).statusCode()).isEqualTo(200);
    }
  }

  @ParameterizedTest
  @MethodSource("stalls")
  void anAbortFreesTheConnectionForOthers(HttpVersion version, Fault fault) {
    connect(version);
    Servers server = Servers.start(vertx, fault, status(200));
    Future<?> stalled = sendInto(fault, server, HttpMethod.PUT, new TaskOptions().setId("t"));
    Future<HttpResponse<Buffer>> other = client.getAbs(server.url("/")).send();
    assertThat(abortOnBus("t")).isEqualTo(1);
    failure(stalled, TaskAbortedException.class);
    assertThat(result(other).statusCode()).isEqualTo(200);
    eventually(() -> server.cutShort.get() == 1);
  }

  @ParameterizedTest
  @CsvSource({"HTTP_1_1, false", "HTTP_2, false", "HTTP_2, true"})
  void aPostThatTimesOutInTheQueueIsRetriedAndSentOnce(HttpVersion version, boolean upgrade) {
    connect(version, upgrade);
    CompletableFuture<HttpServerRequest> holder = new CompletableFuture<>();
    Servers server = Servers.start(vertx, holder::complete, status(200));
    Future<HttpResponse<Buffer>> other = client.getAbs(server.url("/hold")).send();
    HttpServerRequest held = holder.join();
    Future<HttpResponse<Buffer>> post = http.send(client.postAbs(server.url("/post")));
    advance(2000);
    held.response().end("held");
    assertThat(result(other).bodyAsString()).isEqualTo("held");
    assertThat(result(post).statusCode()).isEqualTo(200);
    assertThat(events.last().attempt()).isEqualTo(3);
    assertThat(server.seen).extracting(Servers.Seen::uri).containsExactly("/hold", "/post");
  }

  @ParameterizedTest
  @MethodSource("versions")
  void aStallAfterARedirectIsResetToo(HttpVersion version) {
    connect(version);
    Servers target = Servers.start(vertx, Fault.STALL_BEFORE_HEADERS, status(200));
    Servers origin = Servers.start(vertx, status(302, "Location", target.url("/")));
    Future<HttpResponse<Buffer>> response = http.send(client.getAbs(origin.url("/")));
    eventually(() -> target.seen.size() == 1);
    advance(1000);
    assertThat(result(response).statusCode()).isEqualTo(200);
    eventually(() -> target.cutShort.get() == 1);
  }

  @ParameterizedTest
  @MethodSource("versions")
  void aRefusedConnectionIsRetriedEvenForAPostButNotAfterARedirect(HttpVersion version) {
    connect(version);
    String nowhere = "http://" + Servers.HOST + ":" + Servers.closedPort();
    failure(http.send(client.postAbs(nowhere)), ConnectException.class);
    assertThat(events.last().attempt()).isEqualTo(3);

    Servers server = Servers.start(vertx, status(303, "Location", nowhere));
    failure(http.send(client.postAbs(server.url("/"))), ConnectException.class);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aRequestOfAnotherClientIsNeverAssumedUnsent() {
    connect(HttpVersion.HTTP_1_1);
    Servers server = Servers.start(vertx, Fault.CLOSE_BEFORE_HEADERS);
    WebClient another = WebClient.create(vertx);
    failure(http.send(another.postAbs(server.url("/"))), HttpClosedException.class);
    assertThat(server.seen).hasSize(1);
    another.close();
  }

  @Test
  void aRetryAfterSilenceTakesANewHttp2ConnectionWhileLiveStreamsFinish() {
    client = WebClient.create(vertx, HttpRig.speaking(HttpVersion.HTTP_2));
    Promise<HttpServerRequest> alive = Promise.promise();
    Servers server =
        Servers.start(
            vertx,
            alive::complete,
            request -> {
              if (!request.connection().equals(alive.future().result().connection())) {
                request.response().end("new");
              }
            });
    Future<HttpResponse<Buffer>> other = client.getAbs(server.url("/")).send();
    result(alive.future());
    Future<HttpResponse<Buffer>> response =
        RetryWebClient.create(client, with(POLICY)).getAbs(server.url("/")).send();
    eventually(() -> server.seen.size() == 2);
    advance(1000);
    assertThat(result(response).bodyAsString()).isEqualTo("new");
    alive.future().result().response().end("old");
    assertThat(result(other).bodyAsString()).isEqualTo("old");
  }

  @Test
  void anHttp3StreamThatStallsIsRetried() {
    client = Http3.client(vertx, true, ofSeconds(30));
    AtomicInteger arrived = new AtomicInteger();
    int port =
        Http3.server(
            vertx,
            request -> {
              if (arrived.incrementAndGet() > 1) {
                request.response().end();
              }
            });
    Future<HttpResponse<Buffer>> response =
        RetryWebClient.create(client, with(POLICY)).get(port, Servers.HOST, "/").send();
    eventually(() -> arrived.get() == 1);
    advance(1000);
    assertThat(result(response).statusCode()).isEqualTo(200);
  }

  @ParameterizedTest
  @MethodSource("stalls")
  void aStallInAnUpgradeToHttp2IsRetried(HttpVersion server, Fault fault) {
    connect(HttpVersion.HTTP_2, true);
    AtomicInteger arrived = new AtomicInteger();
    Servers stalling =
        Servers.start(
            vertx,
            new HttpServerOptions()
                .setPort(0)
                .setHttp2ClearTextEnabled(server == HttpVersion.HTTP_2),
            request -> (arrived.incrementAndGet() == 1 ? fault : status(200)).handle(request));
    Future<HttpResponse<Buffer>> response =
        sendInto(fault, stalling, HttpMethod.PUT, new TaskOptions());
    advance(1000);
    assertThat(result(response).statusCode()).isEqualTo(200);
    eventually(() -> stalling.cutShort.get() == 1);
  }

  @Test
  void aLargeBodyThatTheServerNeverReadsDoesNotHoldTheConnection() {
    connect(HttpVersion.HTTP_1_1);
    AtomicInteger arrived = new AtomicInteger();
    HttpServer server =
        vertx
            .createHttpServer()
            .requestHandler(
                request -> {
                  arrived.incrementAndGet();
                  request.exceptionHandler(e -> {}).connection().exceptionHandler(e -> {});
                  request.pause().response().setStatusCode(503).end("busy");
                });
    int port = result(server.listen(0, Servers.HOST)).actualPort();
    Future<HttpResponse<Buffer>> response =
        http.sendBuffer(client.put(port, Servers.HOST, "/"), Buffer.buffer(new byte[16 << 20]));
    assertThat(result(response).bodyAsString()).isEqualTo("busy");
    assertThat(arrived).hasValue(3);
  }

  @ParameterizedTest
  @MethodSource("versions")
  void aMalformedUriIsRefusedAndLeavesTheClientUsable(HttpVersion version) {
    connect(version);
    Servers server = Servers.start(vertx, status(200));
    assertThat(
            failure(
                http.send(client.get(server.port, Servers.HOST, "/a b")),
                IllegalArgumentException.class))
        .hasMessage("the request's URI must not hold a space or a control character");
    assertThat(result(http.send(client.getAbs(server.url("/good")))).statusCode()).isEqualTo(200);
    assertThat(server.seen).extracting(Servers.Seen::uri).containsExactly("/good");
  }

  @ParameterizedTest
  @MethodSource("versions")
  @Slow
  void aRedirectWhoseBodyStallsIsReset(HttpVersion version) {
    connect(version);
    Servers target = Servers.start(vertx, status(200));
    Servers origin =
        Servers.start(
            vertx,
            request -> {
              request.response().setStatusCode(302).putHeader("Location", target.url("/"));
              Fault.STALL_IN_BODY.handle(request);
            });
    for (int i = 0; i < 2; i++) {
      assertThat(result(http.send(client.getAbs(origin.url("/")))).statusCode()).isEqualTo(200);
    }
    eventually(() -> origin.cutShort.get() == 2);
  }

  @ParameterizedTest
  @MethodSource("versions")
  void aConnectionWhoseResponseHasEndedIsKept(HttpVersion version) {
    connect(version);
    Set<HttpConnection> connections = ConcurrentHashMap.newKeySet();
    Servers server =
        Servers.start(
            vertx,
            request -> {
              connections.add(request.connection());
              status(Integer.parseInt(request.path().substring(1)), "Location", "/200")
                  .handle(request);
            });

    for (Caller caller : List.of(Caller.EVENT_LOOP, Caller.WORKER)) {
      Context context = caller.deploy(vertx);
      for (String path : List.of("/200", "/302", "/304", "/503")) {
        result(Caller.on(context, () -> http.send(client.getAbs(server.url(path)))));
      }
    }
    result(http.send(client.getAbs(server.url("/200"))));
    assertThat(connections).hasSize(1);
  }
}
