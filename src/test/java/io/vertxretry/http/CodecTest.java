package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.CachingWebClient;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.AttemptTimeoutException;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Servers.Fault;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A codec sees only the response that the caller gets. */
class CodecTest extends HttpRig {
  private final Sink sink = new Sink();

  private Future<HttpResponse<Void>> pipe(Servers server) {
    return retrying().getAbs(server.url("/")).as(BodyCodec.pipe(sink)).send();
  }

  @ParameterizedTest
  @EnumSource
  void aResponseIsDecodedOnTheCallersContext(Caller caller) {
    Context context = caller.deploy(vertx);
    Servers server =
        Servers.start(vertx, status(503), request -> request.response().end("{\"a\":1}"));
    Future<Context> decodedOn =
        Caller.on(
            context,
            () ->
                retrying()
                    .getAbs(server.url("/"))
                    .as(BodyCodec.jsonObject())
                    .send()
                    .map(
                        response -> {
                          assertThat(response.body()).isEqualTo(JsonObject.of("a", 1));
                          return Vertx.currentContext();
                        }));
    assertThat(result(decodedOn)).matches(actual -> context == null || context.equals(actual));
  }

  @Test
  void aBodyThatCannotBeDecodedIsNotRetried() {
    Servers server =
        Servers.start(vertx, request -> request.response().setStatusCode(404).end("<h1>No</h1>"));
    failure(
        retrying().getAbs(server.url("/")).as(BodyCodec.jsonObject()).send(),
        DecodeException.class);
    assertThat(server.seen).hasSize(1);
  }

  @ParameterizedTest
  @EnumSource
  void anErrorPageNeverReachesAPipe(Caller caller) {
    Servers server = Servers.start(vertx, status(503), Fault.CLOSE_BEFORE_HEADERS, status(200));
    assertThat(statusOf(Caller.on(caller.deploy(vertx), () -> pipe(server)))).isEqualTo(200);
    assertThat(sink.text()).isEqualTo("200");
    assertThat(sink.ends).hasValue(1);
  }

  @Test
  void theLastErrorPageIsPipedOnce() {
    assertThat(statusOf(pipe(Servers.start(vertx, status(500), status(502), status(503)))))
        .isEqualTo(503);
    assertThat(sink.text()).isEqualTo("503");
    assertThat(sink.ends).hasValue(1);
  }

