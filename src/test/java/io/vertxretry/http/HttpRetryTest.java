package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import io.vertxretry.support.Servers;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Statuses, bodies and the idempotency rule. */
class HttpRetryTest extends Rig {
  private WebClient client;
  private HttpRetry http;

  @BeforeEach
  void waitsPassAtOnce() {
    client = WebClient.create(vertx);
    retry =
        retry
            .withListener(events)
            .withListener(
                new RetryListener() {
                  @Override
                  public void onRetryScheduled(RetryEvent event, Duration wait) {
                    clock.advance(wait);
                  }
                });
    http = HttpRetry.create(client, retry);
  }

  private HttpRequest<Buffer> request(String method, Servers server) {
    return client.requestAbs(HttpMethod.valueOf(method), server.url("/path?q=1"));
  }

  @ParameterizedTest
  @CsvSource({
    "408, 2", "429, 2", "500, 2", "502, 2", "503, 2", "504, 2", "200, 1", "400, 1", "404, 1",
    "501, 1"
  })
  void onlyPassingStatusesAreRetried(int status, int requests) {
    Servers server = Servers.start(vertx, status(status), status(200));
    assertThat(result(http.send(request("GET", server))).statusCode())
        .isEqualTo(requests == 2 ? 200 : status);
    assertThat(server.seen).hasSize(requests);
  }

  @Test
  void whenNoRetryIsAllowedTheCallerGetsTheLastResponse() {
    for (RetryPolicy policy :
        List.of(
            DEFAULTS.withAttempts(2),
            DEFAULTS.withAttempts(2).withDetailedFailure(),
            DEFAULTS.withDeadline(ofSeconds(1)),
            DEFAULTS.withBudget(RetryBudget.of(1, 0)),
            DEFAULTS.retryIf(Conditions.code(503)))) {
      Servers server = Servers.start(vertx, status(503), status(502), status(200));
      assertThat(
              result(HttpRetry.create(client, with(policy)).send(request("GET", server)))
                  .bodyAsString())
          .isEqualTo("502");
    }
    assertThat(events.all.get(0).error())
        .isInstanceOfSatisfying(
            RetryableStatusException.class, e -> assertThat(e.statusCode()).isEqualTo(503));
  }

  @Test
  void aDeadlineInALaterAttemptIsAFailure() {
    Servers server = Servers.start(vertx, status(503), Servers.Fault.STALL_BEFORE_HEADERS);
    Future<?> response =
        HttpRetry.create(client, with(DEFAULTS.withDeadline(ofSeconds(1))))
            .send(request("GET", server));
    eventually(() -> server.seen.size() == 2);
    assertThat(failure(finish(response), DeadlineExceededException.class))
        .hasCauseInstanceOf(RetryableStatusException.class);
  }

  @ParameterizedTest
  @CsvSource({
    "GET, , 2",
    "HEAD, , 2",
    "OPTIONS, , 2",
    "TRACE, , 2",
    "PUT, , 2",
    "DELETE, , 2",
    "QUERY, , 2",
    "POST, , 1",
    "PATCH, , 1",
    "POST, k, 2",
    "POST, '', 1"
  })
  void aMethodIsRepeatedOnlyIfThatIsSafeWhateverTheCondition(
      String method, String key, int requests) {
    Servers server = Servers.start(vertx, status(503), status(200));
    HttpRequest<Buffer> request =
        key == null
            ? request(method, server)
            : request(method, server).putHeader("idempotency-key", key);
    assertThat(result(http.send(request, new TaskOptions().setShouldRetry(e -> true))).statusCode())
        .isEqualTo(requests == 2 ? 200 : 503);
    assertThat(server.seen).hasSize(requests);
  }

