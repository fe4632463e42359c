package io.vertxretry.docs;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetSocket;
import io.vertxretry.DeadlineExceededException;
import io.vertxretry.Operation;
import io.vertxretry.Retry;
import io.vertxretry.Task;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.Jitter;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.proxy.RetryProxy;
import io.vertxretry.proxy.Retryable;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Servers;
import java.io.IOException;
import java.net.ConnectException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletionStage;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class GuideTest extends Examples {
  @Test
  void theReadmeRetriesARequest() {
    vertx
        .eventBus()
        .consumer(
            "prices",
            message -> {
              log.add("asked");
              if (log.size() == 1) {
                message.fail(503, "busy");
              } else {
                message.reply(3);
              }
            });
    // example: readme
    Retry retry = Retry.create(vertx, RetryPolicy.defaults().withAttempts(5));
    Promise<String> stop = Promise.promise(); // complete it to abort

    Future<Message<Integer>> price =
        retry.run(
            () -> vertx.eventBus().request("prices", "tea"), new TaskOptions().setSignal(stop));
    // end
    assertThat(result(price).body()).isEqualTo(3);
    assertThat(log).hasSize(2);
  }

  @Test
  void aCallIsRetriedWithTheDefaults() {
    // example: run
    Future<String> value = retry.run(() -> fetch());
    Future<String> saved = value.compose(retry.wrap(this::save));
    // end
    assertThat(result(finish(saved))).isEqualTo("saved ok");
    assertThat(calls).containsExactly(0L, 500L, 1500L, 1500L);
  }

  @Test
  void aPolicyIsBuiltInCodeOrReadFromJson() {
    // example: policy
    RetryPolicy policy =
        RetryPolicy.defaults()
            .withAttempts(5)
            .withBackoff(
                Backoff.exponential(ofMillis(100), 2, ofSeconds(5)).withJitter(Jitter.FULL))
            .retryIf(Conditions.isTransient())
            .withAttemptTimeout(ofSeconds(2))
            .withDeadline(ofSeconds(30));

    Retry careful = Retry.create(vertx, policy);
    Retry patient = careful.with(p -> p.withAttempts(20)); // a changed copy
    // end
    error = new ConnectException("refused");
    assertThat(result(finish(patient.withClock(clock).run(this::fetch)))).isEqualTo("ok");
    RetryPolicy read = RetryPolicy.fromJson(Pages.json("guide.md", 0));
    assertThat(List.of(read.maxAttempts(), read.backoff(), read.attemptTimeout(), read.deadline()))
        .containsExactly(
            policy.maxAttempts(), policy.backoff(), policy.attemptTimeout(), policy.deadline());
  }

  private void lookUp(Consumer<String> onValue, Consumer<Throwable> onError) {
    fetch().onComplete(onValue::accept, onError::accept);
  }

  private CompletionStage<String> fetchStage() {
    return fetch().toCompletionStage();
  }

  @Test
  void otherStylesOfCodeAreAdapted(@TempDir Path directory) throws IOException {
    Path file = Files.writeString(directory.resolve("file"), "text");
    String text = "7";
    // example: adapters
    Future<String> a = retry.run(Operation.ofCallback(p -> lookUp(p::complete, p::fail)));
    Future<String> b = retry.run(Operation.ofStage(() -> fetchStage()));
    Future<Integer> c = retry.run(Operation.ofSync(() -> Integer.parseInt(text)));
    Future<String> d = retry.run(Operation.ofBlocking(() -> Files.readString(file)));
    // end
    assertThat(result(finish(Future.all(a, b, c, d))).list())
        .containsExactly("ok", "ok", 7, "text");
  }

  @Test
  void aHookMayEndTheTask() {
    // example: hooks
    Future<String> value =
        retry.run(
            Operation.of(() -> fetch())
                .retryIfResult(String::isEmpty)
                .onError(
                    (error, recovery) -> {
                      if (error instanceof IOException) {
                        recovery.done("a default");
                      }
                    }));
    // end
    assertThat(result(value)).isEqualTo("a default");
  }

  @Test
  void anAttemptSetsItsOwnTimeout() {
    failures = 0;
    // example: attempt
    Future<String> value =
        retry.run(
            attempt -> {
              attempt.timeout(ofSeconds(attempt.number())); // 1 s, then 2 s, and so on
              attempt.onCancel(() -> log.add("gave up on " + attempt.number()));
              return slowFetch();
            });
    // end
    assertThat(result(finish(value))).isEqualTo("ok");
    assertThat(log).containsExactly("gave up on 1", "gave up on 2");
  }

  private Future<String> slowFetch() {
    return Future.future(done -> clock.schedule(2500, () -> done.complete("ok")));
  }

  @Test
  void aSignalAborts() {
    // example: signal
    Promise<String> signal = Promise.promise();
    Future<String> value = retry.run(() -> fetch(), new TaskOptions().setSignal(signal));

    signal.complete("the user left");
    // end
    assertThat(failure(value, TaskAbortedException.class).reason()).isEqualTo("the user left");
  }

  @Test
  void aMessageAborts() {
    // example: bus
    Future<String> value =
        retry.run(() -> fetch(), new TaskOptions().setId("order-42").setGroup("tenant-7"));

    vertx.eventBus().publish(Retry.ABORT_ADDRESS, "order-42");
    vertx.eventBus().publish(Retry.ABORT_ADDRESS, JsonObject.of("group", "tenant-7"));
    // end
    assertThat(failure(value, TaskAbortedException.class).taskId()).isEqualTo("order-42");
  }

  @Test
  void aTaskAbortsItsRun() {
    // example: task-run
    Task task = retry.pick();
    Future<String> value = task.run(() -> fetch());

    task.abort("no longer needed");
    // end
    assertThat(failure(value, TaskAbortedException.class).reason()).isEqualTo("no longer needed");
  }

  // example: by-hand
  Future<String> load() {
    Task task = retry.pick();
    return load(task).andThen(done -> task.close());
  }

  Future<String> load(Task task) {
    return fetch()
        .recover(
            error ->
                task.shouldRetry(error)
                    ? task.timeout().compose(waited -> load(task))
                    : Future.failedFuture(error));
  }

  // end

  @Test
  void aTaskIsDrivenByHand() {
    retry = retry.withListener(events);
    assertThat(result(finish(load()))).isEqualTo("ok");
    assertThat(events.lines).last().isEqualTo("SUCCEEDED #3 @1500");
  }

  // example: loop
  String loadAndWait() {
    try (Task task = retry.pick()) {
      while (true) {
        try {
          return fetch().await();
        } catch (Exception error) {
          if (!task.shouldRetry(error)) {
            throw error;
          }
          task.timeout().await();
        }
      }
    }
  }

  // end

  @Test
  void aPlainThreadLoops() {
    retry = with(DEFAULTS.withBackoff(Backoff.none()));
    assertThat(loadAndWait()).isEqualTo("ok");
    assertThat(calls).hasSize(3);
  }

  // example: annotation
  interface Store {
    @Retryable(times = 3, delay = 50, retryOn = IOException.class)
    Future<String> save(String value);
  }

  // end

  @Test
  void aProxyRetries() {
    Store plainStore = this::save;
    // example: proxy
    Store store = RetryProxy.create(retry, Store.class, plainStore);
    // end
    assertThat(result(finish(store.save("tea")))).isEqualTo("saved tea");
    assertThat(calls).containsExactly(0L, 50L, 150L);
  }

  @Test
  void moreBackoffs() {
    // example: backoffs
    Backoff steady = Backoff.linear(ofSeconds(1), ofSeconds(10)); // 1 s, 2 s, 3 s and so on
    Backoff listed = Backoff.schedule(ofSeconds(5), ofMinutes(5), ofHours(1)); // the last repeats
    Backoff spread = Backoff.decorrelated(ofMillis(100), ofSeconds(10));
    // end
    assertThat(List.of(steady.delay(3, boom), listed.delay(9, boom)))
        .containsExactly(ofSeconds(3), ofHours(1));
    assertThat(spread.delay(1, boom)).isBetween(ofMillis(100), ofMillis(300));
  }

  @Test
  void aSocketThatComesTooLateIsClosed() {
    Promise<Void> closed = Promise.promise();
    String host = Servers.HOST;
    int port =
        result(
                vertx
                    .createNetServer()
                    .connectHandler(peer -> peer.closeHandler(closed::complete))
                    .listen(0, host))
            .actualPort();
    NetClient client = vertx.createNetClient();
    Promise<Void> signal = Promise.promise();
    retry = retry.withTaskDefaults(new TaskOptions().setSignal(signal));
    Future<NetSocket> task =
        Caller.on(
            Caller.EVENT_LOOP.deploy(vertx),
            () -> {
              // example: discard
              Future<NetSocket> socket =
                  retry
                      .with(p -> p.withAttemptTimeout(ofSeconds(2)))
                      .run(
                          Operation.of(() -> client.connect(port, host))
                              .onDiscard(NetSocket::close));
              // end
              signal.complete();
              return socket;
            });
    failure(task, TaskAbortedException.class);
    result(closed.future());
    client.close();
  }

  @Test
  void aSlowCallIsHedged() {
    retry = retry.withListener(events);
    // example: hedge
    Future<String> value = retry.with(p -> p.withHedging(ofMillis(50))).run(() -> slowFetch());
    // end
    Await.settled(finish(value));
    assertThat(events.lines).startsWith("hedge #2 @50");
  }

  @Test
  void aChildEndsWithItsParent() {
    failures = Integer.MAX_VALUE;
    Retry outer = with(DEFAULTS.withDeadline(ofSeconds(1)));
    // example: nested
    Future<String> value =
        outer.run(attempt -> retry.run(() -> fetch(), new TaskOptions().setParent(attempt)));
    // end
    failure(finish(value), DeadlineExceededException.class);
    assertThat(calls).containsExactly(0L, 500L);
  }
}
