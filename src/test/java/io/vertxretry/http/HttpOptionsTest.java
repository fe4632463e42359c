package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.Attempt;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Servers.Fault;
import java.io.UncheckedIOException;
import java.net.ConnectException;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The hooks of {@link HttpRetryOptions}, and what the drop-in client leaves alone. */
class HttpOptionsTest extends HttpRig {
  private WebClient before(BiFunction<HttpRequest<?>, Attempt, Future<?>> hook) {
    return retrying(new HttpRetryOptions().setBeforeAttempt(hook));
  }

  @ParameterizedTest
  @EnumSource(names = {"EVENT_LOOP", "WORKER", "VIRTUAL_THREAD"})
  void theHookChangesOnlyItsAttemptsCopyAndMayAnswerFromAnyThread(Caller caller) {
    Context context = caller.deploy(vertx);
    Servers server = Servers.start(vertx, status(503), status(200));
    List<Context> contexts = new CopyOnWriteArrayList<>();
    HttpRequest<Buffer> request =
        before(
                (copy, attempt) -> {
                  contexts.add(Vertx.currentContext());
                  return Future.fromCompletionStage(
                      CompletableFuture.runAsync(
                          () -> copy.addQueryParam("n", "" + attempt.number())));
                })
            .getAbs(server.url("/"));
    assertThat(statusOf(Caller.on(context, request::send))).isEqualTo(200);
    assertThat(server.seen).extracting(Servers.Seen::uri).containsExactly("/?n=1", "/?n=2");
    assertThat(contexts).containsExactly(context, context);
    assertThat(request.queryParams().isEmpty()).isTrue();
  }

  @Test
  void aFailureOfTheHookIsRetriedOnlyIfItIsTransientEvenForAPost() {
    Servers server = Servers.start(vertx, status(200));
    failure(
        before((copy, attempt) -> Future.failedFuture(new ConnectException()))
            .postAbs(server.url("/"))
            .send(),
        ConnectException.class);
    assertThat(attempts()).isEqualTo(3);
    failure(
        before((copy, attempt) -> raise(new IllegalStateException()))
            .getAbs(server.url("/"))
            .send(),
        IllegalStateException.class);
    assertThat(attempts()).isEqualTo(1);
    assertThat(failure(before((copy, attempt) -> null).getAbs(server.url("/")).send()))
        .hasMessageContaining("beforeAttempt");
    assertThat(server.seen).isEmpty();
  }

  @Test
  void aHookThatOutlastsItsAttemptSendsNothing() {
    retry = retry.with(policy -> policy.withAttemptTimeout(ofSeconds(1)));
    Servers server = Servers.start(vertx, status(200));
    Promise<Void> token = Promise.promise();
    Future<HttpResponse<Buffer>> post =
        before((copy, attempt) -> token.future()).postAbs(server.url("/")).send();
    advance(1000);
    token.complete();
    assertThat(statusOf(post)).isEqualTo(200);
    assertThat(attempts()).isEqualTo(2);
    assertThat(server.seen).hasSize(1);
  }

  @Test
  void theHookCannotMakeAnUnsafeRequestRepeat() {
    Servers server = Servers.start(vertx, status(503));
    result(
        before(
                (copy, attempt) ->
                    Future.succeededFuture(
                        copy.putHeader("Idempotency-Key", "k" + attempt.number())))
            .postAbs(server.url("/"))
            .send());
    result(
        before((copy, attempt) -> Future.succeededFuture(copy.method(HttpMethod.POST)))
            .getAbs(server.url("/"))
            .send());
    assertThat(server.seen).hasSize(2);
  }

  @ParameterizedTest
  @EnumSource
  void aResponseThatMatchesIsRetriedAndKeptFromThePipe(Caller caller) {
    Servers server =
        Servers.start(
            vertx, request -> request.response().end("pending"), status(503), status(200));
    WebClient polling =
        retrying(
            new HttpRetryOptions()
                .setRetryIfResponse(response -> response.bodyAsString().equals("pending")));
    Sink sink = new Sink();
    result(
        Caller.on(
            caller.deploy(vertx),
            () -> polling.getAbs(server.url("/")).as(BodyCodec.pipe(sink)).send()));
    assertThat(sink.text()).isEqualTo("200");
    assertThat(sink.ends).hasValue(1);
  }

  @Test
  void aResponseThatMatchesIsReturnedWhenItCannotBeRetried() {
    Servers server = Servers.start(vertx, status(202));
    WebClient polling = retrying(new HttpRetryOptions().setRetryIfResponse(response -> true));
    assertThat(result(polling.getAbs(server.url("/")).as(BodyCodec.string()).send()).body())
        .isEqualTo("202");
    assertThat(attempts()).isEqualTo(3);
    assertThat(statusOf(polling.postAbs(server.url("/")).send())).isEqualTo(202);
    assertThat(attempts()).isEqualTo(1);
  }

