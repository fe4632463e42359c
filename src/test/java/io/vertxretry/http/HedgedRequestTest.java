package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.AsyncFile;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Servers;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HedgedRequestTest extends Rig {
  private WebClient client(HttpVersion version) {
    return RetryWebClient.create(
        WebClient.create(
            vertx,
            new WebClientOptions().setProtocolVersion(version).setHttp2ClearTextUpgrade(false)),
        with(DEFAULTS.withHedging(ofMillis(50))).withListener(events));
  }

  @ParameterizedTest
  @CsvSource({
    "HTTP_1_1, STALL_BEFORE_HEADERS",
    "HTTP_1_1, STALL_IN_BODY",
    "HTTP_2, STALL_BEFORE_HEADERS",
    "HTTP_2, STALL_IN_BODY"
  })
  void theHedgeWinsAndTheServerSeesTheLoserReset(HttpVersion version, Servers.Fault fault) {
    Servers server = Servers.start(vertx, fault, status(200));
    Future<HttpResponse<String>> response =
        client(version)
            .putAbs(server.url("/"))
            .as(BodyCodec.string())
            .sendBuffer(Buffer.buffer("body"));
    eventually(() -> server.seen.size() == 1);
    advance(50);
    assertThat(result(response).body()).isEqualTo("200");
    eventually(() -> server.cutShort.get() == 1);
    assertThat(server.seen).map(seen -> seen.body().toString()).containsExactly("body", "body");
  }

  @Test
  void aHedgeThatIsTurnedAwayLeavesTheFirstToAnswer() {
    CompletableFuture<HttpServerRequest> first = new CompletableFuture<>();
    Servers server = Servers.start(vertx, first::complete, status(409));
    Future<HttpResponse<Buffer>> response =
        client(HttpVersion.HTTP_1_1)
            .postAbs(server.url("/"))
            .putHeader("Idempotency-Key", "k")
            .send();
    HttpServerRequest held = first.join();
    advance(50);
    eventually(() -> events.lines.contains("failed #2 @50"));
    held.response().setStatusCode(201).end();
    assertThat(result(response).statusCode()).isEqualTo(201);
  }

  @Test
  void aPlainPostAndAPipedDownloadAreNeverHedged(@TempDir Path directory) {
    Servers server = Servers.start(vertx, Servers.Fault.STALL_BEFORE_HEADERS);
    AsyncFile file =
        vertx.fileSystem().openBlocking(directory.resolve("file").toString(), new OpenOptions());
    WebClient client = client(HttpVersion.HTTP_1_1);
    client.postAbs(server.url("/")).send();
    client.getAbs(server.url("/")).as(BodyCodec.pipe(file)).send();
    eventually(() -> server.seen.size() == 2);
    advance(60_000);
    assertThat(events.lines).isEmpty();
    result(file.close());
  }
}
