package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.codec.http.multipart.HttpPostRequestEncoder.ErrorDataEncoderException;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.SocketAddress;
import io.vertx.core.streams.Pipe;
import io.vertx.core.streams.ReadStream;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertxretry.AttemptTimeoutException;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Servers;
import java.io.FileNotFoundException;
import java.lang.reflect.InvocationHandler;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Where the drop-in client could be told from Web Client. */
class StreamsTest extends HttpRig {
  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void anEventStreamOpensAtItsHeadersOutlastsTheTimeoutAndSaysWhenItIsCut(HttpVersion version) {
    connect(speaking(version));
    retry = retry.with(policy -> policy.withAttemptTimeout(ofSeconds(1)));
    Queue<HttpServerResponse> open = new ConcurrentLinkedQueue<>();
    Servers server =
        Servers.start(
            vertx,
            Servers.status(503),
            request ->
                request
                    .response()
                    .setChunked(true)
                    .writeHead()
                    .onSuccess(sent -> open.add(request.response())));
    List<String> log = new CopyOnWriteArrayList<>();
    Future<?> call =
        retrying()
            .getAbs(server.url("/"))
            .as(
                BodyCodec.sseStream(
                    stream -> {
                      log.add("open");
                      stream
                          .handler(event -> log.add(event.data()))
                          .exceptionHandler(cut -> log.add("cut"));
                    }))
            .send();
    eventually(() -> log.size() == 1 && open.size() == 1);
    open.remove();
    advance(1000);
    eventually(() -> open.size() == 1);
    for (int i = 1; i <= 3; i++) {
      int events = i;
      open.element().write("data: " + i + "\n\n");
      eventually(() -> log.size() > events);
      advance(900);
    }
    assertThat(call.isComplete()).isFalse();
    advance(100);
    failure(call, AttemptTimeoutException.class);
    assertThat(log).containsExactly("open", "1", "2", "3", "cut");
    assertThat(server.seen).hasSize(3);
  }

  @Test
  void eachCallGetsItsOwnAnswerAfterAnInterimStatus() {
    connect(speaking(HttpVersion.HTTP_1_1));
    AtomicInteger requests = new AtomicInteger();
    int port =
        RawServer.start(
            vertx,
            socket ->
                socket.handler(
                    request ->
                        socket.write(
                            "HTTP/1.1 "
                                + (101 + requests.incrementAndGet())
                                + " Interim\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n"
                                + requests)));
    assertThat(
            Stream.generate(
                    () -> result(retrying().post(port, Servers.HOST, "/").send()).bodyAsString())
                .limit(3))
        .containsExactly("1", "2", "3");
  }

  @Test
  void aRedirectsBodyThatIsStillComingDrains() {
    connect(speaking(HttpVersion.HTTP_1_1));
    Servers target = Servers.start(vertx, Servers.status(200));
    List<HttpServerRequest> redirected = new CopyOnWriteArrayList<>();
    Servers origin =
        Servers.start(
            vertx,
            request -> {
              redirected.add(request);
              request
                  .response()
                  .setStatusCode(302)
                  .setChunked(true)
                  .putHeader("Location", target.url("/"))
                  .write("moved".repeat(200_000));
            });
    for (int i = 0; i < 2; i++) {
      assertThat(statusOf(retrying().getAbs(origin.url("/")).send())).isEqualTo(200);
      result(redirected.get(i).response().end());
    }
    assertThat(redirected.get(1).connection()).isSameAs(redirected.get(0).connection());
  }

  @Test
  void closeEndsAWaitAtOnceWithTheLastResponseOrItsOwnError() {
    retry = retry.with(policy -> policy.withBackoff(Backoff.fixed(ofSeconds(60))));
    WebClient closing = retrying();
    Future<HttpResponse<Buffer>> busy =
        closing.getAbs(Servers.start(vertx, Servers.status(503)).url("/")).send();
    Future<?> refused = closing.get(Servers.closedPort(), Servers.HOST, "/").send();
    awaitWaits(2);
    closing.close();
    assertThat(statusOf(busy)).isEqualTo(503);
    assertThat(failure(refused)).hasMessage("Client is closed");
  }

