package io.vertxretry.policy;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.dns.DefaultDnsQuestion;
import io.netty.handler.codec.dns.DnsRecordType;
import io.netty.handler.codec.http2.Http2Error;
import io.netty.handler.codec.http2.Http2Exception;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.handler.timeout.ReadTimeoutException;
import io.netty.resolver.dns.DnsNameResolverTimeoutException;
import io.vertx.core.Future;
import io.vertx.core.VertxException;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.file.FileSystemException;
import io.vertx.core.http.ConnectionPoolTooBusyException;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.StreamResetException;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.WebClient;
import io.vertx.grpc.client.InvalidStatusException;
import io.vertx.grpc.common.GrpcError;
import io.vertx.grpc.common.GrpcErrorException;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.pgclient.PgException;
import io.vertx.redis.client.impl.types.ErrorType;
import io.vertx.sqlclient.ClosedConnectionException;
import io.vertxretry.Retry;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.RetryableStatusException;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Servers;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.net.http.HttpConnectTimeoutException;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.sql.SQLException;
import java.sql.SQLTransientConnectionException;
import java.util.List;
import java.util.concurrent.TimeoutException;
import java.util.function.Predicate;
import java.util.stream.Stream;
import javax.net.ssl.SSLHandshakeException;
import net.bytebuddy.ByteBuddy;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TransientErrorsTest extends Rig {
  private static final Predicate<Throwable> TRANSIENT = Conditions.isTransient();

  private final ConnectException refused = new ConnectException();

  @Test
  void aConnectionThatIsRefusedLostOrSlowMayPass() {
    assertThat(TRANSIENT)
        .accepts(
            refused,
            new SocketTimeoutException(),
            new UnknownHostException(),
            new ClosedChannelException(),
            new TimeoutException(),
            new HttpClosedException("closed"),
            new StreamResetException(7),
            new ConnectionPoolTooBusyException("full"))
        .rejects(
            new BindException(),
            new ClosedByInterruptException(),
            new SSLHandshakeException("bad certificate"));
  }

  @Test
  void typesOfOptionalLibrariesAreKnownByNameWithTheirSubclasses() {
    assertThat(TRANSIENT)
        .accepts(
            ClosedConnectionException.INSTANCE,
            ReadTimeoutException.INSTANCE,
            new SslHandshakeTimeoutException("slow"),
            new HttpConnectTimeoutException("slow"),
            new SQLTransientConnectionException(),
            new DnsNameResolverTimeoutException(
                InetSocketAddress.createUnresolved("dns", 53),
                new DefaultDnsQuestion("name", DnsRecordType.A),
                "slow"));
  }

  @Test
  void whatHttpRetriesAsATransportFailureMayPassAndWhatItDoesNotWillNot() {
    assertThat(TRANSIENT)
        .accepts(
            Http2Exception.streamError(
                5,
                Http2Error.REFUSED_STREAM,
                "Cannot create stream 5 greater than Last-Stream-ID 3 from GOAWAY."),
            Http2Exception.connectionError(
                Http2Error.INTERNAL_ERROR,
                "Attempted to create stream id 5 after connection was closed"),
            Http2Exception.streamError(
                5, Http2Error.STREAM_CLOSED, "Stream closed before write could take place"),
            new PrematureChannelClosureException(),
            new IllegalStateException("No results for service"),
            new SSLHandshakeException("Remote host terminated the handshake"))
        .rejects(
            new StreamResetException(0xd),
            new ConnectException("status: 407 Proxy Authentication Required"),
            new SSLHandshakeException("Failed").initCause(new CertificateException()));
  }

  @Test
  void whatIsNotKnownWillNotPass() {
    assertThat(TRANSIENT)
        .rejects(
            boom, new IOException(), new NullPointerException(), new VertxException("No", true));
  }

  @Test
  void theOutermostErrorThatIsKnownDecides() {
    assertThat(TRANSIENT)
        .accepts(
            new RuntimeException(new IOException(refused)),
            new VertxException("Failed", refused),
            new SQLException("no state", refused),
            new TimeoutException().initCause(new BindException()))
        .rejects(
            new DecodeException("cut short", refused),
            new FileSystemException(refused),
            new SQLException("duplicate", "23505", refused),
            ErrorType.create("WRONGPASS", refused));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Timeout",
        "Timeout waiting for connection",
        "Connection is not active now, current status: CLOSED",
        "Connection was closed",
        "Connection is closed",
        "Connection closed",
        "Redis waiting queue is full",
        "Pending requests failed to be sent due to connection has been closed."
      })
  void aMessageOfVertxCountsOnlyAtTheStartOfAnErrorOfVertx(String message) {
    assertThat(TRANSIENT)
        .accepts(new VertxException(message, true), Future.failedFuture(message).cause())
        .rejects(new IllegalArgumentException(message), new VertxException("Not " + message, true));
  }

  @Test
  void aTimeoutThatIsSetWronglyWillNotPass() {
    assertThat(TRANSIENT).rejects(new VertxException("Timeout must be positive", true));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Connection reset by peer",
        "Connection refused",
        "Connection timed out",
        "Broken pipe"
      })
  void aMessageOfASocketCountsOnlyInAPlainIoException(String message) {
    assertThat(TRANSIENT)
        .accepts(new IOException(message), new IOException("write failed: " + message))
        .rejects(new FileNotFoundException(message), new RuntimeException(message));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"40001", "40P01", "53300", "57P01", "57P02", "57P03", "57P05", "08006", "08S01"})
  void theseSqlStatesMayPass(String state) {
    assertThat(TRANSIENT)
        .accepts(new PgException("x", "FATAL", state, null), new SQLException("x", state));
  }

  @ParameterizedTest
  @ValueSource(strings = {"23505", "3D000", "28P01", "57014", "08P01"})
  void theseSqlStatesWillNot(String state) {
    assertThat(TRANSIENT)
        .rejects(new PgException("Timeout", "ERROR", state, null), new SQLException("x", state));
  }

  @Test
  void redisIsJudgedByTheFirstWordOfItsError() {
    assertThat(
            Stream.of(
                    "CONNECTION_CLOSED",
                    "LOADING data",
                    "TRYAGAIN",
                    "CLUSTERDOWN",
                    "MASTERDOWN",
                    "ERR max number of clients reached")
                .map(ErrorType::create))
        .allMatch(TRANSIENT);
    assertThat(
            Stream.of("WRONGTYPE", "NOAUTH", "ERR no key LOADING", "LOADINGS")
                .map(ErrorType::create))
        .noneMatch(TRANSIENT);
    assertThat(TRANSIENT).rejects(new VertxException("LOADING", true));
  }

  @Test
  void ofGrpcsStatusesOnlyUnavailableMayPass() {
    assertThat(GrpcStatus.values())
        .filteredOn(status -> TRANSIENT.test(new InvalidStatusException(GrpcStatus.OK, status)))
        .containsExactly(GrpcStatus.UNAVAILABLE);
    assertThat(GrpcError.values())
        .filteredOn(error -> TRANSIENT.test(new GrpcErrorException(error, error.status)))
        .containsExactly(GrpcError.UNAVAILABLE);
  }

  @Test
  void codeReadsTheStatusThatGrpcGotAndNotTheOneItExpected() {
    Throwable error = new InvalidStatusException(GrpcStatus.OK, GrpcStatus.ABORTED);
    assertThat(Conditions.code("ABORTED")).accepts(error, new RuntimeException(error));
    assertThat(Conditions.code("OK")).rejects(error);
  }

  private Throwable request(DeliveryOptions options) {
    return failure(vertx.eventBus().request("service", "hello", options));
  }

  @Test
  void aRequestThatNobodyTakesOrAnswersMayPass() {
    Throwable nobody = request(new DeliveryOptions());
    vertx.eventBus().consumer("service", message -> {});
    Throwable silence = request(new DeliveryOptions().setSendTimeout(1));

    assertThat(TRANSIENT.and(Conditions.code(-1))).accepts(nobody, silence);
    assertThat(Conditions.code("NO_HANDLERS")).accepts(nobody).rejects(silence);
    assertThat(Conditions.code("TIMEOUT")).accepts(silence).rejects(nobody);
  }

  @Test
  void aRecipientsFailureWillNotPassThoughItsCodeIsTheSame() {
    vertx.eventBus().consumer("service", message -> message.fail(-1, "Timeout"));
    Throwable error = request(new DeliveryOptions());
    assertThat(Conditions.code("RECIPIENT_FAILURE").and(Conditions.code(-1))).accepts(error);
    assertThat(TRANSIENT).rejects(error);
  }

  @Test
  void badJsonAndAMissingFileWillNotPassThoughAnIoExceptionIsTheirCause(@TempDir Path directory) {
    Throwable json =
        failure(Future.future(p -> p.complete(new JsonObject("{\"a\":"))), DecodeException.class);
    Throwable file =
        failure(
            vertx.fileSystem().readFile(directory.resolve("missing").toString()),
            FileSystemException.class);
    assertThat(Conditions.is(IOException.class)).accepts(json, file);
    assertThat(TRANSIENT).rejects(json, file);
  }

  /** An error with the name of one that needs a native library, or a jar that is not here. */
  private static Throwable named(String name, Class<? extends Throwable> parent, String message)
      throws ReflectiveOperationException {
    return new ByteBuddy()
        .subclass(parent)
        .name(name)
        .make()
        .load(TransientErrorsTest.class.getClassLoader())
        .getLoaded()
        .getConstructor(String.class)
        .newInstance(message);
  }

  @Test
  void aNativeTransportsErrorIsJudgedByItsMessage() throws ReflectiveOperationException {
    String name = "io.netty.channel.unix.NativeError";
    assertThat(TRANSIENT)
        .accepts(named(name, IOException.class, "recv(..) failed: Connection reset by peer"))
        .rejects(named(name, IOException.class, "socket(..) failed: Permission denied"));
  }

  @Test
  void grpcJavasErrorIsJudgedByItsMessage() throws ReflectiveOperationException {
    String name = "io.grpc.StatusRuntimeException";
    assertThat(TRANSIENT)
        .accepts(named(name, RuntimeException.class, "UNAVAILABLE: io exception"))
        .rejects(named(name, RuntimeException.class, "INTERNAL: UNAVAILABLE").initCause(refused));
  }

  @Test
  void anErrorOfGrpcOrRedisWithNoStatusIsJudgedByItsCause() throws ReflectiveOperationException {
    for (String name :
        List.of("io.vertx.grpc.Failure", "io.vertx.redis.Failure", "other.ErrorType")) {
      assertThat(TRANSIENT)
          .accepts(named(name, Exception.class, "failed").initCause(refused))
          .rejects(named(name, Exception.class, "LOADING"));
    }
  }

  @Test
  void anHttpStatusThatMayBeRetriedMayPass() {
    WebClient client = WebClient.create(vertx);
    String url = Servers.start(vertx, Servers.status(503), Servers.status(200)).url("/");
    Retry transients =
        with(DEFAULTS.withBackoff(Backoff.none()).retryIf(TRANSIENT)).withListener(events);
    assertThat(result(HttpRetry.create(client, transients).send(client.getAbs(url))).statusCode())
        .isEqualTo(200);
    assertThat(events.all.get(0).error())
        .isInstanceOf(RetryableStatusException.class)
        .matches(TRANSIENT);
  }
}
