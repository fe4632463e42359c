package io.vertxretry.benchmark;

import static java.time.Duration.ofMillis;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.PoolOptions;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertxretry.Retry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Servers;
import java.util.Arrays;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * What a hedge at 50 ms does to the tail of a server whose requests take 5 ms or 1 s, and to its
 * load.
 */
public final class Hedges {
  private static final int IN_FLIGHT = 50;

  private Hedges() {}

  public static void main(String[] arguments) {
    SecondJvm.print(
        () -> {
          RetryPolicy hedged = RetryPolicy.defaults().withHedging(ofMillis(50));
          row("", hedged, HttpMethod.GET, 0.03, 10_000);
          return "| Calls | Slow requests | p50 | p99 | Requests per call | Slow requests that the server saw reset |\n|---|---|---|---|---|---|\n"
              + row("GET, no hedging", RetryPolicy.defaults(), HttpMethod.GET, 0.03, 10_000)
              + row("GET, hedged", hedged, HttpMethod.GET, 0.03, 10_000)
              + row(
                  "GET, hedged, budget of 0.1",
                  hedged.withBudget(RetryBudget.of(0.1, 0)),
                  HttpMethod.GET,
                  1,
                  1_000)
              + row("POST, same hedging policy", hedged, HttpMethod.POST, 0.03, 10_000);
        });
  }

  private static String row(
      String name, RetryPolicy policy, HttpMethod method, double slowShare, int calls) {
    Vertx remote = Vertx.vertx();
    SplittableRandom random = new SplittableRandom(1);
    AtomicInteger requests = new AtomicInteger();
    AtomicInteger slow = new AtomicInteger();
    AtomicInteger reset = new AtomicInteger();
    int port =
        remote
            .createHttpServer()
            .requestHandler(
                request -> {
                  boolean isSlow = random.nextDouble() < slowShare;
                  requests.incrementAndGet();
                  slow.addAndGet(isSlow ? 1 : 0);
                  long timer = remote.setTimer(isSlow ? 1000 : 5, id -> request.response().end());
                  request
                      .exceptionHandler(e -> {})
                      .response()
                      .closeHandler(
                          closed -> reset.addAndGet(remote.cancelTimer(timer) && isSlow ? 1 : 0));
                })
            .listen(0, Servers.HOST)
            .await()
            .actualPort();

    Vertx vertx = Vertx.vertx();
    Loop loop = new Loop(vertx);
    WebClient client =
        loop.call(
            () ->
                RetryWebClient.create(
                    WebClient.create(
                        vertx,
                        new WebClientOptions(),
                        new PoolOptions().setHttp1MaxSize(4 * IN_FLIGHT)),
                    Retry.create(vertx, policy)));
    long[] took = new long[calls];
    loop.measure(
            done ->
                Load.run(
                    calls,
                    IN_FLIGHT,
                    i -> {
                      long start = System.nanoTime();
                      return client
                          .request(method, port, Servers.HOST, "/")
                          .send()
                          .andThen(answered -> took[i] = System.nanoTime() - start);
                    },
                    done))
        .await();
    // For the last resets to arrive.
    vertx.timer(200).await();
    Arrays.sort(took);
    String row =
        String.format(
            Locale.ROOT,
            "| %s | %.0f%% | %,.0f ms | %,.0f ms | %.3f | %d of %,d |%n",
            name,
            100 * slowShare,
            took[calls / 2] / 1e6,
            took[calls * 99 / 100] / 1e6,
            requests.get() / (double) calls,
            reset.get(),
            slow.get());
    vertx.close().await();
    remote.close().await();
    return row;
  }
}
