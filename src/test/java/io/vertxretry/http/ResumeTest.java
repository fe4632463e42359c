package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import java.net.SocketException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A download that is cut goes on where it stopped, or fails with nothing more written. */
class ResumeTest extends HttpRig {
  private static final String BODY = "0123456789";
  private static final String TAG = "\"v1\"";
  private static final String DAY = "Wed, 21 Oct 2015 07:28:0";

  private final Sink sink = new Sink();

  private Future<HttpResponse<Void>> download(Servers server) {
    return retrying().getAbs(server.url("/")).as(BodyCodec.pipe(sink)).send();
  }

  private static HttpServerResponse head(HttpServerRequest request, int status, String headers) {
    for (String header : headers.split("; ", -1)) {
      request.response().putHeader(header.split(": ", 2)[0], header.split(": ", 2)[1]);
    }
    return request.response().setStatusCode(status).setChunked(!headers.contains("Content-Length"));
  }

  /** Sends the part, and cuts the response once the sink has it. */
  private Handler<HttpServerRequest> cut(int status, String headers, String part) {
    return request -> {
      int expected = sink.text().length() + part.length();
      head(request, status, headers).write(part);
      vertx.setPeriodic(
          1,
          timer -> {
            if (sink.text().length() >= expected && vertx.cancelTimer(timer)) {
              request.connection().close();
            }
          });
    };
  }

  private Handler<HttpServerRequest> first() {
    return cut(200, "ETag: " + TAG + "; Content-Length: 10; X-First: yes", "0123");
  }

  private static Handler<HttpServerRequest> whole(int status, String headers, String body) {
    return request -> head(request, status, headers).end(body);
  }

