package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.HOST;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.AsyncFile;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.RequestOptions;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Streams and files as bodies, and that none is left open. */
class UploadTest extends HttpRig {
  @TempDir Path directory;

  private final List<AsyncFile> opened = new CopyOnWriteArrayList<>();
  private Path file;

  @BeforeEach
  void writeFile() throws IOException {
    file = Files.writeString(directory.resolve("upload"), "content").toRealPath();
  }

  /** More than the buffers between client and server hold. */
  private void enlargeFile() throws IOException {
    try (java.io.RandomAccessFile sparse = new java.io.RandomAccessFile(file.toFile(), "rw")) {
      sparse.setLength(200 << 20);
    }
  }

  private Future<AsyncFile> open() {
    return vertx
        .fileSystem()
        .open(file.toString(), new OpenOptions())
        .andThen(done -> opened.add(done.result()));
  }

  private Future<HttpResponse<Buffer>> upload(boolean multipart, int port, TaskOptions options) {
    HttpRetry http = HttpRetry.create(client, retry);
    HttpRequest<Buffer> put = client.put(port, HOST, "/");
    return multipart
        ? http.sendMultipartForm(
            put,
            MultipartForm.create().binaryFileUpload("f", "f", file.toString(), "image/png"),
            options)
        : http.sendStream(put, this::open, options);
  }

  private long descriptors() {
    File[] all = new File("/proc/self/fd").listFiles();
    assumeTrue(all != null, "open files are counted on Linux only");
    return Stream.of(all)
        .filter(
            link -> {
              try {
                return Files.readSymbolicLink(link.toPath()).equals(file);
              } catch (IOException closedMeanwhile) {
                return false;
              }
            })
        .count();
  }

