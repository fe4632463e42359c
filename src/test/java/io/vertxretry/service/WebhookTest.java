package io.vertxretry.service;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.datagram.DatagramSocket;
import io.vertx.core.dns.AddressResolverOptions;
import io.vertx.core.http.ClientAuth;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.JksOptions;
import io.vertx.core.net.ProxyOptions;
import io.vertxretry.http.Certificate;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The hook, {@code "*"}, {@code httpRetryOn} and the client's options. Every connection is to
 * loopback.
 */
class WebhookTest extends ServiceRig {
  private static final JsonObject ONE_ADDRESS =
      json(
          "{'allowedHosts': ['*'], 'allowedNetworks': ['127.0.0.1/32'], 'policies': {'default': {'attempts': 3, 'delay': 1}}}");

  private void deploy(JsonObject config, RetryVerticleOptions options) {
    result(deploy(vertx, config, options));
  }

  private void deployWith(Function<HttpJobAttempt, Future<?>> hook) {
    deploy(ONE_ADDRESS, new RetryVerticleOptions().setBeforeHttpAttempt(hook));
  }

  @Test
  void aHookChangesOneAttemptAndItsFailureSendsNothing() {
    Servers server = Servers.start(vertx, Servers.status(200));
    deployWith(
        attempt -> {
          assertThat(List.of(attempt.jobId(), attempt.group(), attempt.body().toString()))
              .containsExactly("a", "g", "body");
          attempt.headers().add("Token", "s3cret-" + attempt.number());
          attempt.body().setByte(0, (byte) 0);
          return switch (attempt.number()) {
            case 1 -> {
              attempt.setUrl(attempt.url() + "?token=s3cret-url");
              yield raise(new IllegalStateException("no use for s3cret-1 at " + attempt.url()));
            }
            case 2 -> null;
            case 3 -> never();
            case 4 -> Future.succeededFuture(attempt.headers().add("Host", "other"));
            default ->
                Future.fromCompletionStage(
                    CompletableFuture.runAsync(() -> attempt.setUrl(attempt.url() + "moved")));
          };
        });
    result(
        client.run(
            Job.http(HttpMethod.POST, server.url("/"), "body")
                .withId("a")
                .withGroup("g")
                .withPolicy(json("{'attempts': 5, 'delay': 1, 'attemptTimeout': '1s'}"))));
    assertThat(server.seen)
        .singleElement()
        .satisfies(
            seen ->
                assertThat(seen.uri() + seen.headers().getAll("Token") + seen.body())
                    .isEqualTo("/moved[s3cret-5]body"));
    assertThat(String.join("\n", ending("a").errors()))
        .containsSubsequence(
            "beforeHttpAttempt failed",
            "no use for ***",
            "must not be null",
            "timed out",
            "Host must not be given")
        .doesNotContain("s3cret");
  }

