package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.support.Await;
import io.vertxretry.support.Servers;
import io.vertxretry.support.Store;
import java.math.BigDecimal;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** What a job keeps, and what an operator can do with it, when it is in a database. */
@ParameterizedClass
@EnumSource(
    value = Store.class,
    names = {"SQLITE", "POSTGRES"})
class StoredJobTest extends ServiceRig {
  private static final JsonObject HOURLY = json("{'attempts': 3, 'delay': '30m'}");

  @Parameter Store store;

  @Override
  Store store() {
    return store;
  }

  private static JsonObject allowing(Servers server) {
    return JsonObject.of("allowedHosts", Servers.HOST + ":" + server.port);
  }

  private void awaitErrors(String id, int count) {
    eventually(() -> result(client.status(id)).errors().size() == count);
  }

  /** Changes the stored jobs while no verticle has them. */
  private void meanwhile(String deployment, String assignments) {
    result(vertx.undeploy(deployment));
    Store.sql(location(), "UPDATE vertx_retry_jobs SET " + assignments);
  }

  @Test
  void aJobGoesOnAfterAnUndeployAndItsCallerFollowsIt() {
    String first = deploy(json("{'deadLetterAddress': 'dead'}"));
    Queue<Message<JsonObject>> dead = inbox("dead");
    Queue<Message<JsonObject>> target = inbox("t");
    Future<JobStatus> followed =
        client.run(Job.eventBus("t", json("{'n': 1}")).withHeader("h", "v").withPolicy(QUICK));
    next(target).fail(500, "one");
    next(target);
    Future<JsonObject> plain =
        call("run", Job.eventBus("u", 1).withId("plain").withPolicy(HOURLY).toJson());
    eventually(() -> Await.settled(client.status("plain")).succeeded());

    result(vertx.undeploy(first));
    assertThat(failure(plain, ReplyException.class))
        .hasMessageContaining("\"plain\"")
        .extracting(ReplyException::failureCode)
        .isEqualTo(503);
    deploy(new JsonObject());
    Message<JsonObject> again = next(target);
    assertThat(again.body().encode() + again.headers().get("h")).isEqualTo("{\"n\":1}v");
    again.reply("saved");
    assertThat(result(followed))
        .extracting(JobStatus::attempts, JobStatus::errors, JobStatus::result)
        .containsExactly(2, List.of("RECIPIENT_FAILURE 500: one"), "saved");
    assertThat(dead).isEmpty();
  }

  @Test
  void aLongWaitIsLeftToTheStoreWhereAnAbortCountsEachJobOnce() {
    String deployment = deploy(new JsonObject());
    deploy(new JsonObject());
    Queue<Message<JsonObject>> done = inbox("done");
    result(
        Future.all(
            IntStream.range(0, 450)
                .mapToObj(
                    i ->
                        client.submit(
                            Job.eventBus("nobody", i)
                                .withId("j" + i)
                                .withGroup("g")
                                .withNotify("done")
                                .withPolicy(HOURLY)))
                .toList()));
    awaitErrors("j0", 1);
    assertThat(result(client.abort("j0", "one"))).isOne();
    assertThat(result(client.status("j0")).failure()).hasMessage("aborted: one");
    assertThat(result(client.abortGroup("g"))).isEqualTo(449);
    assertThat(result(client.list(json("{'state': 'running'}"))).jobs()).isEmpty();
    result(vertx.undeploy(deployment));
    eventually(() -> done.size() >= 450);
    assertThat(done).map(message -> message.body().getString("id")).doesNotHaveDuplicates();
  }

  @Test
  void aStoredWaitAndDeadlineHold() {
    String deployment = deploy(new JsonObject());
    for (String id : List.of("waits", "due", "late")) {
      result(client.submit(Job.eventBus("t", id).withId(id).withPolicy(HOURLY)));
      awaitErrors(id, 1);
    }
    meanwhile(
        deployment,
        "due_at = 1, ready_at = 1, deadline_at = CASE id WHEN 'late' THEN 2 ELSE deadline_at END WHERE id <> 'waits'");
    List<Object> called = new CopyOnWriteArrayList<>();
    vertx.eventBus().consumer("t", message -> message.reply(called.add(message.body())));
    deploy(new JsonObject());
    assertThat(ending("due").attempts()).isEqualTo(2);
    assertThat(ending("late").failure().code()).isEqualTo(JobException.Code.DEADLINE);
    assertThat(called).containsExactly("due");
  }

