package io.vertxretry.benchmark;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.PoolOptions;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertxretry.Retry;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.support.Servers;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Supplier;

/** A GET that succeeds, through each entry point and through plain Web Client, in short turns. */
public final class Gets {
  private static final int CALLS = 10_000;
  private static final int IN_FLIGHT = 16;
  private static final int WARM_UP = 25;
  private static final int TURNS = 61;

  private Gets() {}

  public static void main(String[] arguments) {
    SecondJvm.print(Gets::run);
  }

  private static String run() {
    int port =
        Vertx.vertx()
            .createHttpServer()
            .requestHandler(request -> request.response().end("hello"))
            .listen(0, Servers.HOST)
            .await()
            .actualPort();
    Vertx vertx = Vertx.vertx();
    Loop loop = new Loop(vertx);
    Retry retry = Retry.create(vertx);
    Supplier<WebClient> client =
        () ->
            loop.call(
                () ->
                    WebClient.create(
                        vertx,
                        new WebClientOptions(),
                        new PoolOptions().setHttp1MaxSize(IN_FLIGHT)));
    WebClient plain = client.get();
    WebClient retrying = RetryWebClient.create(client.get(), retry);
    WebClient third = client.get();
    HttpRetry http = HttpRetry.create(third, retry);
    List<String> names = List.of("Web Client", "`RetryWebClient`", "`HttpRetry`");
    List<IntFunction<Future<?>>> ways =
        List.of(
            i -> plain.get(port, Servers.HOST, "/").send(),
            i -> retrying.get(port, Servers.HOST, "/").send(),
            i -> http.send(third.get(port, Servers.HOST, "/")));

    List<List<Loop.Cost>> turns = new ArrayList<>();
    for (int turn = -WARM_UP; turn < TURNS; turn++) {
      List<Loop.Cost> costs =
          ways.stream()
              .map(way -> loop.measure(done -> Load.run(CALLS, IN_FLIGHT, way, done)).await())
              .toList();
      if (turn >= 0) {
        turns.add(costs);
      }
    }
    StringBuilder table =
        new StringBuilder(
            "| A GET that succeeds | CPU | Bytes | CPU / Web Client's | Bytes / Web Client's |\n|---|---|---|---|---|\n");
    for (int i = 0; i < ways.size(); i++) {
      int way = i;
      table.append(
          String.format(
              Locale.ROOT,
              "| %s | %,.0f ns | %,.0f B | %.2f | %.2f |%n",
              names.get(way),
              median(turns, costs -> costs.get(way).cpuNanos() / (double) CALLS),
              median(turns, costs -> costs.get(way).bytes() / (double) CALLS),
              median(turns, costs -> costs.get(way).cpuNanos() / (double) costs.get(0).cpuNanos()),
              median(turns, costs -> costs.get(way).bytes() / (double) costs.get(0).bytes())));
    }
    return table.toString();
  }

  private static double median(
      List<List<Loop.Cost>> turns, Function<List<Loop.Cost>, Double> figure) {
    return Report.median(turns.stream().map(figure).toList());
  }
}