  private static List<String> sent(Servers server, String header) {
    return server.seen.stream().map(seen -> String.valueOf(seen.headers().get(header))).toList();
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void theCallerGetsOneBodyAndTheFirstHeadersThroughCutsStatusesAndShortRanges(
      HttpVersion version) {
    connect(speaking(version));
    retry = retry.with(policy -> policy.withAttempts(5));
    Servers server =
        Servers.start(
            vertx,
            first(),
            status(503),
            cut(206, "Content-Range: bytes 4-9/10", "45"),
            whole(206, "Content-Range: bytes 6-7/10", "67"),
            whole(206, "Content-Range: bytes 8-9/10; ETag: " + TAG, "89"));

    HttpResponse<Void> response = result(download(server));

    assertThat(sink.text()).isEqualTo(BODY);
    assertThat(sink.ends).hasValue(1);
    assertThat(response.statusCode()).isEqualTo(200);
    assertThat(response.getHeader("x-first")).isEqualTo("yes");
    assertThat(response.getHeader("Content-Range")).isNull();
    assertThat(sent(server, "Range"))
        .containsExactly("null", "bytes=4-", "bytes=4-", "bytes=6-", "bytes=8-");
    assertThat(sent(server, "If-Range")).containsExactly("null", TAG, TAG, TAG, TAG);
  }

  @Test
  void aSilentDownloadOfUnknownLengthGoesOnByAStrongDate() {
    retry = retry.with(policy -> policy.withAttemptTimeout(ofSeconds(1)));
    Servers server =
        Servers.start(
            vertx,
            request ->
                head(request, 200, "Last-Modified: " + DAY + "0 GMT; Date: " + DAY + "1 GMT")
                    .write("0123"),
            whole(206, "Content-Range: bytes 4-9/10", "456789"));
    Future<HttpResponse<Void>> call = download(server);
    eventually(() -> sink.text().equals("0123"));

    advance(1000);

    assertThat(statusOf(call)).isEqualTo(200);
    assertThat(sink.text()).isEqualTo(BODY);
    assertThat(sent(server, "If-Range")).containsExactly("null", DAY + "0 GMT");
  }

  @Test
  void theCallersOwnRangeGoesOnWithinIt() {
    Servers server =
        Servers.start(
            vertx,
            cut(206, "ETag: " + TAG + "; Content-Range: bytes 2-7/10", "23"),
            whole(206, "Content-Range: bytes 4-7/10", "4567"));

    HttpResponse<Void> response =
        result(
            retrying()
                .getAbs(server.url("/"))
                .putHeader("Range", "bytes=2-7")
                .as(BodyCodec.pipe(sink))
                .send());

    assertThat(sink.text()).isEqualTo("234567");
    assertThat(response.getHeader("Content-Range")).isEqualTo("bytes 2-7/10");
    assertThat(sent(server, "Range")).containsExactly("bytes=2-7", "bytes=4-7");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      200 | ETag: "v2"                                          | abcdefghij
      200 | ETag: "v1"                                          | 0123456789
      206 | Content-Range: bytes 3-9/10                         | 3456789
      206 | Content-Range: bytes 5-9/10                         | 56789
      206 | Content-Range: bytes 4-9/11                         | efghij
      206 | Content-Range: bytes 4-9/10; ETag: "v2"             | efghij
      206 | Content-Range: bytes 4-9/10; Content-Encoding: gzip | efghij
      206 | Content-Range: bytes 4-9/10                         | 456789 and more
      206 | Content-Type: multipart/byteranges                  | 456789
      401 | WWW-Authenticate: Basic                             | who?
      404 | Server: test                                        | gone
      416 | Content-Range: bytes */3                            | no
      """)
  void anyOtherAnswerFailsTheCallWithNothingMoreWritten(int status, String headers, String body) {
    Servers server = Servers.start(vertx, first(), whole(status, headers, body));

    assertThat(failure(download(server)))
        .hasMessageContaining("cut after 4 bytes, and cannot go on");

    assertThat(sink.text()).isEqualTo("0123");
    assertThat(sink.ends).hasValue(1);
    assertThat(server.seen).hasSize(2);
  }

  @Test
  void anErrorPageThatIsTheLastNeverFollowsTheBytes() {
    Servers server = Servers.start(vertx, first(), status(503));

    assertThat(failure(download(server), RetryableStatusException.class).statusCode())
        .isEqualTo(503);

    assertThat(sink.text()).isEqualTo("0123");
    assertThat(sink.ends).hasValue(1);
    assertThat(server.seen).hasSize(3);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Server: test",
        "ETag: W/" + TAG,
        "ETag: v1",
        "ETag: " + TAG + "; Content-Encoding: br",
        "ETag: " + TAG + "; Accept-Ranges: none",
        "Last-Modified: " + DAY + "0 GMT",
        "Last-Modified: " + DAY + "0 GMT; Date: " + DAY + "0 GMT",
        "ETag: W/" + TAG + "; Last-Modified: " + DAY + "0 GMT; Date: " + DAY + "9 GMT"
      })
  void withNoStrongValidatorOrWithACodingACutIsFinal(String headers) {
    Servers server = Servers.start(vertx, cut(200, headers, "0123"));

    failure(download(server), HttpClosedException.class);

    assertThat(server.seen).hasSize(1);
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void aCutIsFinalInABodyThatTheClientDecompresses(HttpVersion version) {
    connect(speaking(version).setDecompressionSupported(true));
    Servers server =
        Servers.start(
            vertx,
            new HttpServerOptions().setPort(0).setCompressionSupported(true),
            cut(200, "ETag: " + TAG, "0123"));

    failure(download(server));

    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aCutIsFinalForAnotherMethodAndSoIsASinkThatFails() {
    Servers put = Servers.start(vertx, first());
    failure(retrying().putAbs(put.url("/")).as(BodyCodec.pipe(sink)).send());
    assertThat(put.seen).hasSize(1);

    Sink full = new Sink();
    full.written = Future.failedFuture(new SocketException("Connection reset"));
    Servers get = Servers.start(vertx, whole(200, "ETag: " + TAG, BODY));
    failure(retrying().getAbs(get.url("/")).as(BodyCodec.pipe(full)).send(), SocketException.class);
    assertThat(get.seen).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"1, false", "9e107d9d372bb6826bd81d3542a419d6, true"})
  void anotherUrlContinuesADownloadOnlyUnderATagThatIsADigest(String tag, boolean continues) {
    String header = "ETag: \"" + tag + "\"";
    Servers server =
        Servers.start(
            vertx,
            status(302, "Location", "/a"),
            cut(200, header, "0123"),
            status(302, "Location", "/b"),
            whole(206, header + "; Content-Range: bytes 4-9/10", "456789"));

    assertThat(Await.settled(download(server)).succeeded()).isEqualTo(continues);
    assertThat(sink.text()).isEqualTo(continues ? BODY : "0123");
  }

  @Test
  void aWholeResponseWhoseRangeDoesNotAddUpIsPassedOn() {
    Servers server =
        Servers.start(vertx, whole(206, "ETag: " + TAG + "; Content-Range: bytes 0-99/10", BODY));

    assertThat(statusOf(download(server))).isEqualTo(206);
    assertThat(sink.text()).isEqualTo(BODY);
  }

  @Test
  void aCutAfterTheLastByteAsksForNoMore() {
    Servers server =
        Servers.start(vertx, cut(206, "ETag: " + TAG + "; Content-Range: bytes 0-9/10", BODY));

    failure(download(server), HttpClosedException.class);
    assertThat(server.seen).hasSize(1);
  }
}
