package io.vertxretry.http;

import static io.vertxretry.http.RawServer.hex;
import static io.vertxretry.internal.transport.TransportFailure.ABOVE_GOAWAY;
import static io.vertxretry.internal.transport.TransportFailure.BODY_UNREADABLE;
import static io.vertxretry.internal.transport.TransportFailure.CONNECTION_LOST;
import static io.vertxretry.internal.transport.TransportFailure.MALFORMED;
import static io.vertxretry.internal.transport.TransportFailure.NOT_CONNECTED;
import static io.vertxretry.internal.transport.TransportFailure.NO_ENDPOINT;
import static io.vertxretry.internal.transport.TransportFailure.POOL_BUSY;
import static io.vertxretry.internal.transport.TransportFailure.REQUEST_REJECTED;
import static io.vertxretry.internal.transport.TransportFailure.STREAM_REFUSED;
import static io.vertxretry.internal.transport.TransportFailure.STREAM_RESET;
import static io.vertxretry.internal.transport.TransportFailure.TIMED_OUT;
import static io.vertxretry.internal.transport.TransportFailure.TLS_INTERRUPTED;
import static io.vertxretry.internal.transport.TransportFailure.TLS_REFUSED;
import static io.vertxretry.internal.transport.TransportFailure.UNKNOWN;
import static io.vertxretry.internal.transport.TransportFailure.UNRESOLVED;
import static io.vertxretry.internal.transport.TransportFailure.VERSION_REFUSED;
import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.HOST;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.dns.AddressResolverOptions;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.ClientAuth;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.StreamResetException;
import io.vertx.core.net.AddressResolver;
import io.vertx.core.net.ProxyOptions;
import io.vertx.core.net.ProxyType;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertx.uritemplate.UriTemplate;
import io.vertxretry.Retry;
import io.vertxretry.internal.transport.TransportFailure;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Servers.Fault;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Provokes each row of the table of transport failures, and sees what a GET and a plain POST make
 * of it.
 */
class TransportFailureTest extends HttpRig {
  /** What is sent again. */
  enum Repeated {
    NEITHER,
    GET,
    BOTH
  }

  private Context caller;

  private void assertRow(TransportFailure row, Repeated repeated, int port) {
    assertRow(row, repeated, method -> retrying().request(method, port, HOST, "/").send());
  }

  private void assertRow(
      TransportFailure row, Repeated repeated, Function<HttpMethod, Future<?>> send) {
    Throwable error = failure(Caller.on(caller, () -> send.apply(HttpMethod.GET)));
    assertThat(attempts())
        .as("GET, after %s", error)
        .isEqualTo(repeated == Repeated.NEITHER ? 1 : 3);
    error = failure(Caller.on(caller, () -> send.apply(HttpMethod.POST)));
    assertThat(attempts()).as("POST, after %s", error).isEqualTo(repeated == Repeated.BOTH ? 3 : 1);
    assertThat(row.isTransient()).isEqualTo(repeated != Repeated.NEITHER);
    // These rows match on what the attempt's own wire has seen, too.
    if (!Set.of(ABOVE_GOAWAY, STREAM_REFUSED, REQUEST_REJECTED, VERSION_REFUSED).contains(row)
        && !(error instanceof StreamResetException reset
            && Set.of(7L, 0x10bL).contains(reset.getCode()))) {
      assertThat(TransportFailure.of(error, TransportFailure.Request.UNSEEN))
          .as("%s", error)
          .isEqualTo(row);
    }
    assertThat(Conditions.isTransient().test(error))
        .as("isTransient() of %s", error)
        .isEqualTo(row.isTransient());
    if (row.isTransient() && row != CONNECTION_LOST) {
      assertThat(row.neverArrived()).isEqualTo(repeated == Repeated.BOTH);
    }
  }

  private static WebClientOptions tls() {
    return new WebClientOptions().setSsl(true).setTrustOptions(Certificate.store());
  }

