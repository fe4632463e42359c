package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.hazelcast.config.Config;
import io.vertx.core.Completable;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.json.JsonObject;
import io.vertx.core.spi.cluster.ClusterManager;
import io.vertx.core.spi.cluster.RegistrationInfo;
import io.vertx.spi.cluster.hazelcast.HazelcastClusterManager;
import io.vertxretry.Retry;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Slow;
import io.vertxretry.support.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

@Slow
class ClusterTest extends ProcessRig {
  private static final Job ENDLESS =
      Job.eventBus("nobody", 1).withPolicy(JsonObject.of("attempts", "unlimited", "delay", "1s"));

  /** The 15 s in which Hazelcast drops a silent node, and one reply timeout with time to spare. */
  private static final long DROP_MILLIS = 20_000;

  private final String name = "test-" + UUID.randomUUID();
  private final int seedPort = Servers.closedPort();
  private final List<Vertx> nodes = new ArrayList<>();

  private Vertx join() {
    return join(HazelcastClusterManager::new);
  }

  private Vertx join(Function<Config, ClusterManager> manager) {
    Vertx node =
        result(
            ClusterNode.join(
                name, nodes.isEmpty() ? seedPort : Servers.closedPort(), seedPort, manager));
    nodes.add(0, node);
    return node;
  }

  private NodeProcess joinAsProcess(JsonObject config) {
    List<String> cluster = List.of(name, "" + Servers.closedPort(), "" + seedPort);
    return launch(
            config, new NodeProcess.Command(NodeProcess.Command.PLAIN.options(), Map.of(), cluster))
        .awaitServing();
  }

  @AfterEach
  void leave() {
    killProcesses();
    nodes.forEach(node -> result(node.close()));
  }

  private static List<Future<String>> hang(Retry retry, int count, String id) {
    return Stream.generate(
            () ->
                retry.run(
                    () -> Promise.<String>promise().future(),
                    new TaskOptions().setId(id).setGroup("g" + id)))
        .limit(count)
        .toList();
  }

  private static int abort(Vertx from, Object order) {
    return result(from.eventBus().<JsonObject>request(Retry.ABORT_ADDRESS, order))
        .body()
        .getInteger("aborted");
  }

  @Test
  void twoNodesActAsOne() {
    Vertx a = join();
    Vertx b = join();
    Retry onA = Retry.create(a);
    Retry onB = Retry.create(b);
    result(Future.all(onA.ready(), onB.ready()));
    // Until both registrations have spread.
    for (Vertx from : nodes) {
      eventually(
          () -> {
            List<Future<String>> probes = hang(from == a ? onB : onA, 1, "probe");
            return abort(from, "probe") > 0 && failure(probes.get(0)) != null;
          });
    }

    List<Consumer<Object>> ways =
        List.of(
            order -> b.eventBus().publish(Retry.ABORT_ADDRESS, order),
            order -> b.eventBus().send(Retry.ABORT_ADDRESS, order),
            order -> assertThat(abort(b, order)).isEqualTo(5));
    int round = 0;
    for (Consumer<Object> way : ways) {

      for (int i = 0; i < 4; i++) {
        String id = "t" + round++;
        List<Future<String>> tasks =
            Stream.concat(hang(onA, 3, id).stream(), hang(onB, 2, id).stream()).toList();
        way.accept(i < 2 ? id : JsonObject.of("group", "g" + id));
        tasks.forEach(task -> failure(task, TaskAbortedException.class));
      }
    }

    // A node that runs no tasks has its requests go to the others in turn.
    Vertx outsider = join();
    for (int i = 0; i < 2; i++) {
      List<Future<String>> tasks =
          Stream.concat(hang(onA, 3, "far").stream(), hang(onB, 2, "far").stream()).toList();
      assertThat(abort(outsider, "far")).isEqualTo(tasks.size());
    }
    assertThat(
            failure(b.eventBus().request(Retry.ABORT_ADDRESS, 7), ReplyException.class)
                .failureCode())
        .isEqualTo(400);

    result(a.deployVerticle(new RetryVerticle()));
    result(b.deployVerticle(new RetryVerticle()));
    List<RetryClient> clients = List.of(RetryClient.create(a), RetryClient.create(b));
    result(clients.get(0).submit(ENDLESS.withId("job")));
    for (int i = 0; i < 4; i++) {
      assertThat(result(clients.get(i / 2).status("job")).state())
          .isEqualTo(JobStatus.State.RUNNING);
      refusal(clients.get(i / 2).submit(ENDLESS.withId("job")), 409);
    }
    assertThat(result(clients.get(1).abort("job"))).isEqualTo(1);
    clients.forEach(
        client ->
            eventually(() -> result(client.status("job")).state() == JobStatus.State.ABORTED));

    b.eventBus().consumer("echo", message -> message.reply(message.body()));
    List<Future<JobStatus>> rivals =
        IntStream.range(0, 20)
            .mapToObj(i -> clients.get(i % 2).submit(ENDLESS.withId("job")).<JobStatus>mapEmpty())
            .toList();
    assertThat(rivals).filteredOn(rival -> Await.settled(rival).succeeded()).hasSize(1);
    assertThat(result(clients.get(0).run(Job.eventBus("echo", JsonObject.of("n", 1)))).result())
        .isEqualTo(JsonObject.of("n", 1));
  }

