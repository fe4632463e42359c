package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.circuitbreaker.CircuitBreaker;
import io.vertx.circuitbreaker.CircuitBreakerOptions;
import io.vertx.circuitbreaker.OpenCircuitException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Operation;
import io.vertxretry.Outcome;
import io.vertxretry.Retry;
import io.vertxretry.Task;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.Jitter;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import org.junit.jupiter.api.Test;

class RecipesTest extends Examples {
  @Test
  void anOpenCircuitIsNotRetried() {
    failures = Integer.MAX_VALUE;
    retry = with(DEFAULTS.withAttempts(10).withBackoff(Backoff.none()));
    // example: breaker
    CircuitBreaker breaker =
        CircuitBreaker.create("orders", vertx, new CircuitBreakerOptions().setMaxFailures(3));
    Retry guarded = retry.with(p -> p.retryIf(Conditions.is(OpenCircuitException.class).negate()));

    Future<String> value = guarded.run(() -> breaker.execute(() -> fetch()));
    // end
    failure(value, OpenCircuitException.class);
    assertThat(calls).hasSize(3);
    failure(
        guarded.withListener(events).run(() -> breaker.execute(this::fetch)),
        OpenCircuitException.class);
    assertThat(events.lines).containsExactly("failed #1 @0", "REFUSED #1 @0");
    breaker.close();
  }

  private Future<String> exportState() {
    return fetch().map("ready").otherwise("pending");
  }

  private Future<String> poll() {
    // example: polling
    Retry polling =
        retry.with(
            p ->
                p.withUnlimitedAttempts()
                    .withBackoff(Backoff.fixed(ofSeconds(2)))
                    .withDeadline(ofMinutes(5)));

    Future<String> ready =
        polling
            .run(Operation.of(() -> exportState()).retryIfResult("pending"::equals))
            .expecting("ready"::equals);
    // end
    return finish(ready);
  }

  @Test
  void pollingEndsWhenTheResultIsReady() {
    assertThat(result(poll())).isEqualTo("ready");
    assertThat(calls).containsExactly(0L, 2000L, 4000L);
  }

  @Test
  void pollingFailsWhenTimeRunsOut() {
    failures = Integer.MAX_VALUE;
    failure(poll());
    assertThat(calls).hasSize(150);
  }

  // example: reconnect
  void stayConnected(NetClient client, int port, String host) {
    Backoff backoff = Backoff.exponential(ofMillis(100), 2, ofSeconds(30)).withJitter(Jitter.HALF);
    retry
        .with(p -> p.withUnlimitedAttempts().withBackoff(backoff))
        .run(Operation.of(() -> client.connect(port, host)).onLateResult(NetSocket::close))
        .onSuccess(
            socket ->
                socket
                    .handler(data -> log.add(data.toString()))
                    .closeHandler(
                        closed -> vertx.setTimer(100, t -> stayConnected(client, port, host))));
  }

  // end

  @Test
  void aClientReconnectsUntilItIsUndeployed() {
    retry = Retry.create(vertx).withListener(events);
    int port = Servers.closedPort();
    Context context = Caller.EVENT_LOOP.deploy(vertx);
    NetClient client = Caller.on(context, vertx::createNetClient);
    context.runOnContext(v -> stayConnected(client, port, Servers.HOST));
    eventually(() -> !events.lines.isEmpty());

    NetServer server =
        result(
            vertx
                .createNetServer()
                .connectHandler(socket -> socket.end(Buffer.buffer("hello")))
                .listen(port, Servers.HOST));
    eventually(() -> log.size() >= 2);
    result(server.close());
    eventually(() -> events.lines.get(events.lines.size() - 1).startsWith("wait "));
    result(vertx.undeploy(context.deploymentID()));

    assertThat(events.outcomes)
        .startsWith(Outcome.SUCCEEDED, Outcome.SUCCEEDED)
        .endsWith(Outcome.ABORTED);
    client.close();
  }

  private Future<String> reserveSeat() {
    calls.add(clock.elapsed().toMillis());
    String seat = "seat " + calls.size();
    return Future.future(
        done -> clock.schedule(calls.size() == 1 ? 10_000 : 10, () -> done.complete(seat)));
  }

  private void releaseSeat(String seat) {
    log.add("released " + seat);
  }

  @Test
  void aLateSuccessIsUndone() {
    // example: late
    Future<String> seat =
        retry
            .with(p -> p.withAttemptTimeout(ofSeconds(2)))
            .run(Operation.of(() -> reserveSeat()).onLateResult(late -> releaseSeat(late)));
    // end
    assertThat(result(finish(seat))).isEqualTo("seat 2");
    assertThat(log).containsExactly("released seat 1");
  }

  @Test
  void anInnerTaskEndsWithItsAttempt() {
    failures = Integer.MAX_VALUE;
    Retry outer = with(DEFAULTS.withDeadline(ofSeconds(1)));
    // example: nested
    Future<String> value =
        outer.run(
            attempt -> {
              Task inner = retry.pick();
              attempt.onCancel(inner::abort);
              return inner.run(() -> fetch());
            });
    // end
    failure(finish(value), DeadlineExceededException.class);
    assertThat(calls).containsExactly(0L, 500L);
  }
}
