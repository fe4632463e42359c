package io.vertxretry.packaging;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.parsetools.JsonParser;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.Retry;
import io.vertxretry.http.RetryWebClient;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.testing.VirtualClock;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;

/**
 * Reads streams that get a 503, then break before their first byte, and then flow for longer than
 * the attempt timeout. It prints what the caller saw of each.
 */
public final class SlowStreams {
  enum Kind {
    EVENTS,
    DOWNLOAD
  }

  enum Ending {
    WHOLE,
    CUT,
    SILENT
  }

  private static final Duration TIMEOUT = Duration.ofSeconds(1);

  private final Vertx vertx;
  private final VirtualClock clock;
  private final AtomicInteger requests = new AtomicInteger();
  private final List<String> seen = new CopyOnWriteArrayList<>();
  private volatile HttpServerResponse flowing;

  private SlowStreams(Vertx vertx) {
    this.vertx = vertx;
    this.clock = VirtualClock.create(vertx);
  }

  public static void main(String[] arguments) throws InterruptedException {
    Vertx vertx = Vertx.vertx();
    try {
      for (HttpVersion version : List.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2)) {
        for (Kind kind : Kind.values()) {
          for (Ending ending : Ending.values()) {
            String outcome = new SlowStreams(vertx).read(version, kind, ending);
            System.out.printf("%s %s %s: %s%n", version, kind, ending, outcome);
          }
        }
      }
    } finally {
      vertx.close().await();
    }
  }

  private String read(HttpVersion version, Kind kind, Ending ending) throws InterruptedException {
    Future<?> call = client(version).get("/").as(codec(kind)).send();
    until(() -> flowing != null || call.isComplete());
    for (int i = 1; i <= 3; i++) {
      int sent = i;
      flowing.write(Buffer.buffer(kind == Kind.EVENTS ? "data: " + i + "\n\n" : i + " "));
      until(() -> seen.size() >= sent || call.isComplete());
      clock.advance(TIMEOUT.minusMillis(100)).await();
    }
    switch (ending) {
      case WHOLE -> flowing.end();
      case CUT -> flowing.reset();
      case SILENT -> clock.advance(TIMEOUT).await();
    }
    until(call::isComplete);
    return "%d requests, saw %s, %s"
        .formatted(requests.get(), seen, call.succeeded() ? "succeeded" : "failed");
  }

  private BodyCodec<Void> codec(Kind kind) {
    return kind == Kind.EVENTS
        ? BodyCodec.sseStream(
            events ->
                events
                    .handler(event -> seen.add(event.data()))
                    .exceptionHandler(cut -> seen.add("cut")))
        : BodyCodec.jsonStream(
            JsonParser.newParser().handler(event -> seen.add(event.value().toString())));
  }

  private WebClient client(HttpVersion version) {
    int port =
        vertx
            .createHttpServer()
            .exceptionHandler(reset -> {})
            .requestHandler(this::serve)
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    WebClientOptions options =
        new WebClientOptions()
            .setProtocolVersion(version)
            .setHttp2ClearTextUpgrade(false)
            .setDefaultHost("127.0.0.1")
            .setDefaultPort(port);
    RetryPolicy policy =
        RetryPolicy.defaults()
            .withAttempts(5)
            .withBackoff(Backoff.none())
            .withAttemptTimeout(TIMEOUT);
    return RetryWebClient.create(
        WebClient.create(vertx, options), Retry.create(vertx, policy).withClock(clock));
  }

  private void serve(HttpServerRequest request) {
    HttpServerResponse response = request.response().setChunked(true);
    switch (requests.incrementAndGet()) {
      case 1 -> response.setStatusCode(503).end("busy");
      case 2 -> response.writeHead().onSuccess(sent -> response.reset());
      default -> response.writeHead().onSuccess(sent -> flowing = response);
    }
  }

  private void until(BooleanSupplier condition) throws InterruptedException {
    while (!condition.getAsBoolean()) {
      clock.advance(Duration.ZERO).await();
      Thread.sleep(1);
    }
  }
}
