package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Future;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Jobs that a hook, a consumer or a receiver puts off, with every store. */
@ParameterizedClass
@EnumSource(Store.class)
class DeferAndThrottleTest extends ServiceRig {
  private static final JsonObject ONCE = json("{'attempts': 1}");

  @Parameter Store kind;
  private final RetryVerticleOptions options = new RetryVerticleOptions();

  @Override
  Store store() {
    return kind;
  }

  private String serve(String more) {
    return result(
        deploy(
            vertx,
            json("{'allowedHosts': '*', 'allowedNetworks': '127.0.0.1', 'throttleOn': [429]}")
                .mergeIn(json(more)),
            options));
  }

  private static Job put(Servers server, String group) {
    return Job.http(HttpMethod.PUT, server.url("/" + group)).withGroup(group).withPolicy(ONCE);
  }

  private void assertSpentNothing(JobStatus job) {
    assertThat(result(client.status(job.id())))
        .extracting(JobStatus::state, JobStatus::attempts, JobStatus::errors)
        .containsExactly(JobStatus.State.SUCCEEDED, 1, List.of());
  }

  private JobStatus awaitPutOff(String id) {
    eventually(
        () -> {
          Instant next = result(client.status(id)).nextAttemptAt();
          return next != null && next.isAfter(Instant.now().plusSeconds(20));
        });
    return result(client.status(id));
  }

