package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.uritemplate.UriTemplate;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Jitter;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Servers.Fault;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a server's Retry-After does to one call, and with a shared pause to all. */
class PacingTest extends HttpRig {
  private final HttpRetryOptions shared = new HttpRetryOptions().setSharedPause(true);

  private static Handler<HttpServerRequest> limited(String seconds) {
    return status(429, "Retry-After", seconds);
  }

  /** Returns a client whose calls make one attempt each, and notes when each is let go. */
  private WebClient noting(List<Long> starts) {
    retry = retry.with(policy -> policy.withAttempts(1));
    return retrying(
        shared.setBeforeAttempt(
            (request, attempt) -> {
              starts.add(clock.elapsed().toMillis());
              return Future.succeededFuture();
            }));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      2.0 | 2000
      0.5 | 500
      5, 5 | 5000
      Sun, 06 Nov 1994 08:49:47 UTC | 10000
      Sun, 06 Nov 1994 08:49:47 +0000 | 10000
      """)
  void aRetryAfterThatBendsTheGrammarIsWaitedFor(String header, long wait) {
    Servers server =
        Servers.start(
            vertx, status(503, "Retry-After", header, "Date", "Sun, 06 Nov 1994 08:49:37 GMT"));
    retrying().getAbs(server.url("/")).send();
    assertThat(awaitWaits(1)).containsExactly(wait);
  }

  @Test
  void aRetryAfterHoldsThoughItsBodyNeverComes() {
    Servers server =
        Servers.start(
            vertx,
            request -> {
              request.response().setStatusCode(503).putHeader("Retry-After", "7");
              Fault.CLOSE_IN_BODY.handle(request);
            });
    retrying().getAbs(server.url("/")).send();
    assertThat(awaitWaits(1)).containsExactly(7000L);
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "NONE")
  void withJitterTheWaitsAreSpreadAboveTheHeader(Jitter jitter) {
    retry =
        retry.with(policy -> policy.withBackoff(Backoff.fixed(ofMillis(100)).withJitter(jitter)));
    Servers server = Servers.start(vertx, limited("5"));
    for (int i = 0; i < 20; i++) {
      retrying().getAbs(server.url("/")).send();
    }
    assertThat(awaitWaits(20)).allMatch(wait -> wait >= 5000 && wait <= 5500);
    assertThat(Set.copyOf(awaitWaits(20))).hasSizeGreaterThan(10);
  }

  @Test
  void aPauseHoldsFirstAttemptsToItsOriginAndLetsThemGoSpreadOut() {
    List<Long> starts = new CopyOnWriteArrayList<>();
    WebClient paced = noting(starts);
    Servers server = Servers.start(vertx, limited("10"), status(200));
    assertThat(statusOf(paced.getAbs(server.url("/")).send())).isEqualTo(429);
    assertThat(statusOf(paced.getAbs(Servers.start(vertx, status(200)).url("/")).send()))
        .isEqualTo(200);
    assertThat(statusOf(retrying(shared).getAbs(server.url("/another-sender")).send()))
        .isEqualTo(200);
    starts.clear();
    List<Future<HttpResponse<Buffer>>> held =
        Stream.generate(() -> paced.postAbs(server.url("/other")).send()).limit(20).toList();
    advance(15_001);
    assertThat(held).allMatch(response -> statusOf(response) == 200);
    assertThat(starts).hasSize(20).allMatch(start -> start >= 10_000);
    assertThat(Set.copyOf(starts)).hasSizeGreaterThan(10);
  }

  @ParameterizedTest
  @EnumSource
  void aPauseSpendsNoAttemptAndNoAttemptTimeout(Caller caller) {
    Context context = caller.deploy(vertx);
    retry = retry.with(policy -> policy.withAttempts(1).withAttemptTimeout(ofSeconds(6)));
    WebClient paced = retrying(shared);
    Servers server = Servers.start(vertx, limited("10"), status(200));
    result(paced.getAbs(server.url("/")).send());
    Future<HttpResponse<Buffer>> held =
        Caller.on(
            context,
            () ->
                paced
                    .getAbs(UriTemplate.of(server.url("/{id}")))
                    .setTemplateParam("id", "7")
                    .send());
    advance(9_999);
    assertThat(server.seen).hasSize(1);
    advance(5_002);
    assertThat(statusOf(held)).isEqualTo(200);
    assertThat(events.last().elapsed()).isGreaterThanOrEqualTo(ofSeconds(10));
  }

  @Test
  void aPauseCountsTowardsTheDeadline() {
    retry = retry.with(policy -> policy.withDeadline(ofSeconds(5)));
    WebClient paced = retrying(shared);
    Servers server = Servers.start(vertx, limited("10"));
    assertThat(statusOf(paced.getAbs(server.url("/")).send())).isEqualTo(429);
    Future<?> held = paced.getAbs(server.url("/")).send();
    advance(5000);
    failure(held, DeadlineExceededException.class);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void aCallThatIsHeldCanBeAborted() {
    HttpRetry http = HttpRetry.create(client, retry.with(policy -> policy.withAttempts(1)), shared);
    Servers server = Servers.start(vertx, limited("10"));
    result(http.send(client.getAbs(server.url("/"))));
    Future<?> held = http.send(client.getAbs(server.url("/")), new TaskOptions().setId("t"));
    advance(1);
    assertThat(abortOnBus("t")).isEqualTo(1);
    failure(held, TaskAbortedException.class);
    eventually(() -> clock.pendingTimers() == 0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"19", "20", "3600", "99999999999999999999999"})
  void aPauseIsAtMostMaxRetryAfter(String asked) {
    shared.setMaxRetryAfter(ofSeconds(20));
    List<Long> starts = new CopyOnWriteArrayList<>();
    WebClient paced = noting(starts);
    Servers server = Servers.start(vertx, limited(asked), status(200));
    result(paced.getAbs(server.url("/")).send());
    Future<HttpResponse<Buffer>> held = paced.getAbs(server.url("/")).send();
    advance(20_000);
    assertThat(statusOf(held)).isEqualTo(200);
    assertThat(starts.get(1)).isBetween(13_000L, 20_000L);
  }

  @Test
  void pausesThatFollowEachOtherHoldACallNoLongerThanMaxRetryAfter() {
    shared.setMaxRetryAfter(ofSeconds(20));
    List<Long> starts = new CopyOnWriteArrayList<>();
    WebClient paced = noting(starts);
    List<HttpServerRequest> slow = new CopyOnWriteArrayList<>();
    Servers server = Servers.start(vertx, slow::add);
    for (int i = 0; i < 4; i++) {
      paced.getAbs(server.url("/")).send();
    }
    eventually(() -> slow.size() == 4);
    for (int i = 0; i < 4; i++) {
      int ended = i + 1;
      limited("10").handle(slow.get(i));
      eventually(() -> events.outcomes.size() == ended);
      if (i == 0) {
        paced.getAbs(server.url("/held")).send();
      }
      advance(6000);
    }
    assertThat(starts).hasSize(5);
    assertThat(starts.get(4)).isBetween(10_000L, 20_000L);
  }

  @Test
  void aResponseThatOnlyThePredicateTurnsDownPausesToo() {
    shared.setRetryIfResponse(response -> response.statusCode() == 403);
    List<Long> starts = new CopyOnWriteArrayList<>();
    WebClient paced = noting(starts);
    Servers server =
        Servers.start(
            vertx, status(202, "Retry-After", "30"), status(403, "Retry-After", "10"), status(200));
    assertThat(statusOf(paced.getAbs(server.url("/")).send())).isEqualTo(202);
    assertThat(statusOf(paced.getAbs(server.url("/")).send())).isEqualTo(403);
    Future<?> held = paced.getAbs(server.url("/")).send();
    advance(15_001);
    result(held);
    assertThat(starts.get(2)).isGreaterThanOrEqualTo(10_000L);
  }

  @Test
  void withoutASharedPauseOtherCallsGoAtOnce() {
    WebClient plain = retrying();
    Servers server = Servers.start(vertx, limited("10"), status(200));
    plain.getAbs(server.url("/")).send();
    awaitWaits(1);
    assertThat(statusOf(plain.getAbs(server.url("/")).send())).isEqualTo(200);
  }

  @Test
  void onlyTheLatestOriginsAreRemembered() {
    SharedPause pause = new SharedPause(ofSeconds(60));
    MultiMap headers = MultiMap.caseInsensitiveMultiMap().add("Retry-After", "10");
    for (int i = 0; i <= 10_000; i++) {
      pause.apply("origin " + i, headers, 0);
    }
    assertThat(pause.remaining("origin 0", 0, 0)).isZero();
    assertThat(pause.remaining("origin 1", 0, 0)).isEqualTo(ofSeconds(10).toNanos());
    assertThat(pause.remaining("origin 1", 1, ofSeconds(15).toNanos())).isZero();
    assertThat(pause.isEmpty()).isTrue();
  }
}