  @Test
  void aKilledNodesJobsDoNotStayRunningAndCallersGetAnAnswer() {
    Vertx survivor = join();
    RetryClient client = RetryClient.create(survivor).withReplyTimeout(ofMinutes(2));
    RetryClient hasty = client.withReplyTimeout(ofSeconds(1));
    try (NodeProcess other = joinAsProcess(new JsonObject())) {
      eventually(() -> Await.settled(client.status("lost")).cause() instanceof JobException);
      Future<JobStatus> lost = client.run(ENDLESS.withId("lost"));
      eventually(() -> Await.settled(client.status("lost")).succeeded());
      result(survivor.deployVerticle(new RetryVerticle()));
      List<Future<String>> local = hang(Retry.create(survivor), 1, "local");

      other.jvm.kill();
      long killed = System.nanoTime();
      List<Future<Integer>> aborts = Stream.generate(() -> client.abort("local")).limit(4).toList();
      assertThat(aborts).map(abort -> result(abort)).containsExactly(1, 0, 0, 0);
      failure(local.get(0), TaskAbortedException.class);
      long aborted = System.nanoTime();
      eventually(
          () ->
              Await.settled(hasty.status("lost")).cause() instanceof JobException gone
                  && gone.code() == JobException.Code.UNKNOWN_ID);
      long lapsed = System.nanoTime();
      refusal(lost, 404);
      System.out.printf(
          "After the kill: abort answered in %d ms, status 404 in %d ms, run failed in %d ms%n",
          (aborted - killed) / 1_000_000,
          (lapsed - killed) / 1_000_000,
          (System.nanoTime() - killed) / 1_000_000);
      assertThat(result(client.submit(ENDLESS.withId("lost")))).isEqualTo("lost");
    }
  }

  @ParameterizedTest
  @MethodSource
  void runFollowsAStoredJobFromAKilledNodeToTheNext(Store kind) {
    JsonObject config = JsonObject.of("store", kind.create(directory));
    Vertx survivor = join();
    RetryClient client = RetryClient.create(survivor).withReplyTimeout(ofMinutes(2));
    NodeProcess other = joinAsProcess(config);
    eventually(() -> Await.settled(client.status("a")).cause() instanceof JobException);
    Future<JobStatus> run =
        client.run(
            Job.eventBus("later", 1)
                .withId("a")
                .withPolicy(JsonObject.of("attempts", "unlimited", "delay", "1s")));
    eventually(() -> Await.settled(client.status("a")).succeeded());
    other.jvm.kill();
    long killed = System.nanoTime();
    survivor.eventBus().consumer("later", message -> message.reply("done"));
    result(survivor.deployVerticle(new RetryVerticle(), new DeploymentOptions().setConfig(config)));
    assertThat(result(run).result()).isEqualTo("done");
    assertThat(millisSince(killed))
        .as("until another node has ended it")
        .isLessThan(DROP_MILLIS + Timings.USUAL.watch());
  }

  static Stream<Store> runFollowsAStoredJobFromAKilledNodeToTheNext() {
    return NodeProcess.LONG ? Stream.of(Store.SQLITE, Store.POSTGRES) : Stream.of(Store.SQLITE);
  }

