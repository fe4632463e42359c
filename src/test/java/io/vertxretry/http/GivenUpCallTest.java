package io.vertxretry.http;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Outcome;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A call that is given up on keeps no connection, no stream and no caller waiting. */
class GivenUpCallTest extends HttpRig {
  @ParameterizedTest
  @CsvSource({
    "HTTP_2, SEND_REQUEST",
    "HTTP_1_1, SEND_REQUEST",
    "HTTP_2, CREATE_REQUEST",
    "HTTP_1_1, CREATE_REQUEST",
    "HTTP_2, RECEIVE_RESPONSE",
    "HTTP_1_1, RECEIVE_RESPONSE"
  })
  void callsThatAnInterceptorHoldsAreFreed(HttpVersion version, String phase) {
    connect(speaking(version).setHttp2MultiplexingLimit(1));
    Servers server = Servers.start(vertx, status(200));
    HttpRetry http = HttpRetry.create(client, retry);
    List<Runnable> held = new CopyOnWriteArrayList<>();
    client.addInterceptor(
        call -> {
          if (call.phase().name().equals(phase) && call.request().uri().equals("/held")) {
            Context context = Vertx.currentContext();
            held.add(() -> context.runOnContext(v -> call.next()));
          } else {
            call.next();
          }
        });

    for (int i = 1; i <= 3; i++) {
      int calls = i;
      Promise<String> stop = Promise.promise();
      Future<?> call =
          http.send(client.postAbs(server.url("/held")), new TaskOptions().setSignal(stop));
      eventually(() -> held.size() == calls);
      stop.complete();
      failure(call, TaskAbortedException.class);
    }
    assertThat(statusOf(client.getAbs(server.url("/")).send())).isEqualTo(200);

    if (!phase.equals("RECEIVE_RESPONSE")) {
      held.forEach(Runnable::run);
      assertThat(statusOf(client.getAbs(server.url("/")).send())).isEqualTo(200);
      assertThat(server.seen).extracting(Servers.Seen::uri).containsOnly("/");
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"HTTP_1_1", "HTTP_2"})
  void noCharacterOfAUriWedgesThePool(HttpVersion version) {
    connect(speaking(version).setHttp2MultiplexingLimit(1));
    Servers server = Servers.start(vertx, status(200));
    WebClient retrying = retrying();

    IntStream.concat(IntStream.range(0, 0x180), IntStream.of(0x2028, 0xd83d, 0xfeff))
        .forEach(
            c -> {
              Await.settled(retrying.get(server.port, Servers.HOST, "/a" + (char) c + "b").send());
              assertThat(statusOf(retrying.getAbs(server.url("/")).send()))
                  .as("after U+%04X", c)
                  .isEqualTo(200);
            });

    assertThat(failure(retrying.get(server.port, Servers.HOST, "/a\u007f").send()))
        .hasMessageContaining("must not hold a space or a control character");
  }

  @ParameterizedTest
  @ValueSource(strings = {"the last 503", "a 401", "a predicate's 200"})
  void theDeadlineAndAnAbortEndACallWhoseHeldBodyIsNeverWritten(String held) {
    Servers server =
        Servers.start(vertx, status(Integer.parseInt(held.substring(held.length() - 3))));
    HttpRetryOptions options =
        held.endsWith("200")
            ? new HttpRetryOptions().setRetryIfResponse(any -> false)
            : new HttpRetryOptions();
    HttpRetry http =
        HttpRetry.create(client, retry.with(policy -> policy.withDeadline(ofMillis(700))), options);
    List<Sink> sinks = List.of(new Sink(), new Sink());
    sinks.forEach(sink -> sink.written = never());
    Promise<String> stop = Promise.promise();

    Future<?> late = http.send(client.getAbs(server.url("/")).as(BodyCodec.pipe(sinks.get(0))));
    Future<?> aborted =
        http.send(
            client.getAbs(server.url("/")).as(BodyCodec.pipe(sinks.get(1))),
            new TaskOptions().setSignal(stop));
    eventually(() -> sinks.stream().noneMatch(sink -> sink.chunks.isEmpty()));
    stop.complete();
    failure(aborted, TaskAbortedException.class);
    advance(700);

    failure(late, DeadlineExceededException.class);
    assertThat(sinks).allMatch(sink -> sink.ends.get() == 1);
    assertThat(events.outcomes).containsExactly(Outcome.ABORTED, Outcome.DEADLINE);
  }

  @Test
  void theDeadlineEndsACallWhoseSinkStallsAfterAClose() {
    retry =
        retry.with(
            policy -> policy.withBackoff(Backoff.fixed(ofMillis(500))).withDeadline(ofMillis(700)));
    WebClient closing = retrying();
    Sink sink = new Sink();
    sink.written = never();
    Future<?> call =
        closing.getAbs(Servers.start(vertx, status(503)).url("/")).as(BodyCodec.pipe(sink)).send();
    awaitWaits(1);

    closing.close();
    eventually(() -> sink.text().equals("503"));

    failure(finish(call), DeadlineExceededException.class);
    assertThat(sink.ends).hasValue(1);
  }
}
