package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.WorkerExecutor;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.JksOptions;
import io.vertx.pgclient.PgBuilder;
import io.vertxretry.http.Certificate;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.support.Await;
import io.vertxretry.support.Dns;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A receiver that can be reached gets its job at the first attempt, and only a receiver that took
 * it counts.
 */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
class ReachTest extends ServiceRig {
  @Parameter Store kind;
  private final Map<String, List<String>> zone = new ConcurrentHashMap<>();
  private final List<String> arrivals = new CopyOnWriteArrayList<>();
  private final int port = Servers.closedPort();
  private final RetryVerticleOptions options = new RetryVerticleOptions();

  @Override
  Store store() {
    return kind;
  }

  /**
   * Names that begin with "mute" get no answer, and those that are not in the zone are at
   * 127.0.0.1.
   */
  private void serve(String config) {
    Dns dns =
        new Dns(
            vertx,
            20,
            name ->
                name.startsWith("mute") ? null : zone.getOrDefault(name, List.of(Servers.HOST)));
    Vertx node = newNode(Dns.options(dns.port));
    result(
        deploy(
            node,
            json("{'allowedHosts': '*', 'allowedNetworks': '127.0.0.0/30, ::1', 'policies': {'default': {'attempts': 1}}}")
                .mergeIn(json(config)),
            options));
    client = RetryClient.create(node);
  }

  private HttpServer listen(String address) {
    return listen(address, new HttpServerOptions(), request -> request.response().end());
  }

  private HttpServer listen(
      String address, HttpServerOptions server, Handler<HttpServerRequest> answer) {
    return result(
        vertx
            .createHttpServer(server.setAcceptBacklog(4096))
            .exceptionHandler(reset -> {})
            .requestHandler(
                request -> {
                  request.connection().exceptionHandler(reset -> {});
                  arrivals.add(address + " " + request.getHeader("Host"));
                  answer.handle(request);
                })
            .listen(port, address));
  }

  private Job post(String host) {
    return Job.http(HttpMethod.POST, "http://" + host + ":" + port + "/in", "body");
  }

  private void allSucceed(int jobs, IntFunction<Job> job) {
    IntStream.range(0, jobs)
        .mapToObj(i -> client.run(job.apply(i)))
        .toList()
        .forEach(Await::result);
  }

  @ParameterizedTest
  @ValueSource(ints = {301, 302, 303, 304, 307, 308})
  void withoutRedirectsOnlyA2xxSucceeds(int status) {
    listen(
        Servers.HOST,
        new HttpServerOptions(),
        request ->
            request
                .response()
                .setStatusCode(request.path().equals("/in") ? status : 200)
                .putHeader("Location", "/sign-in")
                .end());
    serve("{'followRedirects': false, 'httpRetryOn': 'any'}");
    assertThat(refusal(client.run(post("a.test").withIdempotent().withPolicy(QUICK)), 502))
        .hasMessageContaining("after 3 attempts: HTTP status " + status);
    assertThat(arrivals).hasSize(3);
  }

  @Test
  void anErrorAfterARedirectNamesItsHost() {
    listen(
        Servers.HOST,
        new HttpServerOptions(),
        request ->
            request
                .response()
                .setStatusCode(request.path().equals("/in") ? 308 : 401)
                .putHeader("Location", "//www.shop.test:" + port + "/")
                .end());
    serve("{}");
    assertThat(refusal(client.run(post("shop.test")), 502))
        .hasMessageContaining("HTTP status 401, after a redirect to www.shop.test:" + port);
  }