  @Test
  void aStoredJobIsCheckedAgainstTodaysConfigAndFailsAlone() {
    String deployment =
        deploy(JsonObject.of("policies", JsonObject.of("gone", HOURLY, "shrunk", HOURLY)));
    Map<String, Job> jobs =
        Map.of(
            "barred",
            Job.eventBus("old", 1).withPolicy(HOURLY),
            "orphan",
            Job.eventBus("t", 1).withPolicy("gone"),
            "spent",
            Job.eventBus("t", 1).withPolicy("shrunk"),
            "torn",
            Job.eventBus("t", 1).withPolicy(HOURLY),
            "poison",
            Job.eventBus("t", 1).withPolicy(HOURLY),
            "fine",
            Job.eventBus("t", 1).withPolicy(HOURLY));
    jobs.forEach((id, job) -> awaitErrors(result(client.submit(job.withId(id))), 1));
    meanwhile(
        deployment,
        "due_at = 1, ready_at = 1, takeovers = CASE id WHEN 'poison' THEN 10 ELSE 9 END");
    Store.sql(
        location(),
        "UPDATE "
            + (store == Store.SQLITE ? "vertx_retry_bodies" : "vertx_retry_jobs")
            + " SET job = '{\"s3cret' WHERE serial = (SELECT serial FROM vertx_retry_jobs WHERE id = 'torn')");
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    deploy(json("{'allowedAddresses': 't', 'policies': {'shrunk': {'attempts': 1}}}"));

    assertThat(ending("fine").result()).isEqualTo("ok");
    assertThat(ending("barred").failure()).hasMessageContaining("allowedAddresses");
    assertThat(ending("orphan").failure()).hasMessageContaining("\"gone\"");
    assertThat(ending("spent").failure()).hasMessageStartingWith("gave up after 1 attempt");
    assertThat(ending("torn").failure()).hasMessage("the stored job cannot be read");
    assertThat(ending("poison").failure()).hasMessageContaining("10 times");
  }

  @Test
  void anUndeployWaitsForAPostsAnswerAndNeverSendsItTwice() {
    CompletableFuture<HttpServerRequest> slow = new CompletableFuture<>();
    Servers server =
        Servers.start(
            vertx,
            slow::complete,
            Servers.Fault.STALL_BEFORE_HEADERS,
            Servers.Fault.STALL_BEFORE_HEADERS,
            status(200));
    String deployment = deploy(allowing(server).put("drainTimeout", "2s"));
    Job post = Job.http(HttpMethod.POST, server.url("/"), "body");
    for (Job job :
        List.of(
            post.withId("answered"),
            post.withId("unanswered"),
            post.withId("harmless").withIdempotent())) {
      int before = server.seen.size();
      result(client.submit(job));
      eventually(() -> server.seen.size() > before);
    }
    Future<Void> undeployed = vertx.undeploy(deployment);
    eventually(() -> Await.settled(client.status("answered")).failed());
    slow.join().response().end();
    result(undeployed);

    deploy(allowing(server));
    assertThat(ending("answered").state()).isEqualTo(JobStatus.State.SUCCEEDED);
    assertThat(ending("unanswered").failure()).hasMessageContaining("the outcome is unknown");
    assertThat(ending("harmless").state()).isEqualTo(JobStatus.State.SUCCEEDED);
    assertThat(server.seen).hasSize(4);
  }

  @Test
  void closingVertxHandsItsJobsOver() {
    Vertx other = Vertx.vertx();
    other.eventBus().consumer("t", unanswered -> {});
    result(
        other.deployVerticle(
            new RetryVerticle(), new DeploymentOptions().setConfig(withStore(new JsonObject()))));
    result(RetryClient.create(other).submit(Job.eventBus("t", 1).withId("a")));
    result(other.close());
    assertThat(
            Store.sql(
                location(),
                "SELECT id FROM vertx_retry_jobs WHERE state = 'running' AND owner IS NULL AND takeovers = 0"))
        .containsExactly("a");
  }

