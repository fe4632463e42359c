package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.VertxOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Dns;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Seeds;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Every trouble of delivery in one seeded run, on two nodes of 256 MB, or on SQLite one. The long
 * run has 2,000 names.
 */
@Slow
class AllAtOnceTest extends ProcessRig {
  private static final int NAMES = NodeProcess.LONG ? 2_000 : 200;
  private static final int BURSTS = NodeProcess.LONG ? 10 : 2;

  /** Those before {@code HANGS} are healthy. */
  private enum Kind {
    PLAIN,
    MOVES,
    SLOW,
    DEAD_FIRST_ADDRESS,
    DROPS,
    HANGS,
    NO_DNS
  }

  private final SplittableRandom random = new SplittableRandom(Long.getLong("seed", 1));
  private final List<Kind> kinds =
      Stream.generate(
              () ->
                  random.nextInt(10) < 6 ? Kind.PLAIN : Seeds.pick(random, List.of(Kind.values())))
          .limit(NAMES)
          .toList();
  private final Map<String, Long> sent = new ConcurrentHashMap<>();
  private final Map<String, Long> arrived = new ConcurrentHashMap<>();
  private final Set<String> dropped = ConcurrentHashMap.newKeySet();
  private final int port = Servers.closedPort();
  private volatile long movedAt;

  private Kind kindOf(String host) {
    return kinds.get(Integer.parseInt(host.replaceAll("\\D", "")));
  }

  private List<String> addresses(String host) {
    return switch (kindOf(host)) {
      case NO_DNS -> null;
      case DEAD_FIRST_ADDRESS -> List.of("127.0.0.3", "127.0.0.1");
      case MOVES -> List.of(movedAt == 0 ? "127.0.0.1" : "127.0.0.2");
      default -> List.of("127.0.0.1");
    };
  }

  private void answer(HttpServerRequest request) {
    request.exceptionHandler(reset -> {}).connection().exceptionHandler(reset -> {});
    String id = request.path().substring(1);
    Kind kind = kindOf(request.authority().host());
    // The old address serves for a few times the TTL.
    boolean hasLeft =
        kind == Kind.MOVES
            && movedAt != 0
            && millisSince(movedAt) > 4_000
            && request.localAddress().hostAddress().equals("127.0.0.1");
    if (hasLeft || (kind == Kind.DROPS && id.hashCode() % 3 == 0 && dropped.add(id))) {
      request.connection().close();
    } else if (kind != Kind.HANGS) {
      arrived.putIfAbsent(id, System.nanoTime());
      vertx.setTimer(
          kind == Kind.SLOW ? 1_000 : 1,
          due ->
              request
                  .response()
                  .setStatusCode(request.headers().contains("signed") ? 200 : 401)
                  .end());
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"SQLITE", "POSTGRES"})
  @EnabledOnOs(OS.LINUX)
  void noHealthyReceiverLosesAnAttempt(Store store) {
    for (String address : List.of("127.0.0.1", "127.0.0.2")) {
      result(
          vertx
              .createHttpServer(new HttpServerOptions().setAcceptBacklog(4096))
              .exceptionHandler(reset -> {})
              .requestHandler(this::answer)
              .listen(port, address));
    }
    Dns dns = new Dns(newNode(new VertxOptions()), 20, this::addresses);
    String location = store.create(directory);
    JsonObject config =
        json("{'allowedHosts': '*', 'allowedNetworks': '127.0.0.0/30', 'followRedirects': false, 'httpRetryOn': 'any', 'resultTtl': '1h', 'drainTimeout': '9s', 'policies': {'default': {'attempts': 3, 'delay': '1s', 'attemptTimeout': '9s'}}}")
            .put("store", location);
    Supplier<NodeProcess> start =
        () ->
            launch(
                    config,
                    new NodeProcess.Command(
                        List.of("-Ddns=" + dns.port, "-Dhook=true", "-cp", Jvm.CLASS_PATH),
                        Map.of(),
                        List.of()))
                .awaitServing();
    List<NodeProcess> nodes =
        new ArrayList<>(Stream.generate(start).limit(store == Store.POSTGRES ? 2 : 1).toList());
    for (int burst = 0; burst < BURSTS; burst++) {
      long began = System.nanoTime();
      String prefix = "b" + burst + "-";
      List<Job> jobs =
          IntStream.range(0, NAMES)
              .mapToObj(
                  i -> {
                    sent.put(prefix + i, began);
                    return Job.http(
                            HttpMethod.POST,
                            "http://h" + i + ".test:" + port + "/" + prefix + i,
                            "x".repeat(1000))
                        .withId(prefix + i)
                        .withIdempotent();
                  })
              .toList();
      if (store == Store.POSTGRES) {
        Store.sql(
            location,
            jobs.stream()
                .map(job -> "('" + job.toJson().encode() + "')")
                .collect(
                    Collectors.joining(",", "INSERT INTO vertx_retry_outbox (job) VALUES ", "")));
      } else {
        inParallel(NAMES, i -> nodes.get(0).submit(jobs.get(i)));
      }
      movedAt = burst == BURSTS / 3 ? System.nanoTime() : movedAt;
      if (burst >= BURSTS / 2 && burst < BURSTS / 2 + nodes.size()) {
        nodes.remove(0).jvm.terminate();
        nodes.add(start.get());
      }
      letLast(began, NodeProcess.LONG ? 6_000 : 0);
    }
    Predicate<String> isHealthy =
        id -> kinds.get(Integer.parseInt(id.split("-", 2)[1])).compareTo(Kind.DROPS) <= 0;
    long expected = sent.keySet().stream().filter(isHealthy).count();
    eventually(() -> result(nodes.get(0).admin("stats", new JsonObject())).getLong("outbox") == 0);
    eventually(
        () ->
            nodes.get(0).list(json("{'state': 'running'}")).stream()
                .noneMatch(job -> isHealthy.test(job.id())));
    assertThat(nodes.get(0).list(new JsonObject()))
        .filteredOn(job -> isHealthy.test(job.id()))
        .hasSize((int) expected)
        .filteredOn(
            job ->
                job.state() != JobStatus.State.SUCCEEDED
                    || job.attempts() > (dropped.contains(job.id()) ? 2 : 1))
        .map(job -> job.id() + " " + kindOf(job.target().split(":", 2)[0]) + job.errors())
        .isEmpty();
    processes.forEach(
        node -> assertThat(node.jvm.output()).doesNotContain("SEVERE", "OutOfMemoryError"));
    long[] delays =
        arrived.keySet().stream()
            .filter(id -> !dropped.contains(id))
            .mapToLong(id -> (arrived.get(id) - sent.get(id)) / 1_000_000)
            .sorted()
            .toArray();
    System.out.printf(
        "FIGURE %s: %d of %d jobs were for healthy receivers; delay: median %d ms, worst %d ms%n",
        store, expected, sent.size(), delays[delays.length / 2], delays[delays.length - 1]);
  }
}