  static Stream<Arguments> ways() {
    return Stream.of(Caller.EVENT_LOOP, Caller.WORKER, Caller.VIRTUAL_THREAD)
        .flatMap(
            caller ->
                Stream.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2)
                    .flatMap(
                        version ->
                            Stream.of(
                                arguments(caller, version, false),
                                arguments(caller, version, true))));
  }

  /** Starts a server that reads no body. */
  private int deaf(Handler<HttpServerRequest> handler) {
    return result(
            vertx
                .createHttpServer()
                .exceptionHandler(reset -> {})
                .requestHandler(
                    request -> {
                      request
                          .pause()
                          .exceptionHandler(reset -> {})
                          .connection()
                          .exceptionHandler(reset -> {});
                      handler.handle(request);
                    })
                .listen(0, HOST))
        .actualPort();
  }

  @ParameterizedTest
  @MethodSource("ways")
  void everyAttemptSendsTheWholeFile(Caller caller, HttpVersion version, boolean multipart) {
    connect(speaking(version));
    Servers server = Servers.start(vertx, status(503), status(200));
    assertThat(
            statusOf(
                Caller.on(
                    caller.deploy(vertx), () -> upload(multipart, server.port, new TaskOptions()))))
        .isEqualTo(200);
    assertThat(server.seen).hasSize(2).allMatch(seen -> seen.body().toString().contains("content"));
    assertThat(server.seen.get(1).body()).isEqualTo(server.seen.get(0).body());
    eventually(() -> descriptors() == 0);
  }

  @ParameterizedTest
  @MethodSource("ways")
  void theFileOfAnAttemptThatIsRefusedEarlyIsClosed(
      Caller caller, HttpVersion version, boolean multipart) throws IOException {
    enlargeFile();
    connect(speaking(version));
    int port = deaf(status(503));
    assertThat(
            statusOf(
                Caller.on(caller.deploy(vertx), () -> upload(multipart, port, new TaskOptions()))))
        .isEqualTo(503);
    assertThat(attempts()).isEqualTo(3);
    eventually(() -> descriptors() == 0);
  }

  @ParameterizedTest
  @MethodSource("ways")
  void theFileOfAnAttemptThatIsCutOffTimesOutOrIsAbortedIsClosed(
      Caller caller, HttpVersion version, boolean multipart) throws IOException {
    enlargeFile();
    connect(speaking(version));
    // From a worker, a retry may be handed the connection that is being closed.
    retry = retry.with(policy -> policy.withAttempts(9).withAttemptTimeout(ofSeconds(1)));
    AtomicInteger arrived = new AtomicInteger();
    int port =
        deaf(
            request -> {
              if (arrived.incrementAndGet() == 1) {
                request.connection().close();
              }
            });
    Future<?> response =
        Caller.on(
            caller.deploy(vertx), () -> upload(multipart, port, new TaskOptions().setId("t")));
    eventually(() -> arrived.get() == 2);
    advance(1000);
    eventually(() -> arrived.get() == 3 && descriptors() == 1);
    abortOnBus("t");
    failure(response, TaskAbortedException.class);
    eventually(() -> descriptors() == 0);
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void aStreamThatOpensAfterItsTaskHasEndedIsClosedUnsent(HttpVersion version) {
    connect(speaking(version).setHttp2MultiplexingLimit(1));
    Servers server = Servers.start(vertx, status(200));
    Promise<Void> asked = Promise.promise();
    Promise<AsyncFile> late = Promise.promise();
    HttpRetry.create(client, retry)
        .sendStream(
            client.putAbs(server.url("/late")),
            () -> {
              asked.complete();
              return late.future();
            },
            new TaskOptions().setId("t"));
    result(asked.future());
    AsyncFile stream = result(open());
    abortOnBus("t");
    assertThat(statusOf(client.getAbs(server.url("/next")).send())).isEqualTo(200);
    late.complete(stream);
    eventually(() -> descriptors() == 0);
    assertThat(server.seen).extracting(Servers.Seen::uri).containsExactly("/next");
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void aStreamThatCannotBeOpenedFailsWithThatAndFreesTheConnection(HttpVersion version) {
    connect(speaking(version).setHttp2MultiplexingLimit(1));
    Servers server = Servers.start(vertx, status(200));
    RuntimeException broken = new IllegalStateException("broken");
    HttpRetry http = HttpRetry.create(client, retry);
    assertThat(failure(http.sendStream(client.putAbs(server.url("/")), () -> raise(broken))))
        .isSameAs(broken);
    assertThat(
            failure(
                http.sendStream(client.putAbs(server.url("/")), () -> Future.failedFuture(broken))))
        .isSameAs(broken);
    assertThat(statusOf(client.getAbs(server.url("/next")).send())).isEqualTo(200);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aSourceThatBreaksOffIsNeverSentAsIfItWereWhole() {
    Servers source = Servers.start(vertx, Servers.Fault.CLOSE_IN_BODY, status(200));
    Servers target = Servers.start(vertx, status(200));
    HttpClient raw = vertx.createHttpClient();
    Future<HttpResponse<Buffer>> response =
        HttpRetry.create(client, retry)
            .sendStream(
                client.putAbs(target.url("/")),
                () ->
                    raw.request(HttpMethod.GET, source.port, HOST, "/")
                        .compose(request -> request.send().map(HttpClientResponse::pause)));
    assertThat(statusOf(response)).isEqualTo(200);
    assertThat(target.seen).extracting(seen -> seen.body().toString()).containsExactly("200");
    raw.close();
  }

  @Test
  void aPlainStreamIsRepeatedOnlyWhileNothingHasBeenRead() {
    retry = retry.with(policy -> policy.withBackoff(Backoff.fixed(ofSeconds(1))));
    int port = Servers.closedPort();
    Future<HttpResponse<Buffer>> response =
        retrying().put(port, HOST, "/").sendStream(result(open()));
    awaitWaits(1);
    Servers server = Servers.start(vertx, new HttpServerOptions().setPort(port), status(503));
    advance(1000);
    assertThat(statusOf(response)).isEqualTo(503);
    assertThat(server.seen).extracting(seen -> seen.body().toString()).containsExactly("content");
    // It is the caller's to close.
    result(opened.get(0).close());
  }

  @Test
  void aPlainStreamFailsWhereARedirectWouldSendItEmpty() {
    client =
        WebClient.wrap(
            vertx
                .httpClientBuilder()
                .withRedirectHandler(
                    response ->
                        Future.succeededFuture(
                            new RequestOptions()
                                .setMethod(HttpMethod.PUT)
                                .setAbsoluteURI(response.getHeader("Location"))))
                .build());
    Servers target = Servers.start(vertx, status(200));
    Servers origin = Servers.start(vertx, status(307, "Location", target.url("/moved")));
    assertThat(failure(retrying().putAbs(origin.url("/")).sendStream(result(open()))))
        .hasMessageContaining("HttpRetry.sendStream");
    assertThat(statusOf(upload(false, origin.port, new TaskOptions()))).isEqualTo(200);
    assertThat(target.seen)
        .extracting(seen -> seen.uri() + " " + seen.body())
        .containsExactly("/moved content");
  }

  @Test
  void redirectsOfAStreamAreCounted() {
    client =
        WebClient.wrap(
            vertx
                .httpClientBuilder()
                .with(new io.vertx.core.http.HttpClientOptions().setMaxRedirects(2))
                .withRedirectHandler(
                    response ->
                        Future.succeededFuture(
                            new RequestOptions()
                                .setMethod(HttpMethod.PUT)
                                .setAbsoluteURI(response.request().absoluteURI())))
                .build());
    Servers server = Servers.start(vertx, status(307, "Location", "/"));
    assertThat(statusOf(upload(false, server.port, new TaskOptions()))).isEqualTo(307);
    assertThat(server.seen)
        .extracting(seen -> seen.body().toString())
        .containsExactly("content", "content", "content");
  }
}
