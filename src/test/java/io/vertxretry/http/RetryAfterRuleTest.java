package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.support.Servers;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A {@code Retry-After} delays what has yet to start, within its bound, and stops nothing in
 * flight.
 */
class RetryAfterRuleTest extends HttpRig {
  @ParameterizedTest
  @CsvSource({"GET, 31536000, 60000", "POST, 31536000, 60000", "GET, 7, 7000"})
  void aParentWaitsForItsChildsServerButNoLongerThanTheBound(
      String method, String asked, long wait) {
    String url = Servers.start(vertx, status(503, "Retry-After", asked)).url("/");
    HttpRetry child =
        HttpRetry.create(client, Retry.create(vertx, THREE.withAttempts(1)).withClock(clock));

    retry.run(
        attempt ->
            child
                .send(
                    client.requestAbs(HttpMethod.valueOf(method), url),
                    new TaskOptions().setParent(attempt))
                .expecting(HttpResponseExpectation.SC_OK));

    assertThat(awaitWaits(1)).containsExactly(wait);
  }

  @ParameterizedTest
  @ValueSource(ints = {200, 503})
  void aHedgeThatIsAskedForTooMuchEndsTheHedgingAndLeavesTheFirstToAnswer(int firstStatus) {
    retry = retry.with(policy -> policy.withAttempts(9).withHedging(ofMillis(100)));
    Promise<HttpServerRequest> first = Promise.promise();
    Servers server = Servers.start(vertx, first::complete, status(429, "Retry-After", "61"));
    Future<HttpResponse<Buffer>> call = retrying().getAbs(server.url("/")).send();
    result(first.future());
    advance(100);
    eventually(() -> events.lines.contains("failed #2 @100"));

    advance(600_000);
    status(firstStatus).handle(result(first.future()));

    assertThat(statusOf(call)).isEqualTo(firstStatus == 200 ? 200 : 429);
    assertThat(server.seen).hasSize(2);
  }

  @Test
  void aSharedPauseHoldsTheOriginThatAskedAndNotTheOneThatRedirected() {
    retry = retry.with(policy -> policy.withAttempts(1));
    Servers target = Servers.start(vertx, status(429, "Retry-After", "30"), status(200));
    Servers origin = Servers.start(vertx, status(302, "Location", target.url("/")), status(200));
    WebClient pausing = retrying(new HttpRetryOptions().setSharedPause(true));
    assertThat(statusOf(pausing.getAbs(origin.url("/")).send())).isEqualTo(429);

    Future<HttpResponse<Buffer>> held = pausing.getAbs(target.url("/")).send();
    assertThat(statusOf(pausing.getAbs(origin.url("/")).send())).isEqualTo(200);
    advance(29_000);

    assertThat(target.seen).hasSize(1);
    assertThat(statusOf(finish(held))).isEqualTo(200);
  }

  @Test
  void theResponseThatAnAsyncConditionRefusesIsTheCallers() {
    Promise<Boolean> firstAnswer = Promise.promise();
    retry =
        retry.with(
            policy ->
                policy
                    .withHedging(ofMillis(100))
                    .retryIfAsync(
                        (error, attempt) -> attempt == 1 ? firstAnswer.future() : never()));
    List<HttpServerRequest> requests = new CopyOnWriteArrayList<>();
    Future<HttpResponse<Buffer>> call =
        retrying().getAbs(Servers.start(vertx, requests::add).url("/")).send();
    eventually(() -> requests.size() == 1);
    advance(100);
    eventually(() -> requests.size() == 2);

    status(500).handle(requests.get(0));
    eventually(() -> events.lines.contains("failed #1 @100"));
    requests.get(1).connection().close();
    eventually(() -> events.lines.contains("failed #2 @100"));
    firstAnswer.complete(false);

    assertThat(statusOf(call)).isEqualTo(500);
  }
}