  @Test
  void aMissingFileIsNotRetried(@TempDir Path directory) {
    Servers server = Servers.start(vertx, status(200));
    MultipartForm form =
        MultipartForm.create()
            .binaryFileUpload("f", "f", directory.resolve("none").toString(), "image/png");
    connect(new WebClientOptions());
    assertRow(
        BODY_UNREADABLE,
        Repeated.NEITHER,
        method -> retrying().requestAbs(method, server.url("/")).sendMultipartForm(form));
    assertThat(statusOf(client.getAbs(server.url("/")).send())).isEqualTo(200);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aCertificateThatEitherSideRefusesIsNotRetried() {
    int port = Servers.start(vertx, Certificate.server(), status(200)).port;
    connect(new WebClientOptions().setSsl(true));
    assertRow(TLS_REFUSED, Repeated.NEITHER, port);
    connect(tls());
    assertRow(
        TLS_REFUSED,
        Repeated.NEITHER,
        method -> retrying().request(method, port, HOST, "/").virtualHost("other.invalid").send());
    HttpServerOptions demanding =
        Certificate.server()
            .setClientAuth(ClientAuth.REQUIRED)
            .setTrustOptions(Certificate.store())
            .setEnabledSecureTransportProtocols(Set.of("TLSv1.2"));
    assertRow(TLS_REFUSED, Repeated.NEITHER, Servers.start(vertx, demanding, status(200)).port);
  }

  @ParameterizedTest
  @CsvSource({
    "handshake_failure, 28, TLS_REFUSED, NEITHER",
    "unknown_ca, 30, TLS_REFUSED, NEITHER",
    "protocol_version, 46, TLS_REFUSED, NEITHER",
    "insufficient_security, 47, TLS_REFUSED, NEITHER",
    "unrecognized_name, 70, TLS_REFUSED, NEITHER",
    "certificate_required, 74, TLS_REFUSED, NEITHER",
    "no_application_protocol, 78, TLS_REFUSED, NEITHER",
    "internal_error, 50, TLS_INTERRUPTED, BOTH"
  })
  void aTlsAlertIsJudgedByWhatItSays(
      String name, String code, TransportFailure row, Repeated repeated) {
    connect(tls());
    assertRow(row, repeated, RawServer.replying(vertx, hex("15 0303 0002 02" + code)));
    assertThat(events.last().error()).hasStackTraceContaining(name);
  }

  @Test
  void aServerThatSpeaksNoTlsIsNotRetried() {
    connect(tls());
    assertRow(
        TLS_REFUSED,
        Repeated.NEITHER,
        RawServer.replying(vertx, "HTTP/1.1 400 Bad Request\r\n\r\n"));
  }

  @Test
  void aHandshakeThatIsCutOffOrStallsIsRetried() {
    connect(tls());
    assertRow(TLS_INTERRUPTED, Repeated.BOTH, RawServer.replying(vertx));
    connect(tls().setSslHandshakeTimeout(30).setSslHandshakeTimeoutUnit(TimeUnit.MILLISECONDS));
    assertRow(TLS_INTERRUPTED, Repeated.BOTH, RawServer.start(vertx, silent -> {}));
  }

  @Test
  void aTlsRecordThatIsDamagedOnItsWayIsALostConnection() {
    Servers server = Servers.start(vertx, Certificate.server(), status(200));
    connect(tls());
    int port =
        RawServer.relay(
            vertx,
            server.port,
            () -> {
              int before = server.seen.size();
              return bytes ->
                  server.seen.size() == before
                      ? bytes
                      : bytes.setByte(
                          bytes.length() - 1, (byte) ~bytes.getByte(bytes.length() - 1));
            });
    assertRow(CONNECTION_LOST, Repeated.GET, port);
  }

  private void assertRowThrough(ProxyType type, int port, TransportFailure row, Repeated repeated) {
    connect(
        tls()
            .setProxyOptions(
                new ProxyOptions()
                    .setType(type)
                    .setHost(HOST)
                    .setPort(port)
                    .setUsername("me")
                    .setPassword("secret")));
    assertRow(row, repeated, Servers.closedPort());
  }

  @ParameterizedTest
  @CsvSource({
    "403, PROXY_REFUSED, NEITHER", "407, PROXY_REFUSED, NEITHER", "501, PROXY_REFUSED, NEITHER",
    "429, NOT_CONNECTED, BOTH", "502, NOT_CONNECTED, BOTH", "503, NOT_CONNECTED, BOTH"
  })
  void anHttpProxyIsJudgedByItsStatus(int status, TransportFailure row, Repeated repeated) {
    assertRowThrough(
        ProxyType.HTTP,
        RawServer.replying(vertx, "HTTP/1.1 " + status + " No\r\nContent-Length: 0\r\n\r\n"),
        row,
        repeated);
  }

  @ParameterizedTest
  @CsvSource({
    "SOCKS5, no method in common, 05ff, PROXY_REFUSED, NEITHER",
    "SOCKS5, wrong password, 0502/0101, PROXY_REFUSED, NEITHER",
    "SOCKS5, forbidden, 0500/05020001000000000000, PROXY_REFUSED, NEITHER",
    "SOCKS5, command unsupported, 0500/05070001000000000000, PROXY_REFUSED, NEITHER",
    "SOCKS5, address unsupported, 0500/05080001000000000000, PROXY_REFUSED, NEITHER",
    "SOCKS5, host unreachable, 0500/05040001000000000000, NOT_CONNECTED, BOTH",
    "SOCKS5, connection refused, 0500/05050001000000000000, NOT_CONNECTED, BOTH",
    "SOCKS4, wrong user, 005d000000000000, PROXY_REFUSED, NEITHER",
    "SOCKS4, rejected or failed, 005b000000000000, NOT_CONNECTED, BOTH"
  })
  void aSocksProxyIsJudgedByItsReply(
      ProxyType type, String meaning, String replies, TransportFailure row, Repeated repeated) {
    Buffer[] bytes = Stream.of(replies.split("/", -1)).map(RawServer::hex).toArray(Buffer[]::new);
    assertRowThrough(type, RawServer.replying(vertx, bytes), row, repeated);
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP", "SOCKS4", "SOCKS5"})
  void aProxyThatIsDownOrHangsUpIsRetried(ProxyType type) {
    assertRowThrough(type, Servers.closedPort(), NOT_CONNECTED, Repeated.BOTH);
    assertRowThrough(type, RawServer.replying(vertx), NOT_CONNECTED, Repeated.BOTH);
  }

  @Test
  void anUnresolvedNameIsRetried() {
    AddressResolverOptions noDns =
        new AddressResolverOptions()
            .addServer(HOST + ":" + Servers.closedPort())
            .setSearchDomains(List.of())
            .setMaxQueries(1)
            .setQueryTimeout(20);
    Vertx blind = Vertx.vertx(new VertxOptions().setAddressResolverOptions(noDns));
    try {
      client = WebClient.create(blind);
      retry = Retry.create(blind, THREE).withListener(events);
      assertRow(
          UNRESOLVED,
          Repeated.BOTH,
          method -> retrying().requestAbs(method, "http://nowhere.invalid/").send());
    } finally {
      result(blind.close());
    }
  }

  @Test
  void aLoadBalancerWithNoServerYetIsRetried() {
    client =
        WebClient.wrap(
            vertx
                .httpClientBuilder()
                .withAddressResolver(AddressResolver.mappingResolver(address -> List.of()))
                .build());
    assertRow(NO_ENDPOINT, Repeated.BOTH, Servers.closedPort());
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_0", "HTTP_1_1", "HTTP_2"})
  void aRefusedConnectionIsRetried(HttpVersion version) {
    connect(speaking(version));
    assertRow(NOT_CONNECTED, Repeated.BOTH, Servers.closedPort());
  }

  @ParameterizedTest
  @ValueSource(ints = {0, -1})
  void aPoolThatIsFullOrTooSlowIsRetried(int queue) {
    client =
        WebClient.create(
            vertx,
            new WebClientOptions(),
            new PoolOptions().setHttp1MaxSize(1).setMaxWaitQueueSize(queue));
    Servers server = Servers.start(vertx, Fault.STALL_BEFORE_HEADERS);
    client.getAbs(server.url("/")).send();
    eventually(() -> server.seen.size() == 1);
    assertRow(
        POOL_BUSY,
        Repeated.BOTH,
        method -> retrying().requestAbs(method, server.url("/")).connectTimeout(20).send());
  }

  @ParameterizedTest
  @EnumSource
  void aStreamAboveAGoAwayIsRetried(Caller from) {
    caller = from.deploy(vertx);
    connect(speaking(HttpVersion.HTTP_2));
    // Empty SETTINGS, and once a request has come, a GOAWAY that took in no stream.
    assertRow(ABOVE_GOAWAY, Repeated.BOTH, http2(vertx, "000008 07 00 00000000 00000000 00000000"));
  }

  @Test
  void aStreamThatAGoAwayTookInMayHaveBeenProcessed() {
    connect(speaking(HttpVersion.HTTP_2));
    assertRow(
        CONNECTION_LOST, Repeated.GET, http2(vertx, "000008 07 00 00000000 0000ffff 00000002"));
  }

  /** Starts a server that answers the first HEADERS frame with these bytes, and closes. */
  private static int http2(Vertx vertx, String reply) {
    return RawServer.start(
        vertx,
        socket -> {
          Buffer read = Buffer.buffer();
          socket.handler(
              bytes -> {
                // No sooner: on a worker, Vert.x can miss SETTINGS that come before its preface.
                if (read.length() == 0) {
                  socket.write(hex("000000 04 00 00000000"));
                }
                read.appendBuffer(bytes);
                for (int at = 24; at + 9 <= read.length(); at += 9 + read.getUnsignedMedium(at)) {
                  if (read.getByte(at + 3) == 1) {
                    socket.handler(rest -> {}).end(hex(reply));
                    return;
                  }
                }
              });
        });
  }

  @Test
  @SuppressWarnings("deprecation") // Nothing else sends a GOAWAY and keeps the connection.
  void aPostWhoseStreamAGoAwayForestalledIsRetried() {
    connect(speaking(HttpVersion.HTTP_2));
    Promise<HttpServerRequest> held = Promise.promise();
    Servers server = Servers.start(vertx, held::complete, status(200));
    client.getAbs(server.url("/held")).send();
    HttpConnection connection = result(held.future()).connection();
    AtomicInteger opened = new AtomicInteger();
    Future<HttpResponse<Buffer>> post =
        HttpRetry.create(client, retry)
            .sendStream(
                client.postAbs(server.url("/post")),
                () -> {
                  // A ping that follows the GOAWAY is answered once the client has read both.
                  Future<?> ready =
                      opened.incrementAndGet() > 1
                          ? Future.succeededFuture()
                          : connection.goAway(0).ping(Buffer.buffer(new byte[8]));
                  Context context = vertx.getOrCreateContext();
                  return Future.fromCompletionStage(ready.toCompletionStage(), context)
                      .compose(
                          pong ->
                              vertx
                                  .fileSystem()
                                  .open("pom.xml", new OpenOptions().setWrite(false)));
                });
    assertThat(statusOf(post)).isEqualTo(200);
    assertThat(attempts()).isEqualTo(2);
    assertThat(server.seen).extracting(Servers.Seen::uri).containsExactly("/held", "/post");
  }

  @ParameterizedTest
  @CsvSource({
    "7, STREAM_REFUSED, BOTH",
    "13, VERSION_REFUSED, NEITHER",
    "2, STREAM_RESET, GET",
    "267, STREAM_RESET, GET"
  })
  void anHttp2ResetIsJudgedByItsCode(long code, TransportFailure row, Repeated repeated) {
    connect(speaking(HttpVersion.HTTP_2));
    assertRow(row, repeated, Servers.start(vertx, request -> request.response().reset(code)).port);
  }

  @ParameterizedTest
  @CsvSource({
    "267, REQUEST_REJECTED, BOTH",
    "272, VERSION_REFUSED, NEITHER",
    "258, STREAM_RESET, GET",
    "7, STREAM_RESET, GET"
  })
  void anHttp3ResetIsJudgedByItsCode(long code, TransportFailure row, Repeated repeated) {
    client = Http3.client(vertx, true, ofSeconds(30));
    assertRow(row, repeated, Http3.server(vertx, request -> request.response().reset(code)));
  }

  @Test
  void anHttp3ServerThatClosesResetsItsStreams() {
    client = Http3.client(vertx, true, ofSeconds(30));
    assertRow(
        STREAM_RESET, Repeated.GET, Http3.server(vertx, request -> request.connection().close()));
  }

  @Test
  void anHttp3ServerThatIsNotTrustedIsNotRetried() {
    client = Http3.client(vertx, false, ofSeconds(30));
    assertRow(TLS_REFUSED, Repeated.NEITHER, Http3.server(vertx, status(200)));
  }

  @Test
  void anHttp3ServerThatNeverAnswersIsRetried() {
    client = Http3.client(vertx, true, ofMillis(50));
    int port = result(vertx.createDatagramSocket().listen(0, HOST)).localAddress().port();
    assertRow(NOT_CONNECTED, Repeated.BOTH, port);
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void aRequestThatTimesOutMayHaveBeenProcessed(HttpVersion version) {
    connect(speaking(version));
    Servers server = Servers.start(vertx, Fault.STALL_BEFORE_HEADERS);
    assertRow(
        TIMED_OUT,
        Repeated.GET,
        method -> retrying().requestAbs(method, server.url("/")).idleTimeout(30).send());
  }

  @Test
  void aUrlThatIsNoUrlIsNotRetried() {
    assertRow(
        MALFORMED,
        Repeated.NEITHER,
        method ->
            retrying()
                .requestAbs(method, UriTemplate.of("{url}"))
                .setTemplateParam("url", "nonsense")
                .send());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "HTTP/1.1 200 OK\r\nContent-",
        "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\npart",
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n"
      })
  void aResponseThatIsCutShortMayHaveBeenProcessed(String sent) {
    assertRow(CONNECTION_LOST, Repeated.GET, RawServer.replying(vertx, sent));
  }

  @Test
  void aTcpResetMayHaveBeenProcessed() {
    int port =
        result(
                vertx
                    .createNetServer(new io.vertx.core.net.NetServerOptions().setSoLinger(0))
                    .connectHandler(socket -> socket.handler(read -> socket.close()))
                    .listen(0, HOST))
            .actualPort();
    assertRow(CONNECTION_LOST, Repeated.GET, port);
  }

  @Test
  void anHttp2ServerThatClosesBeforeItsSettingsHasHadNoRequest() {
    connect(speaking(HttpVersion.HTTP_2));
    assertRow(CONNECTION_LOST, Repeated.BOTH, RawServer.replying(vertx));
  }

  @Test
  void anUpgradeToHttp2ThatIsCutShortMayHaveBeenProcessed() {
    connect(speaking(HttpVersion.HTTP_2).setHttp2ClearTextUpgrade(true));
    assertRow(CONNECTION_LOST, Repeated.GET, RawServer.replying(vertx));
    assertRow(CONNECTION_LOST, Repeated.GET, Servers.start(vertx, Fault.CLOSE_BEFORE_HEADERS).port);
  }

  @Test
  void aResponseThatIsNotHttpAndAClosedClientAreNotRetried() {
    int port = RawServer.replying(vertx, "220 mail is ready\r\n\r\n");
    assertRow(UNKNOWN, Repeated.NEITHER, port);
    client.close();
    assertRow(UNKNOWN, Repeated.NEITHER, port);
  }
}