  @Test
  void aNodeThatWakesFromAPauseStartsNoAttemptOfTheJobsThatItLost() {
    Vertx survivor = join();
    RetryClient client = RetryClient.create(survivor).withReplyTimeout(ofSeconds(2));
    NodeProcess paused = joinAsProcess(new JsonObject());
    List<String> ids = IntStream.range(0, 100).mapToObj(i -> "job" + i).toList();
    result(Future.all(ids.stream().map(id -> paused.submit(paused.probe(id, "4s"))).toList()));
    eventually(() -> paused.printed("probed by ").size() >= ids.size());
    result(survivor.deployVerticle(new RetryVerticle()));
    paused.jvm.pause();
    long pausedAt = System.nanoTime();
    List<String> attempts = paused.printed("probed by ");
    eventually(() -> Await.settled(client.submit(Job.eventBus("nobody", 1))).succeeded());
    assertThat(millisSince(pausedAt)).as("until a job is taken in").isLessThan(DROP_MILLIS);
    for (String id : ids) {
      eventually(
          () ->
              Await.settled(client.status(id)).cause() instanceof JobException gone
                  && gone.code() == JobException.Code.UNKNOWN_ID);
    }
    assertThat(millisSince(pausedAt))
        .as("until its jobs are unknown")
        .isLessThan(DROP_MILLIS + Timings.USUAL.lease());
    letLast(pausedAt, 30_000);
    paused.jvm.resume();
    eventually(
        () ->
            paused.jvm.output().contains("lost its lease")
                || !paused.printed("probed by ").equals(attempts));
    eventually(
        () ->
            Await.settled(
                    paused.submit(
                        Job.eventBus("probe", 1).withId("awake").withHeader("job", "awake")))
                .succeeded());
    assertThat(paused.printed("probed by job")).hasSameSizeAs(attempts);
  }

  @Test
  void aNodeThatHasNotYetRegisteredHearsItsOwnAborts() {
    result(Retry.create(join()).ready());
    Promise<Void> gate = Promise.promise();
    Vertx slow =
        join(
            config ->
                new HazelcastClusterManager(config) {
                  @Override
                  public void addRegistration(
                      String address, RegistrationInfo info, Completable<Void> done) {
                    gate.future().onComplete(open -> super.addRegistration(address, info, done));
                  }
                });
    Retry retry = Retry.create(slow);
    Future<String> published = hang(retry, 1, "published").get(0);
    Future<String> sent = hang(retry, 1, "sent").get(0);
    slow.eventBus().publish(Retry.ABORT_ADDRESS, "published").send(Retry.ABORT_ADDRESS, "sent");
    failure(published, TaskAbortedException.class);
    failure(sent, TaskAbortedException.class);
    assertThat(retry.ready().isComplete()).isFalse();
    gate.complete();
    result(retry.ready());
  }

  @Test
  void anInterceptorThatRefusesAbortsIsHeededWhereverTheyComeFrom() {
    Vertx guarded = join();
    Vertx other = join();
    Retry retry = Retry.create(guarded);
    result(Future.all(retry.ready(), Retry.create(other).ready()));
    eventually(() -> !hang(retry, 1, "probe").isEmpty() && abort(other, "probe") > 0);
    guarded
        .eventBus()
        .addInboundInterceptor(
            delivery -> {
              Message<?> message = delivery.message();
              if (message.address().equals(Retry.ABORT_ADDRESS)
                  && !message.headers().contains("pass")) {
                message.fail(403, "no pass");
              } else {
                delivery.next();
              }
            });
    Future<String> task = hang(retry, 1, "t").get(0);

    assertThat(failure(guarded.eventBus().request(Retry.ABORT_ADDRESS, "t"))).hasMessage("no pass");
    assertThat(abort(other, "t")).isZero();
    assertThat(task.isComplete()).isFalse();
    other.eventBus().send(Retry.ABORT_ADDRESS, "t", new DeliveryOptions().addHeader("pass", "yes"));
    failure(task, TaskAbortedException.class);
  }

  @Override
  Timings timings() {
    return Timings.USUAL;
  }
}