  @Test
  void aHooksUrlPassesTheAllowList() {
    deployWith(
        attempt -> {
          attempt.setUrl("http://127.0.0.2:1/");
          return Future.succeededFuture();
        });
    assertThat(refusal(client.run(Job.http(HttpMethod.GET, "http://127.0.0.1:1/")), 403))
        .hasMessageContaining("beforeHttpAttempt's URL");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "127.0.0.2",
        "2130706434",
        "0x7f000002",
        "0177.0.0.2",
        "127.2",
        "127.0.0.02",
        "0x7f.0.0.2",
        "127.0.0.2.",
        "[::1]",
        "[::ffff:127.0.0.2]",
        "[::ffff:7f00:2]",
        "[0:0:0:0:0:0:0:1]"
      })
  void noSpellingOfARefusedAddressGetsThrough(String host) {
    deploy(ONE_ADDRESS);
    String url = "http://" + host + ":1/";
    refusal(client.submit(Job.http(HttpMethod.GET, url)), 403);
    refusal(
        client.run(
            Job.http(
                HttpMethod.GET,
                Servers.start(vertx, Servers.status(302, "Location", url)).url("/"))),
        403);
  }

  @Test
  void aNameIsJudgedByItsAddressAtEachAttempt() {
    AtomicInteger lastByte = new AtomicInteger(1);
    DatagramSocket dns = vertx.createDatagramSocket();
    result(
        dns.handler(
                question -> {
                  Buffer answer =
                      question
                          .data()
                          .copy()
                          .setShort(2, (short) 0x8180)
                          .setShort(6, (short) 1)
                          .setShort(10, (short) 0);
                  answer =
                      answer
                          .getBuffer(0, 12 + "hook.test".length() + 6)
                          .appendBytes(HexFormat.of().parseHex("c00c000100010000000000047f0000"))
                          .appendByte((byte) lastByte.get());
                  dns.send(answer, question.sender().port(), Servers.HOST);
                })
            .listen(0, Servers.HOST));
    Vertx node =
        newNode(
            new VertxOptions()
                .setAddressResolverOptions(
                    new AddressResolverOptions()
                        .addServer(Servers.HOST + ":" + dns.localAddress().port())
                        .setSearchDomains(List.of())
                        .setCacheMaxTimeToLive(0)));
    result(deploy(node, ONE_ADDRESS.copy().put("httpRetryOn", "any"), new RetryVerticleOptions()));
    Servers server =
        Servers.start(
            vertx,
            request -> {
              lastByte.set(2);
              request.response().setStatusCode(503).end();
            });
    RetryClient near = RetryClient.create(node);
    Job job =
        Job.http(HttpMethod.GET, "http://hook.test:" + server.port + "/")
            .withId("a")
            .withPolicy(json("{'attempts': 5, 'delay': '1100ms', 'jitter': 'none'}"));
    assertThat(refusal(near.run(job), 403)).hasMessageContaining("not public");
    assertThat(result(near.status("a")).attempts()).isEqualTo(2);
    refusal(near.run(job), 403);
    assertThat(server.seen)
        .singleElement()
        .satisfies(
            seen -> assertThat(seen.headers().get("Host")).isEqualTo("hook.test:" + server.port));
  }

  @Test
  void whatCannotBeMadeSafeFailsTheDeployment() {
    HttpClientOptions proxied =
        new HttpClientOptions()
            .setProxyOptions(new ProxyOptions().setHost(Servers.HOST).setPort(1));
    assertThat(
            failure(
                deploy(
                    vertx, ONE_ADDRESS, new RetryVerticleOptions().setHttpClientOptions(proxied))))
        .hasMessageContaining("behind a proxy");
    assertThat(
            failure(
                deploy(
                    vertx,
                    JsonObject.of("store", Store.SQLITE.create(directory)),
                    new RetryVerticleOptions().setClock(clock))))
        .hasMessageContaining("setClock");
    Map.of(
            "{'allowedNetworks': ['10.1.2.3/16']}",
            "zeros",
            "{'allowedNetworks': ['10/8']}",
            "allowedNetworks",
            "{'httpRetryOn': [200]}",
            "httpRetryOn",
            "{'httpRetryOn': 'all'}",
            "httpRetryOn",
            "{'maxPerAddress': {'a': 0}}",
            "maxPerAddress")
        .forEach(
            (config, fault) ->
                assertThat(failure(deploy(vertx, json(config), new RetryVerticleOptions())))
                    .hasMessageContaining(fault));
  }

  @Test
  void aClientCertificateAndAPrivateAuthorityWork() {
    JksOptions keys = Certificate.store();
    Servers server =
        Servers.start(
            vertx,
            Certificate.server().setTrustOptions(keys).setClientAuth(ClientAuth.REQUIRED),
            Servers.status(200));
    Job job =
        Job.http(HttpMethod.POST, server.url("/").replace("http:", "https:"), "body").withId("a");
    String untrusting = deploy(ONE_ADDRESS.copy().put("httpRetryOn", "any"));
    assertThat(refusal(client.run(job), 502)).hasMessageContaining("after 3 attempts");
    result(vertx.undeploy(untrusting));
    deploy(
        ONE_ADDRESS,
        new RetryVerticleOptions()
            .setHttpClientOptions(
                new HttpClientOptions()
                    .setTrustOptions(keys)
                    .setKeyCertOptions(keys)
                    .setShared(true)
                    .setDefaultHost("127.0.0.2")));
    assertThat(result(client.run(job)).attempts()).isOne();
    refusal(client.submit(Job.http(HttpMethod.GET, "https://127.0.0.2/")), 403);
  }

  @ParameterizedTest
  @CsvSource({
    "any, PUT, 404, 3",
    "any, PUT, 410, 1",
    "any, POST, 404, 1",
    "'408,5xx', PUT, 501, 3",
    "'408,5xx', PUT, 429, 1"
  })
  void httpRetryOnPicksTheStatuses(String retryOn, String method, int status, int attempts) {
    Servers server = Servers.start(vertx, Servers.status(status));
    deploy(ONE_ADDRESS.copy().put("httpRetryOn", retryOn));
    refusal(client.run(Job.http(HttpMethod.valueOf(method), server.url("/"))), 502);
    assertThat(server.seen).hasSize(attempts);
  }

  @Test
  void anInterimStatusIsNoResultAndLargeHeadersAreNoFailure() {
    AtomicInteger requests = new AtomicInteger();
    int port =
        result(
                vertx
                    .createNetServer()
                    .connectHandler(
                        socket ->
                            socket.handler(
                                request -> {
                                  int number = requests.incrementAndGet();
                                  socket.write(
                                      "HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 "
                                          + (number == 1 ? 503 : 200)
                                          + " X\r\nPadding: "
                                          + "x".repeat(9000)
                                          + "\r\nContent-Length: 1\r\n\r\n"
                                          + number);
                                }))
                    .listen(0, Servers.HOST))
            .actualPort();
    deploy(ONE_ADDRESS.copy().put("maxPerTarget", 1));
    Job job = Job.http(HttpMethod.GET, "http://" + Servers.HOST + ":" + port);
    assertThat(
            Stream.generate(() -> ((JsonObject) result(client.run(job)).result()).getString("body"))
                .limit(2))
        .containsExactly("2", "3");
  }

  @ParameterizedTest
  @EnumSource(Store.class)
  void submitIfAbsentCreatesEachJobOnce(Store kind) {
    JsonObject config = JsonObject.of("store", kind.create(directory));
    List<Vertx> nodes = List.of(vertx, kind == Store.MEMORY ? vertx : newNode(new VertxOptions()));
    nodes.forEach(node -> result(deploy(node, config, new RetryVerticleOptions())));
    AtomicInteger created = new AtomicInteger();
    inParallel(
        1000,
        i ->
            RetryClient.create(nodes.get(i % 2))
                .submitIfAbsent(
                    Job.eventBus("nobody", 1)
                        .withId("j" + i / 10 % 50)
                        .withPolicy(json("{'attempts': 1}")))
                .map(isNew -> created.addAndGet(isNew ? 1 : 0)));
    assertThat(created).hasValue(50);
    assertThat(refusal(client.submitIfAbsent(Job.eventBus("t", 1)), 400))
        .hasMessageContaining("id must be given");
  }
}