  @Test
  void optionsReplaceTheStatusesAndMethodsAndAreCopied() {
    HttpRetryOptions options =
        new HttpRetryOptions().setStatuses(Set.of(409)).setMethods(Set.of(HttpMethod.POST));
    HttpRetry custom = HttpRetry.create(client, retry, options);
    options.setStatuses(Set.of());
    assertThat(
            result(
                    custom.send(
                        request(
                            "POST", Servers.start(vertx, status(409), status(503), status(200)))))
                .statusCode())
        .isEqualTo(503);
    assertThat(
            result(custom.send(request("GET", Servers.start(vertx, status(409), status(200)))))
                .statusCode())
        .isEqualTo(409);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> options.setStatuses(Set.of(5)))
        .withMessage("statuses must each be from 100 to 599, but was 5");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          7 | 7000
          60 | 60000
          0 | 500
          Sun, 06 Nov 1994 08:49:47 GMT | 10000
          Sunday, 06-Nov-94 08:49:48 GMT | 11000
          Sun Nov  6 08:49:49 1994 | 12000
          Sun, 06 Nov 1994 08:00:00 GMT | 500
          1m0s | 500
          -1 | 500
          """)
  void retryAfterLengthensTheWait(String header, long wait) {
    for (HttpVersion version : List.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2)) {
      client = WebClient.create(vertx, new WebClientOptions().setProtocolVersion(version));
      Servers server =
          Servers.start(
              vertx,
              status(429, "Retry-After", header, "Date", "Sun, 06 Nov 1994 08:49:37 GMT"),
              status(200));
      assertThat(result(HttpRetry.create(client, retry).send(request("GET", server))))
          .extracting(HttpResponse::statusCode, HttpResponse::version)
          .containsExactly(200, version);
      assertThat(events.lines).endsWith("SUCCEEDED #2 @" + wait);
    }
  }

  @Test
  void aRetryAfterBeyondTheLimitOrTheDeadlineReturnsTheResponseAtOnce() {
    Function<String, HttpRequest<Buffer>> asking =
        seconds ->
            request("GET", Servers.start(vertx, status(429, "Retry-After", seconds), status(200)));
    assertThat(result(http.send(asking.apply("61"))).statusCode()).isEqualTo(429);
    assertThat(result(http.send(asking.apply("9".repeat(40)))).statusCode()).isEqualTo(429);
    assertThat(
            result(
                    HttpRetry.create(client, with(DEFAULTS.withDeadline(ofSeconds(5))))
                        .send(asking.apply("6")))
                .statusCode())
        .isEqualTo(429);
    assertThat(clock.elapsed()).isZero();
    assertThat(
            result(
                    HttpRetry.create(
                            client, retry, new HttpRetryOptions().setMaxRetryAfter(ofMinutes(2)))
                        .send(asking.apply("61")))
                .statusCode())
        .isEqualTo(200);
  }

  @Test
  void everyAttemptSendsWhatTheCallerHadAtTheCall() {
    Buffer bytes = Buffer.buffer("bytes");
    JsonObject json = JsonObject.of("a", "\u00e9");
    MultiMap form = MultiMap.caseInsensitiveMultiMap().add("a b", "1&2=\u00e9").add("a b", "3");
    Map<String, Function<HttpRequest<Buffer>, Future<?>>> sends =
        Map.of(
            "null bytes", request -> http.sendBuffer(request, bytes),
            "application/json {\"a\":\"\u00e9\"}", request -> http.sendJson(request, json),
            "application/x-www-form-urlencoded a+b=1%262%3D%C3%A9&a+b=3",
                request -> http.sendForm(request, form));
    sends.forEach(
        (expected, send) -> {
          Servers server = Servers.start(vertx, status(500), status(200));
          HttpRequest<Buffer> request = request("PUT", server).putHeader("X-Mine", "1");
          Future<?> response = send.apply(request);
          assertThat(request.headers().names()).containsExactlyInAnyOrder("user-agent", "X-Mine");
          assertThat(request.bodyCodec()).isSameAs(BodyCodec.buffer());
          request.putHeader("X-Mine", "2");
          if (expected.endsWith("bytes")) {
            bytes.appendString(" changed");
          }
          result(response);
          assertThat(server.seen)
              .hasSize(2)
              .extracting(
                  seen ->
                      seen.headers().get("X-Mine")
                          + " "
                          + seen.headers().get("Content-Type")
                          + " "
                          + seen.body())
              .containsOnly("1 " + expected);
          assertThat(server.seen.get(0).headers().toString())
              .isEqualTo(server.seen.get(1).headers().toString());
        });
  }

  @Test
  void aMultipartFormKeepsItsBoundary() {
    List<String> read = new CopyOnWriteArrayList<>();
    int port =
        result(
                vertx
                    .createHttpServer()
                    .requestHandler(
                        request ->
                            request
                                .setExpectMultipart(true)
                                .end()
                                .onSuccess(
                                    v -> {
                                      read.add(
                                          request.getHeader("Content-Type")
                                              + " "
                                              + request.getFormAttribute("name"));
                                      request
                                          .response()
                                          .setStatusCode(read.size() == 1 ? 503 : 200)
                                          .end();
                                    }))
                    .listen(0, Servers.HOST))
            .actualPort();
    result(
        http.sendForm(
            client
                .put(port, Servers.HOST, "/")
                .putHeader("Content-Type", "Multipart/Form-Data; charset=utf-8"),
            MultiMap.caseInsensitiveMultiMap().add("name", "Zo\u00eb")));
    assertThat(read)
        .hasSize(2)
        .containsOnly(read.get(0))
        .allMatch(line -> line.endsWith(" Zo\u00eb"));
  }

  @Test
  void aTemplatesParametersSurviveTheCopy() {
    Servers server = Servers.start(vertx, status(503), status(200));
    HttpRequest<Buffer> request =
        client.get(
            server.port,
            Servers.HOST,
            io.vertx.uritemplate.UriTemplate.of("/{id}{/path*}{?filter*}"));
    result(
        http.send(
            request
                .setTemplateParam("id", "7")
                .setTemplateParam("path", List.of("a", "b"))
                .setTemplateParam("filter", Map.of("k", "v"))));
    assertThat(server.seen)
        .extracting(Servers.Seen::uri)
        .containsExactly("/7/a/b?k=v", "/7/a/b?k=v");
  }

  @ParameterizedTest
  @EnumSource
  void theResponseArrivesOnTheCallersContext(Caller caller) {
    Servers server = Servers.start(vertx, status(503), status(200));
    Context context = caller.deploy(vertx);
    Future<Boolean> onContext =
        Caller.on(
            context,
            () ->
                http.send(request("GET", server))
                    .map(response -> context == null || Vertx.currentContext() == context));
    assertThat(result(onContext)).isTrue();
  }
}