  @Test
  void anErrorPageTooLargeToHoldIsRetriedAndFailsIfItIsTheLast() {
    Servers server =
        Servers.start(
            vertx,
            request -> request.response().setStatusCode(503).end(Buffer.buffer(new byte[5 << 20])));
    assertThat(failure(pipe(server), RetryableStatusException.class).statusCode()).isEqualTo(503);
    assertThat(server.seen).hasSize(3);
    assertThat(sink.chunks).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void onceBytesHaveReachedAPipeAFailureIsFinal(Caller caller) {
    Promise<HttpConnection> connection = Promise.promise();
    Servers server =
        Servers.start(
            vertx,
            request -> {
              connection.complete(request.connection());
              Fault.STALL_IN_BODY.handle(request);
            },
            status(200));
    Future<?> response = Caller.on(caller.deploy(vertx), () -> pipe(server));
    eventually(() -> sink.text().equals("part"));
    result(connection.future()).close();
    failure(response, HttpClosedException.class);
    assertThat(attempts()).isEqualTo(1);
    assertThat(sink.ends).hasValue(1);
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void aPipeThatTimesOutIsEndedAndItsRequestReset(HttpVersion version) {
    connect(speaking(version));
    retry = retry.with(policy -> policy.withAttemptTimeout(ofSeconds(1)));
    Servers server = Servers.start(vertx, Fault.STALL_IN_BODY, status(200));
    Future<?> response = pipe(server);
    eventually(() -> sink.text().equals("part"));
    advance(1000);
    failure(response, AttemptTimeoutException.class);
    eventually(() -> server.cutShort.get() == 1 && sink.ends.get() == 1);
    assertThat(attempts()).isEqualTo(1);
  }

  @Test
  void aPipeThatCannotBeWrittenIsNotRetriedAndFreesTheConnection() {
    connect(new WebClientOptions());
    sink.failure = boom;
    Servers server = Servers.start(vertx, Fault.STALL_IN_BODY, status(200));
    assertThat(failure(pipe(server))).isSameAs(boom);
    assertThat(attempts()).isEqualTo(1);
    assertThat(statusOf(client.getAbs(server.url("/")).send())).isEqualTo(200);
  }

  @Test
  void aPipeWhoseResponseIsCutBeforeItsFirstByteIsRetried() {
    Servers server =
        Servers.start(
            vertx,
            request ->
                request
                    .response()
                    .setChunked(true)
                    .writeHead()
                    .onComplete(sent -> request.connection().close()),
            status(200));
    assertThat(statusOf(pipe(server))).isEqualTo(200);
    assertThat(sink.text()).isEqualTo("200");
  }

  @Test
  void aCodecThatCannotBeOpenedIsNotRetried() {
    Servers server = Servers.start(vertx, status(200));
    BodyCodec<String> broken = () -> raise(boom);
    assertThat(failure(retrying().getAbs(server.url("/")).as(broken).send())).isSameAs(boom);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aBodyThatIsCutIsRetriedOnlyForACodecThatIsKnownNotToPassItOn() {
    Servers server = Servers.start(vertx, Fault.CLOSE_IN_BODY, status(200), Fault.CLOSE_IN_BODY);
    assertThat(result(retrying().getAbs(server.url("/")).as(BodyCodec.string()).send()).body())
        .isEqualTo("200");
    failure(
        retrying().getAbs(server.url("/")).<String>as(() -> BodyCodec.string().stream()).send());
    assertThat(server.seen).hasSize(3);
  }

  @Test
  void aCodecOfTheUsersOwnGetsASlowStreamBeforeItEnds() {
    Servers server = Servers.start(vertx, Fault.STALL_IN_BODY);
    BodyCodec<Void> own = () -> BodyCodec.pipe(sink).stream();
    Future<?> response = retrying().getAbs(server.url("/")).as(own).send();
    eventually(() -> sink.text().equals("part"));
    assertThat(response.isComplete()).isFalse();
  }

  @Test
  void aCacheKeepsServingAndNeverKeepsTheErrorPage() {
    client = CachingWebClient.create(client);
    Servers server =
        Servers.start(vertx, status(503), status(200, "Cache-Control", "public, max-age=600"));
    for (int i = 0; i < 3; i++) {
      assertThat(result(retrying().getAbs(server.url("/")).send()).bodyAsString()).isEqualTo("200");
    }
    assertThat(server.seen).hasSize(2);
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void aStatusIsRetriedThoughItsBodyCannotBeDecompressed(HttpVersion version) {
    connect(speaking(version).setDecompressionSupported(true));
    retry = retry.with(policy -> policy.retryIf(Conditions.isTransient()));
    Handler<HttpServerRequest> notGzip =
        request ->
            request
                .response()
                .setStatusCode(503)
                .putHeader("Content-Encoding", "gzip")
                .end("this is not gzip");
    assertThat(
            statusOf(retrying().getAbs(Servers.start(vertx, notGzip, status(200)).url("/")).send()))
        .isEqualTo(200);

    Servers always = Servers.start(vertx, notGzip);
    assertThat(failure(retrying().getAbs(always.url("/")).send()))
        .isNotInstanceOf(RetryableStatusException.class);
    assertThat(always.seen).hasSize(3);
  }

  @Test
  void aRequestThatAnInterceptorSendsAgainOpensTheCodecAgain() {
    client.addInterceptor(
        call -> {
          if (call.phase().name().equals("DISPATCH_RESPONSE")
              && call.response().statusCode() == 403) {
            call.createRequest(call.requestOptions());
          } else {
            call.next();
          }
        });
    Servers server = Servers.start(vertx, status(403), status(200));
    BodyCodec<String> own = () -> BodyCodec.string().stream();

    assertThat(result(retrying().getAbs(server.url("/")).as(own).send()).body()).isEqualTo("200");
  }
}
