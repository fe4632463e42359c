package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;

import io.vertx.core.Future;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.http.PoolOptions;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Rig;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.BeforeEach;

/** A client, and a {@code Retry} of three attempts with no wait between them. */
abstract class HttpRig extends Rig {
  static final RetryPolicy THREE = DEFAULTS.withAttempts(3).withBackoff(Backoff.none());

  WebClient client;

  @BeforeEach
  final void httpRig() {
    retry = with(THREE).withListener(events);
    client = WebClient.create(vertx);
  }

  /** Replaces the client with one that has a single connection for each server. */
  final void connect(WebClientOptions options) {
    client =
        WebClient.create(vertx, options, new PoolOptions().setHttp1MaxSize(1).setHttp2MaxSize(1));
  }

  static WebClientOptions speaking(HttpVersion version) {
    return new WebClientOptions().setProtocolVersion(version).setHttp2ClearTextUpgrade(false);
  }

  final WebClient retrying() {
    return RetryWebClient.create(client, retry);
  }

  final WebClient retrying(HttpRetryOptions options) {
    return RetryWebClient.create(client, retry, options);
  }

  static int statusOf(Future<? extends HttpResponse<?>> response) {
    return result(response).statusCode();
  }

  /** Returns the number of attempts that the task that ended last has made. */
  final int attempts() {
    return events.last().attempt();
  }

  /** Returns the backoffs that have begun so far, in milliseconds, once there are so many. */
  final List<Long> awaitWaits(int count) {
    Supplier<List<Long>> waits =
        () ->
            events.lines.stream()
                .filter(line -> line.startsWith("wait "))
                .map(line -> Long.valueOf(line.split(" ", -1)[1]))
                .toList();
    eventually(() -> waits.get().size() >= count);
    return waits.get();
  }
}