  @Test
  void ipv6IsReachedAloneAndBesideAnIpv4AddressThatIsOfNoUse() {
    assumeTrue(
        Await.settled(vertx.createNetServer().connectHandler(unused -> {}).listen(0, "::1"))
            .succeeded(),
        "IPv6 on loopback");
    listen("::1");
    zone.put("six.test", List.of("::1"));
    zone.put("refused.test", List.of("127.0.0.1", "::1"));
    zone.put("barred.test", List.of("127.0.0.4", "::1"));
    serve("{}");
    List<String> hosts = List.of("six.test", "[::1]", "refused.test", "barred.test");
    allSucceed(4, i -> post(hosts.get(i)));
    assertThat(arrivals)
        .hasSameElementsAs(hosts.stream().map(host -> "::1 " + host + ":" + port).toList());
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void anAddressThatRefusesIsSilentOrIsNotAllowedIsPassedOver() throws IOException {
    listen("127.0.0.1");
    AtomicInteger unchecked = new AtomicInteger();
    result(
        vertx
            .createNetServer()
            .connectHandler(socket -> unchecked.incrementAndGet())
            .listen(port, "127.0.0.4"));
    zone.put("a.test", List.of("127.0.0.4", "127.0.0.2", "127.0.0.3", "127.0.0.1"));
    zone.put("barred.test", List.of("127.0.0.4"));
    serve("{}");
    // Once its backlog is full, a listener drops what comes.
    try (ServerSocket silent = new ServerSocket(port, 1, InetAddress.getByName("127.0.0.3"));
        Socket first = new Socket();
        Socket second = new Socket()) {
      first.connect(silent.getLocalSocketAddress());
      second.connect(silent.getLocalSocketAddress());
      allSucceed(5, i -> post("a.test"));
    }
    refusal(client.run(post("barred.test")), 403);
    assertThat(arrivals).hasSize(5).containsOnly("127.0.0.1 a.test:" + port);
    assertThat(unchecked).hasValue(0);
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void theHostsOwnNameIsInSniAndIsVerifiedAtAnyOfItsAddresses() {
    JksOptions keys = Certificate.forName("right.test");
    List<String> indicated = new CopyOnWriteArrayList<>();
    listen(
        "127.0.0.2",
        new HttpServerOptions().setSsl(true).setSni(true).setKeyCertOptions(keys),
        request -> {
          indicated.add(request.connection().indicatedServerName());
          request.response().end();
        });
    zone.put("right.test", List.of("127.0.0.1", "127.0.0.2"));
    zone.put("wrong.test", List.of("127.0.0.2"));
    options.setHttpClientOptions(new HttpClientOptions().setTrustOptions(keys));
    serve("{}");
    result(client.run(Job.http(HttpMethod.GET, "https://right.test:" + port)));
    assertThat(refusal(client.run(Job.http(HttpMethod.GET, "https://wrong.test:" + port)), 502))
        .hasMessageContaining("SSLHandshakeException");
    assertThat(indicated).containsExactly("right.test");
    assertThat(arrivals).containsExactly("127.0.0.2 right.test:" + port);
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aListedHostThatMovesIsFollowedWithinItsTtl() {
    listen("127.0.0.1");
    listen("127.0.0.2");
    serve("{'allowedHosts': 'a.test:" + port + "'}");
    result(client.run(post("a.test")));
    zone.put("a.test", List.of("127.0.0.2"));
    eventually(
        () ->
            result(client.run(post("a.test"))) != null
                && arrivals.get(arrivals.size() - 1).startsWith("127.0.0.2"));
  }

  @Test
  void aThousandNamesLoseNoAttemptThoughOthersGetNoAnswer() {
    listen(Servers.HOST);
    serve("{}");
    inParallel(200, i -> client.submit(post("mute" + i + ".test").withGroup("mute")));
    allSucceed(1000, i -> post("h" + i + ".test"));
    result(client.abortGroup("mute"));
    assertThat(
            refusal(
                client.run(
                    post("mute.test").withPolicy(json("{'attempts': 1, 'attemptTimeout': 200}"))),
                502))
        .hasMessageContaining("the look-up of the host did not answer");
  }

  @Test
  void aHookIsNotFloodedAndWaitingForItSpendsNoTimeout() {
    listen(Servers.HOST);
    AtomicInteger open = new AtomicInteger();
    AtomicInteger most = new AtomicInteger();
    WorkerExecutor pool = vertx.createSharedWorkerExecutor("database", 4);
    options.setBeforeHttpAttempt(
        attempt -> {
          most.accumulateAndGet(open.incrementAndGet(), Math::max);
          return pool.executeBlocking(
              () -> {
                LockSupport.parkNanos(20_000_000);
                return open.decrementAndGet();
              },
              false);
        });
    serve("{'maxHookCalls': " + (NodeProcess.LONG ? 64 : 16) + "}");
    allSucceed(
        NodeProcess.LONG ? 1500 : 500,
        i ->
            post("h" + i % 50 + ".test")
                .withPolicy(json("{'attempts': 1, 'attemptTimeout': '2s'}")));
    assertThat(most.get()).isBetween(4, NodeProcess.LONG ? 64 : 16);
  }

  @Test
  void aHookThatHangsForSomeTargetsHoldsUpNoOtherAndIsNamed() {
    listen(Servers.HOST);
    options.setBeforeHttpAttempt(
        attempt ->
            attempt.url().contains("stuck") || attempt.group() != null
                ? never()
                : Future.succeededFuture());
    serve("{}");
    inParallel(
        500,
        i ->
            client.submit(
                post("stuck" + i % 5 + ".test")
                    .withGroup("stuck")
                    .withPolicy(json("{'attemptTimeout': '10m'}"))));
    inParallel(40, i -> client.submit(post("fine.test").withGroup("stuck")));
    allSucceed(100, i -> post("fine.test"));
    result(client.abortGroup("stuck"));
    try (Logs logs = new Logs()) {
      assertThat(
              refusal(
                  client.run(
                      post("stuck.test")
                          .withPolicy(json("{'attempts': 1, 'attemptTimeout': 100}"))),
                  502))
          .hasMessageContainingAll("beforeHttpAttempt", "timed out");
      assertThat(logs.lines).anyMatch(line -> line.contains("was not sent: beforeHttpAttempt"));
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        " http://b\u00fccher.test:%d/x ",
        "\u00a0HTTP://B\u00dcCHER.test:%d/x\n",
        "http://xn--bcher-kva.test:%d/x"
      })
  void aUrlIsReadInOneWayWhereverItComesFrom(String form) {
    String url = form.formatted(port);
    listen(
        Servers.HOST,
        new HttpServerOptions(),
        request ->
            request
                .response()
                .setStatusCode(request.path().equals("/in") ? 307 : 200)
                .putHeader("Location", new String(Fields.trim(url).getBytes(UTF_8), ISO_8859_1))
                .end());
    options.setBeforeHttpAttempt(
        attempt -> {
          if (attempt.jobId().equals("hook")) {
            attempt.setUrl(url);
          }
          return Future.succeededFuture();
        });
    serve("{}");
    Job direct = Job.http(HttpMethod.POST, url);
    allSucceed(
        3, i -> List.of(direct, post("other.test").withId("hook"), post("other.test")).get(i));
    if (kind == Store.POSTGRES) {
      result(
          Outbox.submit(
              PgBuilder.pool().connectingTo(location()).using(vertx).build(),
              direct.withId("row")));
      assertThat(ending("row").state()).isEqualTo(JobStatus.State.SUCCEEDED);
    }
    assertThat(arrivals)
        .filteredOn(arrival -> arrival.endsWith(" xn--bcher-kva.test:" + port))
        .hasSize(kind == Store.POSTGRES ? 4 : 3);
    assertThat(refusal(client.submit(post("fa\u00df.test")), 400)).hasMessageContaining("Punycode");
  }
}
