package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.VertxOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.support.Debian;
import io.vertxretry.support.Nginx;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Half a minute's worth of jobs for nginx's {@code limit_req}. The long run has every rate, on one
 * node and on two.
 */
@Debian
class NginxThrottleTest extends ServiceRig {
  private Nginx nginx;

  @Override
  Store store() {
    return Store.POSTGRES;
  }

  @Override
  Timings timings() {
    return Timings.USUAL;
  }

  @AfterEach
  void stopNginx() {
    nginx.close();
  }

  private void start(int perSecond, int burst, boolean retryAfter, int nodes) throws IOException {
    nginx =
        new Nginx(
            "limit_req_zone $key zone=all:1m rate="
                + perSecond
                + "r/s; limit_req_status 429; log_format brief $status;",
            """
      access_log requests brief;
      set $key all;
      if (-f $document_root/lifted) { set $key ""; }
      error_page 429 @throttled;
      location / { limit_req zone=all %s; empty_gif; }
      location @throttled { %s return 429; }
      """
                .formatted(
                    burst == 0 ? "" : "burst=" + burst + " nodelay",
                    retryAfter ? "add_header Retry-After 1 always;" : ""));
    JsonObject config =
        JsonObject.of("allowedHosts", Servers.HOST + ":" + nginx.port, "throttleOn", 429);
    deploy(config);
    for (int i = 1; i < nodes; i++) {
      result(deploy(newNode(new VertxOptions()), config, new RetryVerticleOptions()));
    }
  }

  private void submit(int jobs) {
    inParallel(
        jobs,
        i ->
            client.submit(
                Job.http(HttpMethod.GET, "http://" + Servers.HOST + ":" + nginx.port)
                    .withGroup("g")
                    .withPolicy(json("{'attempts': 1}"))));
  }

  private long requests() {
    return nginx.directory.resolve("requests").toFile().length() / "200\n".length();
  }

  private void awaitAll() {
    while (!result(client.list(json("{'state': 'running', 'limit': 1}"))).jobs().isEmpty()) {
      result(vertx.timer(100));
    }
  }

  static Stream<Arguments> limits() {
    return !NodeProcess.LONG
        ? Stream.of(Arguments.of(50, true, 1))
        : Stream.of(1, 2)
            .flatMap(
                nodes ->
                    Stream.of(5, 50, 500)
                        .flatMap(
                            rate ->
                                Stream.of(false, true)
                                    .map(retryAfter -> Arguments.of(rate, retryAfter, nodes))));
  }

  /** The burst is a fifth of a second's requests, or {@code -Dburst}. */
  @ParameterizedTest
  @MethodSource("limits")
  void allSucceedAtTheFirstAttemptWithinOneAndAHalfTimesTheIdeal(
      int perSecond, boolean retryAfter, int nodes) throws IOException {
    start(perSecond, Integer.getInteger("burst", perSecond / 5), retryAfter, nodes);
    long start = System.nanoTime();
    submit(30 * perSecond);
    awaitAll();
    double time = ProcessRig.millisSince(start) / 30_000.0;
    double requests = requests() / (30.0 * perSecond);
    System.out.printf(
        "FIGURE %d a second, Retry-After %s, %d nodes: %.2f of the ideal time, %.2f requests a job%n",
        perSecond, retryAfter, nodes, time, requests);
    assertThat(result(client.stats()).getLong("failed")).isZero();
    assertThat(List.of(time, requests)).allMatch(ratio -> ratio <= 1.5);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  @EnabledIfSystemProperty(named = "long", matches = "true")
  void aLimitThatIsLiftedIsForgottenWithinHalfAMinute(int nodes) throws IOException {
    start(5, 1, false, nodes);
    submit(10_000);
    eventually(() -> requests() > 60);
    Files.createFile(nginx.directory.resolve("lifted"));
    long lifted = System.nanoTime();
    awaitAll();
    System.out.println(
        "FIGURE "
            + nodes
            + " nodes: 10,000 jobs were done "
            + ProcessRig.millisSince(lifted)
            + " ms after the limit was lifted");
    assertThat(ProcessRig.millisSince(lifted)).isLessThan(30_000);
  }
}
