package io.vertxretry.benchmark;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.Job;
import io.vertxretry.service.JobException;
import io.vertxretry.service.RetryClient;
import io.vertxretry.service.RetryVerticle;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Legal jobs and responses that together are far too large, under a heap of 256 MB and the default
 * limits.
 */
public final class Overload {
  private static final int LARGEST = 10 << 20;

  private final Vertx vertx = Vertx.vertx();
  private final RetryClient client = RetryClient.create(vertx);
  private final Loop loop = new Loop(vertx);
  private final String host;
  private final String tricklingHost;

  /** What the server sends, a piece at a time, so that it needs no heap of its own. */
  private final Buffer piece = Buffer.buffer("\"\n".repeat(32 << 10));

  private Overload(String store) {
    Vertx remote = Vertx.vertx();
    host =
        Servers.HOST
            + ":"
            + remote
                .createHttpServer()
                .requestHandler(
                    request -> {
                      request.exceptionHandler(e -> {}).connection().exceptionHandler(e -> {});
                      int pieces = Integer.parseInt(request.path().substring(1));
                      request
                          .end()
                          .onSuccess(
                              read ->
                                  remote.setTimer(
                                      200,
                                      id -> send(request.response().setChunked(true), pieces)));
                    })
                .listen(0, Servers.HOST)
                .await()
                .actualPort();
    tricklingHost = Servers.HOST + ":" + trickle(remote);
    String reply = "y".repeat(9 << 20);
    vertx.eventBus().consumer("slow", message -> vertx.setTimer(200, id -> message.reply("ok")));
    vertx.eventBus().consumer("large", message -> message.reply(reply));
    vertx
        .deployVerticle(
            new RetryVerticle(),
            new DeploymentOptions()
                .setConfig(
                    JsonObject.of("store", store, "allowedHosts", host + "," + tricklingHost)))
        .await();
  }

  /** Starts a server that answers with 4 MiB in chunks of one byte, and returns its port. */
  private static int trickle(Vertx remote) {
    Buffer chunks = Buffer.buffer("1\r\nx\r\n".repeat(8 << 10));
    return remote
        .createNetServer()
        .connectHandler(
            socket ->
                socket.handler(
                    request -> {
                      Future<Void> sent =
                          socket.write("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n");
                      for (int i = 0; i < 512; i++) {
                        sent = sent.compose(written -> socket.write(chunks));
                      }
                      sent.onSuccess(written -> socket.write("0\r\n\r\n"));
                    }))
        .listen(0, Servers.HOST)
        .await()
        .actualPort();
  }

  private void send(io.vertx.core.http.HttpServerResponse response, int pieces) {
    if (pieces == 0) {
      response.end();
    } else {
      response
          .write(piece)
          .onSuccess(written -> loop.context.runOnContext(v -> send(response, pieces - 1)));
    }
  }

  static String run() {
    return "| Store | Load | Answers |\n|---|---|---|\n"
        + Stream.of(Store.values())
            .map(
                kind ->
                    SecondJvm.withStore(kind, store -> SecondJvm.run(Overload.class, "256m", store))
                        .replaceAll("(?m)^\\|", "| " + kind + " |"))
            .collect(Collectors.joining());
  }

  public static void main(String[] arguments) {
    SecondJvm.print(() -> new Overload(arguments[0]).measure());
  }

  private Job http(HttpMethod method, int pieces, Object body) {
    return body == null
        ? Job.http(method, "http://" + host + "/" + pieces)
        : Job.http(method, "http://" + host + "/" + pieces, body);
  }

  private String measure() {
    List<IntFunction<Job>> kinds =
        List.of(
            i -> http(HttpMethod.POST, 0, "x".repeat(LARGEST)),
            i -> http(HttpMethod.PUT, 0, new byte[LARGEST]),
            i -> Job.eventBus("slow", "x".repeat(1 << 20)),
            i -> http(HttpMethod.GET, LARGEST / piece.length(), null),
            i -> Job.eventBus("large", i),
            i ->
                Job.eventBus(
                    "slow",
                    new JsonArray(Stream.generate(JsonObject::new).limit(20_000).toList())));
    SplittableRandom random = new SplittableRandom(1);
    return row("30 HTTP jobs of 10 MiB, text", 30, kinds.get(0))
        + row("30 HTTP jobs of 10 MiB, bytes", 30, kinds.get(1))
        + row("500 bus jobs of 1 MiB", 500, kinds.get(2))
        + row("40 responses of 10 MiB", 40, kinds.get(3))
        + row(
            "2 responses of 4 MiB, in chunks of one byte",
            2,
            i -> Job.http(HttpMethod.GET, "http://" + tricklingHost + "/"))
        + row("40 bus replies of 9 MiB", 40, kinds.get(4))
        + row(
            "120 of all these, and of many small objects",
            120,
            i -> kinds.get(random.nextInt(kinds.size())).apply(i))
        + row("30,000 small jobs", 30_000, i -> Job.eventBus("slow", i))
        + row("A body of 100 MB", 1, i -> http(HttpMethod.POST, 0, new byte[100_000_000]));
  }

  /** Offers each job once the one before has been taken or refused, and counts how they end. */
  private String row(String name, int jobs, IntFunction<Job> job) {
    Map<String, Integer> answers = new java.util.concurrent.ConcurrentSkipListMap<>();
    MessageConsumer<JsonObject> endings =
        vertx
            .eventBus()
            .consumer(
                "done",
                status ->
                    answers.merge(
                        status.body().getString("state")
                            + (status.body().containsKey("resultDropped")
                                ? " (result dropped)"
                                : ""),
                        1,
                        Integer::sum));
    loop.measure(
            done ->
                Load.run(
                    jobs,
                    jobs > 1000 ? 1000 : 1,
                    i ->
                        client
                            .submit(job.apply(i).withNotify("done"))
                            .recover(
                                error -> {
                                  answers.merge(
                                      "" + ((JobException) error).code().number(), 1, Integer::sum);
                                  return Future.succeededFuture();
                                }),
                    done))
        .await();
    while (answers.values().stream().mapToInt(count -> count).sum() < jobs) {
      vertx.timer(50).await();
    }
    endings.unregister().await();
    return "| "
        + name
        + " | "
        + answers.entrySet().stream()
            .map(answer -> answer.getValue() + " " + answer.getKey())
            .collect(Collectors.joining(", "))
        + " |\n";
  }
}