  @Test
  void whatThePredicateThrowsIsFinal() {
    Servers server = Servers.start(vertx, status(200));
    for (Throwable thrown : List.of(new UncheckedIOException(boom), boom, new AssertionError())) {
      assertThat(
              failure(
                  retrying(new HttpRetryOptions().setRetryIfResponse(response -> raise(thrown)))
                      .getAbs(server.url("/"))
                      .send()))
          .isSameAs(thrown);
      assertThat(attempts()).isEqualTo(1);
    }
  }

  @Test
  void aKeyedPostIsRetriedOnAConflictOnlyWhileAnEarlierAttemptMayBeAtWork() {
    retry = retry.with(policy -> policy.withAttemptTimeout(ofSeconds(1)));
    Function<Servers, Future<HttpResponse<Buffer>>> post =
        server -> retrying().postAbs(server.url("/")).putHeader("Idempotency-Key", "k").send();
    Servers slow = Servers.start(vertx, Fault.STALL_BEFORE_HEADERS, status(409), status(201));
    Future<HttpResponse<Buffer>> response = post.apply(slow);
    eventually(() -> slow.seen.size() == 1);
    advance(1000);
    assertThat(statusOf(response)).isEqualTo(201);
    assertThat(statusOf(post.apply(Servers.start(vertx, status(504), status(409), status(201)))))
        .isEqualTo(201);
    assertThat(statusOf(post.apply(Servers.start(vertx, status(503), status(409), status(201)))))
        .isEqualTo(409);
    assertThat(statusOf(post.apply(Servers.start(vertx, status(409), status(201))))).isEqualTo(409);
  }

  @Test
  void listenersSeeTheHeadersOfARetriedStatus() {
    result(
        retrying()
            .getAbs(Servers.start(vertx, status(429, "X-Reset", "7"), status(200)).url("/"))
            .send());
    assertThat(events.all.get(0).error())
        .isInstanceOfSatisfying(
            RetryableStatusException.class,
            error -> assertThat(error.headers().get("x-reset")).isEqualTo("7"))
        .hasMessage("HTTP status 429");
  }

  @Test
  void theWrappedClientIsNotRetriedAndWrappingTwiceDoesNotMultiply() {
    Servers server = Servers.start(vertx, status(503));
    WebClient twice = RetryWebClient.create(retrying(), retry);
    result(client.getAbs(server.url("/")).send());
    assertThat(server.seen).hasSize(1);
    result(twice.getAbs(server.url("/")).send());
    assertThat(server.seen).hasSize(4);
    result(HttpRetry.create(twice, retry).send(twice.getAbs(server.url("/"))));
    assertThat(server.seen).hasSize(7);
  }

  @Test
  void optionsDescribeThemselvesInOneLine() {
    HttpRetryOptions options =
        new HttpRetryOptions()
            .setStatuses(Set.of(503, 429))
            .setMethods(Set.of(HttpMethod.GET))
            .setSharedPause(true)
            .setRetryIfResponse(response -> true);
    assertThat(options.toString())
        .startsWith("HttpRetryOptions")
        .contains(
            "statuses=[429, 503]",
            "methods=[GET]",
            "maxRetryAfter=",
            "sharedPause=true",
            "retryIfResponse=custom")
        .doesNotContain("beforeAttempt", "Lambda", "\n");
  }

  @Test
  void aRequestThatIsChangedAfterItWasSentIsRetriedAsItWas() {
    retry = retry.with(policy -> policy.withBackoff(Backoff.fixed(ofSeconds(1))));
    List<Function<HttpRequest<Buffer>, Runnable>> changes =
        List.of(
            request ->
                () ->
                    request
                        .putHeader("X-Late", "1")
                        .addQueryParam("late", "1")
                        .as(BodyCodec.none()),
            request -> () -> request.headers().add("X-Late", "1"),
            request -> {
              MultiMap heldBefore = request.headers();
              return () -> heldBefore.add("X-Late", "1");
            });
    for (int i = 0; i < changes.size(); i++) {
      Servers server = Servers.start(vertx, status(503), status(200));
      HttpRequest<Buffer> request = retrying().getAbs(server.url("/"));
      Runnable change = changes.get(i).apply(request);
      Future<HttpResponse<Buffer>> call = request.send();
      awaitWaits(i + 1);

      change.run();

      assertThat(result(finish(call)).bodyAsString()).isEqualTo("200");
      result(request.send());
      assertThat(server.seen)
          .extracting(seen -> seen.headers().contains("X-Late"))
          .containsExactly(false, false, true);
      assertThat(server.seen.get(1).uri()).isEqualTo("/");
    }
  }
}