  @Test
  void anInterceptorSeesJsonAndADecodedBody() {
    List<Object> seen = new CopyOnWriteArrayList<>();
    client.addInterceptor(
        call -> {
          switch (call.phase().name()) {
            case "PREPARE_REQUEST" -> Collections.addAll(seen, call.body(), call.contentType());
            case "DISPATCH_RESPONSE" -> seen.add(call.response().body());
            default -> {}
          }
          call.next();
        });
    Servers server = Servers.start(vertx, request -> request.response().end("{\"b\":2}"));
    result(
        retrying()
            .putAbs(server.url("/"))
            .as(BodyCodec.jsonObject())
            .sendJson(JsonObject.of("a", 1)));
    assertThat(seen)
        .containsExactly(JsonObject.of("a", 1), "application/json", JsonObject.of("b", 2));
  }

  @Test
  void aPauseHoldsOnlyTheServerThatAskedForIt() {
    WebClient pausing = retrying(new HttpRetryOptions().setSharedPause(true));
    Function<Servers, Future<HttpResponse<Buffer>>> get =
        server ->
            pausing
                .request(
                    HttpMethod.GET,
                    SocketAddress.inetSocketAddress(server.port, Servers.HOST),
                    80,
                    "one.name",
                    "/")
                .send();
    Future<?> held = get.apply(Servers.start(vertx, Servers.status(429, "Retry-After", "30")));
    awaitWaits(1);
    assertThat(statusOf(get.apply(Servers.start(vertx, Servers.status(200))))).isEqualTo(200);
    assertThat(held.isComplete()).isFalse();
  }

  @Test
  void aMissingFileFailsAsInWebClientAndAStreamThatIsNeverSentIsLetGo() {
    MultipartForm form =
        MultipartForm.create().textFileUpload("file", "a.txt", "no-such-file", "text/plain");
    String url = Servers.start(vertx, Servers.status(200)).url("/");
    assertThat(failure(retrying().putAbs(url).sendMultipartForm(form)))
        .isInstanceOf(ErrorDataEncoderException.class)
        .hasRootCauseInstanceOf(FileNotFoundException.class)
        .hasMessageContaining("no-such-file");

    List<String> calls = new CopyOnWriteArrayList<>();
    InvocationHandler noting =
        (self, method, arguments) ->
            calls.add(method.getName()) && method.getName().equals("pipe") ? self : null;
    @SuppressWarnings("unchecked")
    ReadStream<Buffer> body =
        (ReadStream<Buffer>)
            java.lang.reflect.Proxy.newProxyInstance(
                getClass().getClassLoader(), new Class<?>[] {ReadStream.class, Pipe.class}, noting);
    failure(retrying().put(Servers.closedPort(), Servers.HOST, "/").sendStream(body));
    assertThat(calls).containsExactly("pipe", "close");
  }

  @Test
  void aHedgesLastResponseOutlivesTheFirstAttemptsTimeout() {
    retry =
        retry.with(
            policy ->
                policy.withAttempts(2).withHedging(ofMillis(100)).withAttemptTimeout(ofSeconds(1)));
    Servers server = Servers.start(vertx, Servers.Fault.STALL_BEFORE_HEADERS, Servers.status(503));
    Future<HttpResponse<Buffer>> call = retrying().getAbs(server.url("/")).send();
    eventually(() -> server.seen.size() == 1);
    advance(100);
    eventually(() -> events.lines.stream().anyMatch(line -> line.startsWith("failed #2")));
    assertThat(statusOf(finish(call))).isEqualTo(503);
  }

  @Test
  void anEmptyBodyIsNullToAPredicate() {
    WebClient judging =
        retrying(
            new HttpRetryOptions()
                .setRetryIfResponse(response -> response.bodyAsJsonObject() != null));
    assertThat(
            statusOf(
                judging
                    .getAbs(Servers.start(vertx, request -> request.response().end()).url("/"))
                    .as(BodyCodec.string())
                    .send()))
        .isEqualTo(200);
  }
}