  @Test
  void aHookDefersAPlainPostWithNoAttemptSpentAndTheLogSaysSo() {
    Servers server = Servers.start(vertx, Servers.status(200));
    List<Integer> numbers = new CopyOnWriteArrayList<>();
    options.setBeforeHttpAttempt(
        attempt -> {
          numbers.add(attempt.number());
          return switch (numbers.size()) {
            case 1 -> attempt.defer(Duration.ZERO);
            case 2 ->
                Future.fromCompletionStage(
                    attempt.defer(ofMillis(1)).toCompletionStage().thenApply(never -> never));
            default -> Future.succeededFuture();
          };
        });
    serve("{}");
    try (Logs logs = new Logs()) {
      assertSpentNothing(
          result(client.run(Job.http(HttpMethod.POST, server.url("/")).withPolicy(ONCE))));
      assertThat(logs.lines)
          .hasSize(2)
          .allMatch(line -> line.endsWith("deferred for 100 ms, with no attempt spent"));
    }
    assertThat(numbers).containsExactly(1, 1, 1);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aConsumerDefersByAHeaderUntilRetryNowOrTheDeadline() {
    serve("{}");
    vertx
        .eventBus()
        .<String>consumer(
            "t",
            message ->
                message.reply(
                    "ok", new DeliveryOptions().addHeader("vertx-retry-defer", message.body())));
    assertThat(
            refusal(client.run(Job.eventBus("t", "1h").withPolicy(json("{'deadline': 300}"))), 504))
        .hasMessageEndingWith("after 0 attempts (it was deferred)");
    assertThat(refusal(client.run(Job.eventBus("t", "soon")), 400))
        .hasMessageContaining("vertx-retry-defer must be a duration");
    Queue<Message<JsonObject>> consumer = inbox("u");
    result(client.submit(Job.eventBus("u", 1).withId("a").withPolicy(ONCE)));
    next(consumer).reply(null, new DeliveryOptions().addHeader("vertx-retry-defer", "10m"));
    assertThat(awaitPutOff("a"))
        .extracting(JobStatus::attempts, JobStatus::errors)
        .containsExactly(0, List.of());
    assertThat(result(client.stats()).getLong("due")).isZero();
    assumeTrue(kind != Store.MEMORY);
    assertThat(result(client.retryNow(json("{'id': 'a'}")))).isOne();
    next(consumer).reply("ok");
    assertSpentNothing(ending("a"));
  }

  @Test
  void aThrottledGroupIsPacedAndAnotherOnItsHostGoesOn() {
    AtomicLong nextAllowed = new AtomicLong(System.nanoTime());
    Servers server =
        Servers.start(
            vertx,
            request -> {
              boolean isRefused =
                  request.path().equals("/stuck")
                      || (request.path().equals("/paced") && System.nanoTime() < nextAllowed.get());
              if (!isRefused && request.path().equals("/paced")) {
                nextAllowed.set(System.nanoTime() + 10_000_000);
              }
              request.response().setStatusCode(isRefused ? 429 : 200).end();
            });
    serve("{}");
    inParallel(1_000, i -> client.submit(put(server, "stuck")));
    List<Future<JobStatus>> paced =
        Stream.generate(() -> client.run(put(server, "paced"))).limit(30).toList();
    assertSpentNothing(ending(result(client.submit(put(server, "free")))));
    paced.forEach(job -> assertSpentNothing(result(job)));
    assertThat(server.seen).hasSizeLessThan(200);
    eventually(() -> result(client.stats()).getLong("due") == 0);
    assertThat(result(client.abortGroup("stuck"))).isEqualTo(1_000);
  }

  @Test
  void aReceiverThatThrottlesForEverEndsItsJobAtTheDeadlineAndAPlainPostAtOnce() {
    Servers server = Servers.start(vertx, Servers.status(429));
    serve("{}");
    assertThat(refusal(client.run(Job.http(HttpMethod.POST, server.url("/"))), 502))
        .hasMessageContaining("not safe to repeat");
    assertThat(
            ending(result(client.submit(put(server, "g").withPolicy(json("{'deadline': '1s'}")))))
                .failure())
        .hasMessageEndingWith("after 0 attempts (it was throttled by its receiver)");
    assertThat(server.seen).hasSizeBetween(2, 4);
  }

  @Test
  void aHedgeThatIsThrottledCountsForNothing() {
    Servers server =
        Servers.start(
            vertx,
            request -> vertx.setTimer(300, due -> request.response().setStatusCode(429).end()),
            Servers.status(429),
            Servers.status(200));
    serve("{}");
    assertSpentNothing(
        result(
            client.run(put(server, "g").withPolicy(json("{'attempts': 2, 'hedgingDelay': 50}")))));
  }

  @ParameterizedTest
  @ValueSource(strings = {"{}", "{'throttleOn': [], 'sharedPause': true}"})
  void retryNowSendsAJobThatAnothersRetryAfterHolds(String config) {
    assumeTrue(kind != Store.MEMORY);
    Servers server =
        Servers.start(vertx, Servers.status(429, "Retry-After", "1000"), Servers.status(200));
    serve(config);
    Job job = put(server, "g").withPolicy(QUICK);
    awaitPutOff(result(client.submit(job.withId("first"))));
    awaitPutOff(result(client.submit(job.withId("stored"))));
    assertThat(result(client.retryNow(json("{'id': 'stored'}")))).isOne();
    assertSpentNothing(ending("stored"));
  }

  @Test
  void aNodeThatTakesOverAThrottleWakesTheJobsThatWereGivenLateTurns() {
    assumeTrue(kind != Store.MEMORY);
    AtomicInteger status = new AtomicInteger(429);
    Servers server =
        Servers.start(vertx, request -> request.response().setStatusCode(status.get()).end());
    String first = serve("{}");
    inParallel(400, i -> client.submit(put(server, "g")));
    result(vertx.undeploy(first));
    status.set(200);
    serve("{}");
    eventually(() -> result(client.stats()).getLong("running") == 0);
    assertThat(result(client.stats()).getLong("failed")).isZero();
  }

  @Test
  void jobsThatAreAlwaysThrottledTakeNoOthersTurns() {
    Servers server =
        Servers.start(
            vertx,
            request ->
                request.response().setStatusCode(request.path().equals("/g") ? 200 : 429).end());
    serve("{}");
    inParallel(
        3, i -> client.submit(Job.http(HttpMethod.PUT, server.url("/never")).withGroup("g")));
    eventually(() -> server.seen.size() > 3);
    Stream.generate(() -> result(client.submit(put(server, "g"))))
        .limit(10)
        .toList()
        .forEach(id -> assertSpentNothing(ending(id)));
    // Each of the three may be asked once for each doubling of its wait.
    assertThat(server.seen).hasSizeLessThan(10 + 3 * 15);
  }
}
