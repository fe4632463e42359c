package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Store;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

@ParameterizedClass
@EnumSource(Store.class)
class BusJobTest extends ServiceRig {
  @Parameter Store store;

  @Override
  Store store() {
    return store;
  }

  @Test
  void runRetriesAndAnswersWithTheResult() {
    deploy(JsonObject.of("policies", JsonObject.of("default", QUICK)));
    Queue<Message<JsonObject>> target = inbox("orders");
    Future<JsonObject> reply =
        call(
            "run",
            json(
                "{'id': 'a', 'eventBus': {'address': 'orders', 'body': {'n': 1}, 'headers': {'action': 'save', 'v': 2}}}"));
    Message<JsonObject> first = next(target);
    first.body().put("n", "changed by the recipient");
    first.fail(500, "not now");
    Message<JsonObject> second = next(target);
    assertThat(second.body()).isEqualTo(json("{'n': 1}"));
    assertThat(second.headers().get("action") + second.headers().get("v")).isEqualTo("save2");
    eventually(
        () ->
            result(call("status", json("{'id': 'a'}")))
                .put("startedAt", "then")
                .equals(
                    json(
                        "{'id': 'a', 'target': 'orders', 'startedAt': 'then', 'state': 'running', 'attempts': 2, 'errors': ['RECIPIENT_FAILURE 500: not now']}")));

    assertThat(second.headers().get("vertx-retry-id") + second.headers().get("vertx-retry-attempt"))
        .isEqualTo("a2");
    second.reply(json("{'saved': true}"));
    assertThat(result(reply))
        .isEqualTo(
            json("{'id': 'a', 'state': 'succeeded', 'attempts': 2, 'result': {'saved': true}}"));
    assertThat(result(client.status("a")))
        .extracting(JobStatus::state, JobStatus::result, JobStatus::failure)
        .containsExactly(JobStatus.State.SUCCEEDED, json("{'saved': true}"), null);
  }

  @ParameterizedTest
  @CsvSource({"399, 3", "400, 1", "404, 1", "408, 3", "429, 3", "499, 1", "500, 3", "-1, 3"})
  void aClientsErrorIsNotRetried(int code, int attempts) {
    deploy(new JsonObject());
    vertx.eventBus().consumer("t", message -> message.fail(code, "no"));
    assertThat(refusal(client.run(Job.eventBus("t", null).withPolicy(QUICK)), 502))
        .hasMessageStartingWith("gave up after " + attempts);
  }

  @Test
  void noHandlersAndTimeoutsAreRetriedAndADeadlineEndsThem() {
    deploy(new JsonObject());
    assertThat(refusal(client.run(Job.eventBus("t", 1).withPolicy(QUICK)), 502))
        .hasMessageStartingWith("gave up after 3 attempts: NO_HANDLERS");
    inbox("t");
    assertThat(
            refusal(
                client.run(Job.eventBus("t", 1).withPolicy(QUICK.copy().put("attemptTimeout", 5))),
                502))
        .hasMessage("gave up after 3 attempts: Attempt 3 timed out after 5 ms");
    refusal(client.run(Job.eventBus("t", 1).withPolicy(json("{'deadline': 20}"))), 504);
  }

  @Test
  void everyJobHasADeadlineAndEveryAttemptATimeout() {
    RetryPolicy policy =
        ServiceConfig.read(new JsonObject()).policies().of(Fields.of(new JsonObject()), "default");
    assertThat(List.of(policy.deadline(), policy.attemptTimeout()))
        .containsExactly(ofHours(1), ofSeconds(30));
    deploy(json("{'maxDeadline': '50ms'}"));
    inbox("t");
    refusal(client.run(Job.eventBus("t", 1)), 504);
    assertThat(refusal(client.run(Job.eventBus("t", 1).withPolicy(json("{'deadline': 51}"))), 400))
        .hasMessageContaining("maxDeadline");
  }

  @Test
  void aSubmittedJobCanBeAbortedAtOnceAndIsNotADeadLetter() {
    deploy(json("{'deadLetterAddress': 'dead'}"));
    Queue<Message<JsonObject>> dead = inbox("dead");
    Queue<Message<JsonObject>> done = inbox("done");
    inbox("t");
    String id = result(client.submit(Job.eventBus("t", 1).withNotify("done")));
    refusal(client.submit(Job.eventBus("t", 1).withId(id)), 409);
    assertThat(result(client.abort(id, "changed my mind"))).isEqualTo(1);
    JobStatus status = JobStatus.fromJson(next(done).body());
    assertThat(status)
        .extracting(JobStatus::id, JobStatus::state)
        .containsExactly(id, JobStatus.State.ABORTED);
    assertThat(status.failure()).hasMessage("aborted: changed my mind");

    Future<JobStatus> again = client.run(Job.eventBus("t", 1).withId(id).withGroup("g"));
    eventually(() -> result(client.abortGroup("g", Protocol.SHUTTING_DOWN)) == 1);
    refusal(again, 499);
    refusal(client.status("unknown"), 404);
    assertThat(dead).isEmpty();
  }

