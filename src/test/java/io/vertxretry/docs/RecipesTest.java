package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.reactivex.rxjava3.core.Single;
import io.reactivex.rxjava3.observers.TestObserver;
import io.smallrye.mutiny.Uni;
import io.vertx.circuitbreaker.CircuitBreaker;
import io.vertx.circuitbreaker.CircuitBreakerOptions;
import io.vertx.circuitbreaker.OpenCircuitException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.vertx.pgclient.PgConnectOptions;
import io.vertx.sqlclient.Pool;
import io.vertx.sqlclient.PoolOptions;
import io.vertx.sqlclient.Row;
import io.vertx.sqlclient.RowSet;
import io.vertx.sqlclient.SqlConnection;
import io.vertx.sqlclient.Tuple;
import io.vertxretry.AttemptTimeoutException;
import io.vertxretry.Operation;
import io.vertxretry.Outcome;
import io.vertxretry.Retry;
import io.vertxretry.Task;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.Jitter;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Postgres;
import io.vertxretry.support.Servers;
import java.util.UUID;
import java.util.function.Function;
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
        .run(Operation.of(() -> client.connect(port, host)).onDiscard(NetSocket::close))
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

  private Future<RowSet<Row>> order(Pool pool, String item) {
    // example: transaction
    UUID id = UUID.randomUUID(); // the same for every attempt
    String insert = "INSERT INTO orders VALUES ($1, $2) ON CONFLICT (id) DO NOTHING";

    Future<RowSet<Row>> saved =
        retry
            .with(p -> p.retryIf(Conditions.isTransient()))
            .run(
                () ->
                    pool.withTransaction(
                        tx -> tx.preparedQuery(insert).execute(Tuple.of(id, item))));
    // end
    return saved;
  }

  /** Holds the table's lock until three attempts have timed out, and counts the rows afterwards. */
  private int rowsLeftByThreeTimeouts(Function<Pool, Future<RowSet<Row>>> write) {
    Postgres server = Postgres.shared();
    String database = server.newDatabase();
    server.execute(database, "CREATE TABLE orders (id uuid PRIMARY KEY, item text)");
    Pool pool =
        Pool.pool(
            vertx, PgConnectOptions.fromUri(server.uri(database)), new PoolOptions().setMaxSize(5));
    SqlConnection holder = result(pool.getConnection());
    result(holder.query("BEGIN; LOCK orders").execute());
    retry = with(DEFAULTS.withAttempts(3).withAttemptTimeout(ofMillis(100)));

    failure(finish(write.apply(pool)), AttemptTimeoutException.class);

    eventually(
        () -> count(holder, "pg_locks WHERE relation = 'orders'::regclass AND NOT granted") == 3);
    // The second lock is granted only when the three writers have ended.
    result(holder.query("COMMIT; BEGIN; LOCK orders").execute());
    int rows = count(holder, "orders");
    result(pool.close());
    return rows;
  }

  private static int count(SqlConnection connection, String rows) {
    return result(connection.query("SELECT count(*) FROM " + rows).execute())
        .iterator()
        .next()
        .getInteger(0);
  }

  @Test
  void aTransactionThatTimedOutStillCommits() {
    String insert = "INSERT INTO orders VALUES (gen_random_uuid(), 'book')";
    assertThat(
            rowsLeftByThreeTimeouts(
                pool -> retry.run(() -> pool.withTransaction(tx -> tx.query(insert).execute()))))
        .isEqualTo(3);
  }

  @Test
  void aKeyChosenBeforeTheTaskLeavesOneRow() {
    assertThat(rowsLeftByThreeTimeouts(pool -> order(pool, "book"))).isEqualTo(1);
  }

  private Future<Message<String>> askForPrice() {
    // example: bus-request
    DeliveryOptions options = new DeliveryOptions().setSendTimeout(2_000);

    Future<Message<String>> reply =
        retry
            .with(p -> p.retryIf(Conditions.isTransient().or(Conditions.code(503))))
            .run(() -> vertx.eventBus().request("prices", "book", options));
    // end
    return reply;
  }

  @Test
  void aRequestWaitsForAConsumerThatIsMissingAndThenBusy() {
    retry = with(DEFAULTS.withBackoff(Backoff.fixed(ofSeconds(1)))).withListener(events);
    Future<Message<String>> reply = askForPrice();
    eventually(() -> events.lines.contains("wait 1000 #1 @0"));
    MessageConsumer<String> prices =
        vertx.eventBus().consumer("prices", message -> message.fail(503, "busy"));
    advance(1000);
    eventually(() -> events.lines.contains("wait 1000 #2 @1000"));
    result(prices.unregister());
    vertx.eventBus().consumer("prices", message -> message.reply("12.50"));
    advance(1000);
    assertThat(result(reply).body()).isEqualTo("12.50");
  }

  @Test
  void aRequestThatItsConsumerRefusesIsNotRetried() {
    retry = retry.withListener(events);
    vertx.eventBus().consumer("prices", message -> message.fail(404, "no such item"));
    failure(askForPrice(), ReplyException.class);
    assertThat(events.lines).containsExactly("failed #1 @0", "REFUSED #1 @0");
  }

  private String fetchAndSave() {
    // example: virtual-thread
    String saved =
        retry
            .run(
                Operation.ofSync(
                    () -> {
                      String value = fetch().await();
                      return save(value).await();
                    }))
            .await();
    // end
    return saved;
  }

  @Test
  void codeOnAVirtualThreadAwaitsItsAttemptsAndItsTask() {
    Context context = Caller.VIRTUAL_THREAD.deploy(vertx);
    retry = Retry.create(vertx, DEFAULTS.withBackoff(Backoff.fixed(ofMillis(1))));
    assertThat(Caller.on(context, this::fetchAndSave)).isEqualTo("saved ok");
    assertThat(calls).hasSize(4);
  }

  private Single<String> single() {
    // example: rxjava
    Single<String> value =
        Single.create(
            emitter -> {
              Task task = retry.pick();
              emitter.setCancellable(task::abort);
              task.run(() -> fetch()).onComplete(emitter::onSuccess, emitter::tryOnError);
            });
    // end
    return value;
  }

  @Test
  void aSubscriberGetsTheResultOfTheRetries() {
    TestObserver<String> observer = single().test();
    advance(60_000);
    eventually(() -> !observer.values().isEmpty());
    assertThat(observer.values()).containsExactly("ok");
    assertThat(calls).hasSize(3);
  }

  @Test
  void disposingOfTheSubscriptionStopsTheRetries() {
    retry = retry.withListener(events);
    TestObserver<String> observer = single().test();
    advance(1);
    observer.dispose();
    advance(60_000);
    assertThat(calls).hasSize(1);
    assertThat(events.outcomes).containsExactly(Outcome.ABORTED);
    observer.assertEmpty();
  }

  @Test
  void cancellingAUniStopsItsRetries() {
    // example: mutiny
    Uni<String> value =
        Uni.createFrom()
            .emitter(
                emitter -> {
                  Task task = retry.pick();
                  emitter.onTermination(task::abort);
                  task.run(() -> fetch()).onComplete(emitter::complete, emitter::fail);
                });
    // end
    io.smallrye.mutiny.subscription.Cancellable subscription = value.subscribe().with(log::add);
    advance(0);
    subscription.cancel();
    advance(10_000);
    assertThat(calls).hasSize(1);
    value.subscribe().with(log::add);
    advance(10_000);
    assertThat(log).containsExactly("ok");
    assertThat(calls).hasSize(3);
  }
}
