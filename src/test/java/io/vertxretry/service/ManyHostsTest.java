package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A node with little memory, and thousands of hosts. The long run prints how long jobs waited. */
@ParameterizedClass
@EnumSource(names = {"SQLITE", "POSTGRES"})
@Slow
class ManyHostsTest extends ProcessRig {
  @Parameter Store kind;

  private final Map<String, Long> arrivals = new ConcurrentHashMap<>();
  private final Set<String> hostsTried = ConcurrentHashMap.newKeySet();
  private int port;

  @Override
  Store store() {
    return kind;
  }

  private NodeProcess start(String heap, int hosts, JsonObject config) throws IOException {
    port =
        result(
                vertx
                    .createHttpServer(new HttpServerOptions().setAcceptBacklog(4096))
                    .exceptionHandler(reset -> {})
                    .requestHandler(
                        request -> {
                          request
                              .exceptionHandler(reset -> {})
                              .connection()
                              .exceptionHandler(reset -> {});
                          arrivals.putIfAbsent(request.path(), System.nanoTime());
                          hostsTried.add(request.authority().host());
                          if (!request.path().equals("/hang")) {
                            request.body().onSuccess(body -> request.response().end());
                          }
                        })
                    .listen(0, Servers.HOST))
            .actualPort();
    Path names =
        Files.write(
            directory.resolve("hosts"),
            IntStream.rangeClosed(0, hosts)
                .mapToObj(i -> Servers.HOST + " h" + i + ".test")
                .toList());
    return launch(
            withStore(config.put("allowedHosts", "*.test:" + port)),
            new NodeProcess.Command(
                List.of(heap, "-Dhosts=" + names, "-cp", Jvm.CLASS_PATH), Map.of(), List.of()))
        .awaitServing();
  }

  private Job post(int host, String path, int bytes) {
    return Job.http(HttpMethod.POST, "http://h" + host + ".test:" + port + path, "x".repeat(bytes));
  }

  @Test
  void everyHealthyHostGetsItsJobAtTheFirstAttempt() throws IOException {
    int hosts = NodeProcess.LONG ? 14_000 : 300;
    NodeProcess node =
        start(
            "-Xmx128m",
            hosts,
            NodeProcess.LONG ? new JsonObject() : JsonObject.of("maxConnections", 20));
    if (NodeProcess.LONG) {
      node.jvm.limitDescriptors(4096);
    }
    long start = System.nanoTime();
    inParallel(
        hosts, i -> node.submit(post(i, "/" + i, 10).withPolicy(JsonObject.of("attempts", 1))));
    eventually(() -> result(node.admin("stats", new JsonObject())).getLong("running") == 0);
    assertThat(node.list(JsonObject.of("state", "succeeded"))).as(node.jvm.output()).hasSize(hosts);
    System.out.printf("%s: %d hosts in %d ms%n", kind, hosts, millisSince(start));
  }

  @ParameterizedTest
  @CsvSource({"4, 400, 100000", "2000, 12000, 10"})
  @EnabledIfSystemProperty(named = "long", matches = "true")
  void hostsThatHangHoldUpNoOtherAndStillGetTheirAttempts(int hosts, int jobs, int bytes)
      throws IOException {
    NodeProcess node =
        start(
            "-Xmx256m",
            hosts,
            json("{'policies': {'default': {'attemptTimeout': '10s', 'attempts': 100}}}"));
    result(node.submit(post(hosts, "/first", 10)));
    eventually(() -> arrivals.containsKey("/first"));
    inParallel(jobs, i -> node.submit(post(i % hosts, "/hang", bytes).withIdempotent()));
    List<Long> waits = new ArrayList<>();
    for (int i = 0; i < 60; i++) {
      String path = "/good" + i;
      long start = System.nanoTime();
      result(node.submit(post(hosts, path, bytes)));
      eventually(() -> arrivals.containsKey(path));
      waits.add((arrivals.get(path) - start) / 1_000_000);
      letLast(start, 400);
    }
    eventually(() -> hostsTried.size() == hosts + 1);
    Collections.sort(waits);
    System.out.printf(
        "%s, beside %d hosts that hang: median %d ms, worst %d ms%n",
        kind, hosts, waits.get(30), waits.get(59));
  }

  @Test
  @EnabledIfSystemProperty(named = "long", matches = "true")
  void waitingJobsStayInTheStoreAndTheIdleCostIsPrinted() throws IOException {
    NodeProcess node = start("-Xmx256m", 0, new JsonObject());
    for (int targets : List.of(0, 1, 5000)) {
      int jobs = targets == 0 ? 0 : 50_000;
      inParallel(
          jobs,
          i ->
              node.submit(
                  Job.eventBus("nobody" + i % targets, i).withPolicy(json("{'delay': '30m'}"))));
      letLast(System.nanoTime(), 8_000);
      Duration before = node.jvm.cpu();
      letLast(System.nanoTime(), 15_000);
      System.out.printf(
          "%s, %d jobs for %d targets: %.2f%% of a core%n",
          kind, jobs, targets, node.jvm.cpu().minus(before).toMillis() / 150.0);
      assertThat(result(node.admin("delete", json("{'all': true}"))).getInteger("count"))
          .isEqualTo(jobs);
    }
  }
}