  @Test
  void aJobThatFailsIsPublishedWholeWithItsErrorsAndNoSecret() {
    deploy(
        json(
            "{'deadLetterAddress': 'dead', 'eventsAddress': 'events', 'policies': {'twice': {'attempts': 2, 'delay': 3}}}"));
    Queue<Message<JsonObject>> dead = inbox("dead");
    Queue<Message<JsonObject>> published = inbox("events");
    vertx
        .eventBus()
        .consumer(
            "t",
            message ->
                message.fail(
                    500,
                    "bad token\n"
                        + message.headers().get("auth").substring(7)
                        + ", pin=12, at 10.0.12.1:1234"));
    Job job =
        Job.eventBus("t", json("{'n': 1}"))
            .withId("a")
            .withGroup("g")
            .withPolicy("twice")
            .withHeader("auth", "Bearer s3cret")
            .withHeader("pin", "12");
    assertThat(refusal(client.run(job), 502))
        .hasMessage(
            "gave up after 2 attempts: RECIPIENT_FAILURE 500: bad token\\u000a***, pin=***, at 10.0.12.1:1234");

    JsonObject letter = next(dead).body();
    assertThat(letter.remove("job")).isEqualTo(job.toJson());
    assertThat(letter).isEqualTo(result(call("status", json("{'id': 'a'}"))));
    assertThat(JobStatus.fromJson(letter).errors()).hasSize(2);
    List<JsonObject> told = Stream.generate(() -> next(published).body()).limit(4).toList();
    assertThat(told)
        .extracting(event -> event.getString("event") + " " + event.getValue("attempt"))
        .containsExactly("attemptFailed 1", "retryScheduled 1", "attemptFailed 2", "ended 2");
    assertThat(told.get(1).getMap())
        .containsEntry("waitMs", 3L)
        .containsEntry("group", "g")
        .containsEntry("policy", "twice")
        .containsKey("elapsedMs");
    assertThat(told.get(3).getString("outcome")).isEqualTo("exhausted");
    assertThat(letter.encode() + told).doesNotContain("s3cret");
  }

  @Test
  void withNoStoreAnUndeployAnswersAndDeadLettersEveryJobAndFreesItsId() {
    org.junit.jupiter.api.Assumptions.assumeTrue(store == Store.MEMORY);
    String deployment = deploy(json("{'deadLetterAddress': 'dead'}"));
    Queue<Message<JsonObject>> dead = inbox("dead");
    Queue<Message<JsonObject>> target = inbox("t");
    Future<JobStatus> run = client.run(Job.eventBus("t", 1).withId("a"));
    next(target);
    result(vertx.undeploy(deployment));
    refusal(run, 503);
    assertThat(next(dead).body().getString("state")).isEqualTo("aborted");

    deploy(new JsonObject());
    assertThat(result(client.status("a")).state()).isEqualTo(JobStatus.State.ABORTED);
    assertThat(result(client.submit(Job.eventBus("t", 1).withId("a")))).isEqualTo("a");
  }

  @Test
  void resultsOfAnyKindCrossAsJson() {
    deploy(json("{'maxBodyBytes': 16}"));
    List<Object> replies =
        Arrays.asList(
            "text", 7, true, null, JsonArray.of(1), Buffer.buffer("bytes"), "x".repeat(17));
    vertx.eventBus().<Integer>consumer("t", message -> message.reply(replies.get(message.body())));
    for (int i = 0; i < 5; i++) {
      assertThat(result(client.run(Job.eventBus("t", i))).result()).isEqualTo(replies.get(i));
    }
    assertThat(JsonArray.of(result(client.run(Job.eventBus("t", 5))).result()).getBuffer(0))
        .isEqualTo(replies.get(5));
    assertThat(result(client.run(Job.eventBus("t", 6).withId("large"))))
        .extracting(JobStatus::result, JobStatus::resultDropped)
        .containsExactly(null, true);
    assertThat(result(client.status("large")))
        .extracting(JobStatus::state, JobStatus::resultDropped)
        .containsExactly(JobStatus.State.SUCCEEDED, true);
  }

  @Test
  void aNamedPolicysBudgetIsKeptForEachTarget() {
    deploy(
        json(
            "{'policies': {'default': {'attempts': 50, 'delay': 0, 'budget': {'ratio': 0, 'minPerSecond': 1}}}}"));
    assertThat(refusal(client.run(Job.eventBus("dead", 1)), 502))
        .hasMessageContaining("after 11 attempts");
    assertThat(refusal(client.run(Job.eventBus("dead", 1)), 502))
        .hasMessageContaining("after 1 attempt");
    assertThat(refusal(client.run(Job.eventBus("other", 1)), 502))
        .hasMessageContaining("after 11 attempts");
  }