  @Test
  void aNodeThatSharesOnlyTheStoreAbortsAJobAndItsOwnerLearnsOfIt() {
    deploy(new JsonObject());
    Queue<Message<JsonObject>> target = inbox("t");
    Queue<Message<JsonObject>> done = inbox("done");
    Future<JobStatus> run = client.run(Job.eventBus("t", 1).withId("a").withNotify("done"));
    next(target);
    Vertx other = Vertx.vertx();
    try {
      result(
          other.deployVerticle(
              new RetryVerticle(), new DeploymentOptions().setConfig(withStore(new JsonObject()))));
      refusal(RetryClient.create(other).submit(Job.eventBus("t", 1).withId("a")), 409);
      assertThat(result(RetryClient.create(other).abort("a", "from afar"))).isOne();
      assertThat(result(client.status("a")).state()).isEqualTo(JobStatus.State.ABORTED);
      assertThat(refusal(run, 499)).hasMessage("aborted: from afar");
      assertThat(next(done).body().getString("state")).isEqualTo("aborted");
    } finally {
      result(other.close());
    }
  }

  @Test
  void operatorsListJobsByPageAndRedriveThoseThatFailed() {
    deploy(json("{'maxJobs': 5}"));
    for (int i = 0; i < 5; i++) {
      refusal(
          client.run(
              Job.eventBus("t", i)
                  .withId("j" + i)
                  .withGroup(i % 2 == 0 ? "even" : "odd")
                  .withPolicy(QUICK)),
          502);
    }
    JobPage first = result(client.list(json("{'state': 'failed', 'group': 'even', 'limit': 2}")));
    JobPage last =
        result(client.list(json("{'group': 'even', 'limit': 1}").put("after", first.next())));
    assertThat(Stream.concat(first.jobs().stream(), last.jobs().stream()))
        .map(JobStatus::id)
        .containsExactly("j0", "j2", "j4");
    assertThat(last.next()).isNull();

    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    assertThat(result(client.redrive("j2"))).isEqualTo("j2");
    assertThat(ending("j2"))
        .extracting(JobStatus::attempts, JobStatus::errors, JobStatus::result)
        .containsExactly(1, List.of(), "ok");
    assertThat(result(client.list(json("{'state': 'succeeded'}"))).jobs())
        .singleElement()
        .extracting(JobStatus::result)
        .isNull();
    refusal(client.redrive("j2"), 409);
    refusal(client.redrive("nobody"), 404);
    for (String bad : List.of("{'limit': 1001}", "{'state': 'dead'}", "{'after': '1 OR 1'}")) {
      refusal(client.list(json(bad)), 400);
    }
    refusal(client.run(Job.eventBus("vertx.retry.admin", new JsonObject())), 403);
    assertThat(failure(call("list", new JsonObject())))
        .hasMessageContaining("run, submit, submitIfAbsent or status");
  }

  @Test
  void aBacklogIsWorkedOffWithinMaxPerTargetAndHoldsUpNoOtherHost() {
    Promise<Void> open = Promise.promise();
    AtomicInteger inFlight = new AtomicInteger();
    AtomicInteger most = new AtomicInteger();
    Servers slow =
        Servers.start(
            vertx,
            request -> {
              most.accumulateAndGet(inFlight.incrementAndGet(), Math::max);
              open.future()
                  .onSuccess(
                      opened -> {
                        inFlight.decrementAndGet();
                        request.response().end();
                      });
            });
    Servers quick = Servers.start(vertx, status(200));
    deploy(
        JsonObject.of(
            "maxPerTarget",
            3,
            "allowedHosts",
            Servers.HOST + ":" + slow.port + "," + Servers.HOST + ":" + quick.port));
    result(
        Future.all(
            IntStream.range(0, 200)
                .mapToObj(i -> client.submit(Job.http(HttpMethod.POST, slow.url("/" + i))))
                .toList()));
    assertThat(ending(result(client.submit(Job.http(HttpMethod.POST, quick.url("/"))))).state())
        .isEqualTo(JobStatus.State.SUCCEEDED);
    eventually(() -> slow.seen.size() == 3);
    open.complete();
    eventually(
        () ->
            result(client.list(json("{'state': 'succeeded', 'limit': 1000}"))).jobs().size()
                == 201);
    assertThat(slow.seen).map(Servers.Seen::uri).hasSize(200).doesNotHaveDuplicates();
    assertThat(most).hasValue(3);
  }

