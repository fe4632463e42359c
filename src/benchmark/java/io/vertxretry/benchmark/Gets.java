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
import java.util.stream.Stream;

/** A GET that succeeds, through each entry point and through plain Web Client, in short turns. */
public final class Gets {
  private static final int CALLS = 10_000;
  private static final int IN_FLIGHT = 16;
  private static final int WARM_UP = 25;
  private static final int TURNS = 41;
  private static final int FIGURES = 4;
  private static final List<String> NAMES =
      List.of("Web Client", "`RetryWebClient`", "`HttpRetry`");

  private Gets() {}

  static String compare(int passes) {
    List<List<Double>> runs =
        Stream.generate(() -> SecondJvm.run(Gets.class, "2g").lines().map(Double::valueOf).toList())
            .limit(passes)
            .toList();
    StringBuilder table =
        new StringBuilder(
            "| A GET that succeeds | CPU | Bytes | CPU / Web Client's | Bytes / Web Client's |\n|---|---|---|---|---|\n");
    for (int way = 0; way < NAMES.size(); way++) {
      int first = way * FIGURES;
      IntFunction<List<Double>> figure = i -> runs.stream().map(run -> run.get(first + i)).toList();
      table.append(
          String.format(
              Locale.ROOT,
              "| %s | %,.0f ns | %,.0f B | %s | %s |%n",
              NAMES.get(way),
              Report.median(figure.apply(0)),
              Report.median(figure.apply(1)),
              way == 0 ? "" : Spread.of("%.2f", figure.apply(2)),
              way == 0 ? "" : Spread.of("%.2f", figure.apply(3))));
    }
    return table.toString();
  }

  /** Prints the figures of each way, in the table's order. */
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
    StringBuilder figures = new StringBuilder();
    for (int i = 0; i < ways.size(); i++) {
      int way = i;
      Stream.of(
              median(turns, costs -> costs.get(way).cpuNanos() / (double) CALLS),
              median(turns, costs -> costs.get(way).bytes() / (double) CALLS),
              median(turns, costs -> costs.get(way).cpuNanos() / (double) costs.get(0).cpuNanos()),
              median(turns, costs -> costs.get(way).bytes() / (double) costs.get(0).bytes()))
          .forEach(figure -> figures.append(figure).append('\n'));
    }
    return figures.toString();
  }

  private static double median(
      List<List<Loop.Cost>> turns, Function<List<Loop.Cost>, Double> figure) {
    return Report.median(turns.stream().map(figure).toList());
  }
}