  @Test
  void theClientsWaitEndsWithItsTimeoutOrItsVerticle() {
    deploy(new JsonObject());
    inbox("t");
    assertThat(
            failure(
                    client.withReplyTimeout(ofMillis(20)).run(Job.eventBus("t", 1)),
                    ReplyException.class)
                .failureType())
        .isEqualTo(ReplyFailure.TIMEOUT);
    Context caller = Caller.EVENT_LOOP.deploy(vertx);
    Future<JobStatus> run = Caller.on(caller, () -> client.run(Job.eventBus("t", 1)));
    result(vertx.undeploy(caller.deploymentID()));
    failure(run, TaskAbortedException.class);
    assertThat(
            failure(RetryClient.create(vertx, "nobody").status("a"), ReplyException.class)
                .failureType())
        .isEqualTo(ReplyFailure.NO_HANDLERS);
  }

  @Test
  void theClientsReplyTimeoutCoversTheJob() {
    assertThat(RetryClient.usualTimeout(json("{'policy': {'deadline': '10m'}}")))
        .isBetween(ofMinutes(10).plusSeconds(1), ofMinutes(11));
    assertThat(RetryClient.usualTimeout(json("{'policy': 'named'}")))
        .isBetween(ofMinutes(60).plusSeconds(1), ofMinutes(61));
  }

  @Test
  void bytesAreRefusedRatherThanSentAsText() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Job.eventBus("t", new byte[1]))
        .withMessage("body must be a JSON value, but was of type byte[]");
  }

  @Test
  void onceAnAbortByIdHasAnsweredTheJobHasEndedAndItsIdIsFree() {
    deploy(new JsonObject());
    inbox("silent");
    Job job = Job.eventBus("silent", "x").withId("replaced");
    for (int round = 0; round < 200; round++) {
      Future<JobStatus> afterwards =
          client.submit(job).compose(id -> client.abort(id).compose(n -> client.status(id)));
      assertThat(result(afterwards).state()).isEqualTo(JobStatus.State.ABORTED);
    }
  }

  @Test
  void anAbortByIdOfATaskThatIsNoJobNeedsNoVerticle() {
    Future<String> task = retry.run(() -> never(), new TaskOptions().setId("plain"));
    assertThat(result(client.abort("plain", "enough"))).isEqualTo(1);
    assertThat(failure(task, TaskAbortedException.class).reason()).isEqualTo("enough");
  }

  @Test
  void whatAnInterceptorAddsToOneAttemptIsNotInTheNext() {
    deploy(new JsonObject());
    vertx
        .eventBus()
        .addOutboundInterceptor(
            delivery -> {
              if (delivery.message().address().equals("t")) {
                delivery.message().headers().add("trace", "1");
                ((JsonArray) delivery.body()).add("stamp");
              }
              delivery.next();
            });
    List<String> seen =
        failEachMessage(message -> message.headers().getAll("trace") + " " + message.body());
    refusal(
        client.run(Job.eventBus("t", new JsonArray()).withHeader("h", "v").withPolicy(QUICK)), 502);
    assertThat(seen).hasSize(3).containsOnly("[1] [\"stamp\"]");
  }

  @Test
  void starsInAHeaderAreHiddenOnceAndAnyTextSurvives() {
    deploy(new JsonObject());
    vertx.eventBus().consumer("t", message -> message.fail(500, "no *"));
    assertThat(
            refusal(
                client.run(Job.eventBus("t", 1).withHeader("h", "* ".repeat(20)).withPolicy(QUICK)),
                502))
        .hasMessageEndingWith(": no ***");
    String awkward = "a\u0000\ud800\ud83d\ude00";
    vertx.eventBus().consumer("echo", message -> message.reply(message.body()));
    result(client.run(Job.eventBus("echo", JsonObject.of(awkward, awkward)).withId(awkward)));
    assertThat(result(client.status(awkward)).result()).isEqualTo(JsonObject.of(awkward, awkward));
  }

  @Test
  void aNumberThatAnInterceptorChangesToAnEqualOneIsAsGivenInTheNextAttempt() {
    deploy(new JsonObject());
    vertx
        .eventBus()
        .addOutboundInterceptor(
            delivery -> {
              if (delivery.message().address().equals("t")
                  && "1".equals(delivery.message().headers().get("vertx-retry-attempt"))) {
                ((JsonObject) delivery.body()).put("n", 10.0);
              }
              delivery.next();
            });
    List<String> seen = failEachMessage(message -> message.body().toString());
    refusal(client.run(Job.eventBus("t", JsonObject.of("n", 10)).withPolicy(QUICK)), 502);
    assertThat(seen).containsExactly("{\"n\":10.0}", "{\"n\":10}", "{\"n\":10}");
  }

  /** Fails every message to "t", and collects what is shown of each. */
  private List<String> failEachMessage(Function<Message<Object>, String> show) {
    List<String> seen = new CopyOnWriteArrayList<>();
    vertx
        .eventBus()
        .consumer(
            "t",
            message -> {
              seen.add(show.apply(message));
              message.fail(500, "no");
            });
    return seen;
  }
}