  @Test
  void aJobInLineForABusyHostEndsAtItsDeadline() {
    Servers silent = Servers.start(vertx, request -> {});
    Queue<Message<JsonObject>> dead = inbox("dead");
    deploy(allowing(silent).put("maxPerTarget", 1).put("deadLetterAddress", "dead"));
    Job job = Job.http(HttpMethod.GET, silent.url("/"));
    for (int i = 0; i < 10; i++) {
      result(client.submit(job.withPolicy(json("{'attemptTimeout': '30m'}"))));
    }
    Job hasty = job.withPolicy(json("{'deadline': 300}"));
    result(Future.all(IntStream.range(0, 450).mapToObj(i -> client.submit(hasty)).toList()));
    eventually(() -> dead.size() == 450);
    assertThat(dead)
        .allSatisfy(
            letter -> {
              assertThat(letter.body().getInteger("code")).isEqualTo(504);
              assertThat(letter.body().getInteger("attempts")).isZero();
              assertThat(letter.body().getJsonObject("job")).isEqualTo(hasty.toJson());
            });
    assertThat(result(client.list(json("{'state': 'running'}"))).jobs()).hasSize(10);
    assertThat(silent.seen).hasSize(1);
  }

  @Test
  void aHedgedJobResumesWithTheAttemptsThatAreOver() {
    String deployment = deploy(new JsonObject());
    Queue<Message<JsonObject>> target = inbox("t");
    result(
        client.submit(
            Job.eventBus("t", 1)
                .withId("a")
                .withPolicy(json("{'hedgingDelay': 5, 'attempts': 3, 'delay': 1}"))));
    eventually(() -> target.size() == 3);
    target.clear();
    result(vertx.undeploy(deployment));
    deploy(new JsonObject());
    for (int i = 0; i < 3; i++) {
      next(target).fail(500, "no");
    }
    assertThat(ending("a").failure()).hasMessageStartingWith("gave up after 3 attempts");
    assertThat(target).isEmpty();
  }

  @Test
  void eachBackoffGoesOnFromWhereItWas() {
    String deployment = deploy(new JsonObject());
    result(
        client.submit(
            Job.eventBus("t", 1).withId("listed").withPolicy(json("{'delays': ['10m', '7m']}"))));
    result(
        client.submit(
            Job.eventBus("t", 1)
                .withId("drawn")
                .withPolicy(
                    json("{'jitter': 'decorrelated', 'minDelay': '6s', 'maxDelay': '50m'}"))));
    awaitErrors("listed", 1);
    awaitErrors("drawn", 1);
    // From so long a last wait, any draw under the cap is next to impossible.
    meanwhile(deployment, "due_at = 1, ready_at = 1, last_wait = 1000000000000");
    Queue<Message<JsonObject>> told = inbox("events");
    deploy(json("{'eventsAddress': 'events'}"));
    eventually(() -> told.size() == 4);
    assertThat(told)
        .map(Message::body)
        .filteredOn(event -> event.containsKey("waitMs"))
        .map(event -> event.getString("id") + " " + event.getLong("waitMs"))
        .containsExactlyInAnyOrder("listed 420000", "drawn 3000000");
  }

  @Test
  void aLargeJobRunsThoughTheNodeIsNeverIdle() {
    Servers server = Servers.start(vertx, Servers.status(200));
    deploy(allowing(server).put("maxMemoryBytes", 1 << 20));
    client.run(Job.eventBus("nobody", 1).withId("held").withPolicy(HOURLY));
    eventually(() -> Await.settled(client.status("held")).succeeded());
    result(
        client.submit(
            Job.http(HttpMethod.PUT, server.url("/"), "x".repeat(200_000)).withId("large")));
    assertThat(ending("large").state()).isEqualTo(JobStatus.State.SUCCEEDED);
  }

