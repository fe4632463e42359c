package io.vertxretry.docs;

import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.http.HttpRetryOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Servers;
import java.util.Set;
import org.junit.jupiter.api.Test;

class HttpTest extends Examples {
  @Test
  void aGetAndAKeyedPostAreRetried() {
    retry = with(DEFAULTS.withBackoff(Backoff.none()));
    Servers server = Servers.start(vertx, status(503), status(503), status(200));
    String url = server.url("/orders");
    // example: http
    WebClient client = WebClient.create(vertx);
    HttpRetry http = HttpRetry.create(client, retry.with(p -> p.withAttemptTimeout(ofSeconds(5))));

    Future<HttpResponse<Buffer>> orders =
        http.send(client.getAbs(url)).expecting(HttpResponseExpectation.SC_SUCCESS);

    Future<HttpResponse<Buffer>> created =
        http.sendJson(
            client.postAbs(url).putHeader("Idempotency-Key", "order-42"),
            JsonObject.of("item", "tea"));
    // end
    assertThat(result(orders).statusCode()).isEqualTo(200);
    assertThat(result(created).statusCode()).isEqualTo(200);
    assertThat(server.seen).hasSize(4);
    client.close();
  }

  @Test
  void optionsReplaceTheStatuses() {
    retry = with(DEFAULTS.withBackoff(Backoff.none()));
    Servers server = Servers.start(vertx, status(409), status(500));
    WebClient client = WebClient.create(vertx);
    // example: http-options
    HttpRetry http =
        HttpRetry.create(
            client,
            retry,
            new HttpRetryOptions().setStatuses(Set.of(409, 503)).setMaxRetryAfter(ofSeconds(10)));
    // end
    assertThat(result(http.send(client.getAbs(server.url("/")))).statusCode()).isEqualTo(500);
    client.close();
  }
}
