package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.file.OpenOptions;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.HttpRetryOptions;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.http.RetryableStatusException;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Servers;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HttpTest extends Examples {
  private WebClient client;

  @BeforeEach
  void noWaits() {
    retry = with(DEFAULTS.withBackoff(Backoff.none()));
    client = WebClient.create(vertx);
  }

  @Test
  void aGetAndAKeyedPostAreRetried() {
    Servers server =
        Servers.start(vertx, status(503), status(503), request -> request.response().end("{}"));
    String url = server.url("/orders");
    // example: http
    WebClient client =
        RetryWebClient.create(
            WebClient.create(vertx), retry.with(p -> p.withAttemptTimeout(ofSeconds(5))));

    Future<HttpResponse<JsonObject>> orders =
        client
            .getAbs(url)
            .as(BodyCodec.jsonObject())
            .send()
            .expecting(HttpResponseExpectation.SC_SUCCESS);

    Future<HttpResponse<Buffer>> created =
        client
            .postAbs(url)
            .putHeader("Idempotency-Key", "order-42")
            .sendJson(JsonObject.of("item", "tea"));
    // end
    assertThat(result(orders).body()).isEqualTo(new JsonObject());
    assertThat(result(created).statusCode()).isEqualTo(200);
    assertThat(server.seen).hasSize(4);
    client.close();
  }

  @Test
  void aFileIsOpenedForEachAttempt(@TempDir Path directory) throws IOException {
    Servers server = Servers.start(vertx, status(503), status(200));
    String url = server.url("/backup");
    String path = Files.writeString(directory.resolve("backup"), "rows").toString();
    // example: http-stream
    HttpRetry http = HttpRetry.create(client, retry);

    Future<HttpResponse<Buffer>> stored =
        http.sendStream(
            client.putAbs(url),
            () -> vertx.fileSystem().open(path, new OpenOptions().setCreate(false)),
            new TaskOptions().setId("backup"));
    // end
    assertThat(result(stored).statusCode()).isEqualTo(200);
    assertThat(server.seen)
        .extracting(seen -> seen.body().toString())
        .containsExactly("rows", "rows");
  }

  private static Future<String> cachedToken() {
    return Future.succeededFuture("old");
  }

  private int tokenRequests;

  private Future<String> freshToken() {
    return ++tokenRequests == 1
        ? Future.failedFuture("Service Unavailable")
        : Future.succeededFuture("new");
  }

  @Test
  void anExpiredTokenIsReplaced() {
    Servers server = Servers.start(vertx, status(401), status(200));
    // example: http-token
    WebClient authorized =
        RetryWebClient.create(
            client,
            retry,
            new HttpRetryOptions()
                .setStatuses(Set.of(401, 429, 502, 503, 504))
                .setBeforeAttempt(
                    (request, attempt) ->
                        retry
                            .run(() -> attempt.number() == 1 ? cachedToken() : freshToken())
                            .map(request::bearerTokenAuthentication)));
    // end
    assertThat(result(authorized.getAbs(server.url("/")).send()).statusCode()).isEqualTo(200);
    assertThat(server.seen)
        .extracting(seen -> seen.headers().get("Authorization"))
        .containsExactly("Bearer old", "Bearer new");
  }

  @Test
  void aSecondHostTakesOver() {
    String standbyHost = Servers.HOST;
    int standbyPort = Servers.start(vertx, status(201)).port;
    // example: http-standby
    WebClient failover =
        RetryWebClient.create(
            client,
            retry,
            new HttpRetryOptions()
                .setBeforeAttempt(
                    (request, attempt) ->
                        Future.succeededFuture(
                            attempt.number() % 2 == 0
                                ? request.host(standbyHost).port(standbyPort)
                                : request)));
    // end
    assertThat(result(failover.post(Servers.closedPort(), Servers.HOST, "/").send()).statusCode())
        .isEqualTo(201);
  }

  @Test
  void aBackoffReadsARateLimitsHeader() {
    retry = retry.withListener(events);
    Servers server = Servers.start(vertx, status(429, "RateLimit-Reset", "7"), status(200));
    // example: http-rate-limit
    Backoff untilReset =
        (attempt, error) -> {
          String reset =
              error instanceof RetryableStatusException status
                  ? status.headers().get("RateLimit-Reset")
                  : null;
          return ofSeconds(reset != null && reset.matches("\\d{1,3}") ? Long.parseLong(reset) : 1);
        };
    WebClient polite = RetryWebClient.create(client, retry.with(p -> p.withBackoff(untilReset)));
    // end
    Future<HttpResponse<Buffer>> response = polite.getAbs(server.url("/")).send();
    eventually(() -> events.lines.contains("wait 7000 #1 @0"));
    advance(7000);
    assertThat(result(response).statusCode()).isEqualTo(200);
  }
}