  @Test
  void aBodyComesOutOfTheStoreAsItWentIn() {
    Servers server = Servers.start(vertx, Servers.status(503), Servers.status(200));
    String deployment = deploy(allowing(server));
    JsonObject prices =
        JsonObject.of(
            "a",
            new BigDecimal("10.50"),
            "b",
            new BigDecimal("12345678.123456789012345678"),
            "c",
            0.1,
            "d",
            1e21,
            "e",
            1.1f);
    result(
        client.submit(
            Job.http(HttpMethod.PUT, server.url("/"), prices).withId("http").withPolicy(HOURLY)));
    awaitErrors("http", 1);
    List<Object> bodies = List.of(1, 2L, (short) 3, (byte) 4, 5.5f, 6.0, true, "8");
    for (Object body : bodies) {
      result(client.submit(Job.eventBus("t", body).withId("j" + body).withPolicy(HOURLY)));
      awaitErrors("j" + body, 1);
    }
    meanwhile(deployment, "due_at = 1, ready_at = 1");
    List<Object> heard = new CopyOnWriteArrayList<>();
    vertx.eventBus().consumer("t", message -> message.reply(heard.add(message.body())));
    deploy(allowing(server));
    ending("http");
    assertThat(server.seen)
        .map(Servers.Seen::body)
        .containsExactly(prices.toBuffer(), prices.toBuffer());
    eventually(() -> heard.size() == bodies.size());
    assertThat(heard).hasSameElementsAs(bodies);
  }

  @Test
  void anAttemptThatWasLeftUnansweredIsCountedOnce() {
    Servers server = Servers.start(vertx, request -> {});
    deploy(allowing(server));
    result(
        client.submit(
            Job.http(HttpMethod.GET, server.url("/"))
                .withId("j")
                .withPolicy(HOURLY.copy().put("attemptTimeout", 300))));
    eventually(() -> !result(client.list(new JsonObject())).jobs().get(0).errors().isEmpty());
    assertThat(result(client.list(new JsonObject())).jobs())
        .map(JobStatus::attempts)
        .containsExactly(1);
  }

  @Test
  void aJobCannotListAnotherServicesJobs() {
    deploy(new JsonObject());
    deploy(JsonObject.of("address", "billing"));
    assertThat(
            failure(
                client.run(
                    Job.eventBus("billing.admin", new JsonObject()).withHeader("action", "list"))))
        .hasMessageContaining("403: an admin address is no target for a job");
    vertx.eventBus().consumer("users.admin", message -> message.reply("mine"));
    assertThat(result(client.run(Job.eventBus("users.admin", 1))).result()).isEqualTo("mine");
  }

  @Test
  void aJsonBodyIsAsItWasGivenWhereverItsJobIsRead() {
    Servers server = Servers.start(vertx, status(400));
    Queue<Message<JsonObject>> dead = inbox("dead");
    deploy(allowing(server).put("deadLetterAddress", "dead"));
    JsonObject body = json("{'a': [1, {'b': null}], 'c': '\u00e9'}");
    JsonObject given = body.copy();
    Job job = Job.http(HttpMethod.POST, server.url("/"), body).withId("a").withHeader("h", "v");
    body.getJsonArray("a").add(2);
    job.toJson().getJsonObject("http").getJsonObject("body").put("d", 3);
    refusal(client.run(job), 502);
    assertThat(server.seen.get(0).body()).isEqualTo(given.toBuffer());
    // The last is what a cluster carries.
    assertThat(
            List.of(
                result(client.job("a")).toJson(),
                next(dead).body().getJsonObject("job"),
                job.toMessage().toBuffer().toJsonObject()))
        .containsOnly(job.toJson());
    assertThat(job.toJson().getJsonObject("http").getJsonObject("body")).isEqualTo(given);
  }
}
