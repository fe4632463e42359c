package io.vertxretry.service;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofHours;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.Protocol;
import java.util.Queue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/** What {@code run} makes of a service that is slow or gone, which the test plays. */
class JobWatchTest extends ServiceRig {
  private static final Job JOB = Job.eventBus("t", 1).withId("a");

  private static JsonObject succeeded(String result) {
    return JsonObject.of("id", "a", "state", "succeeded", "attempts", 1, "result", result);
  }

  @Test
  void theEndingOfAnEarlierJobWithTheIdIsNotTakenForThisOnes() {
    Queue<Message<JsonObject>> service = inbox(RetryVerticle.ADDRESS);
    Future<JobStatus> run = client.run(JOB);
    Message<JsonObject> slow = next(service);
    for (int i = 0; i < 3; i++) {
      next(service).reply(succeeded("earlier"));
    }
    slow.reply(succeeded("this one"));
    assertThat(result(run).result()).isEqualTo("this one");
  }

  @Test
  void aJobThatNeverArrivedIsLostThoughAnEarlierJobWithTheIdSucceeded() {
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    deploy(new JsonObject());
    result(client.run(JOB));
    Queue<Message<JsonObject>> front = inbox("front");
    Future<JobStatus> run = RetryClient.create(vertx, "front").run(JOB);
    // Spares the test the 12 s that a job has to reach its store.
    next(front).fail(503, "job a" + Protocol.GOES_ON);
    for (int i = 0; i < 2; i++) {
      passOn(next(front));
    }
    assertThat(refusal(run, 404)).hasMessageContaining("lost with its node");
  }

  @Test
  void aJobWhoseReplyWasLostIsFoundByItsTicket() {
    vertx.eventBus().consumer("t", message -> message.reply("ok"));
    deploy(new JsonObject());
    Queue<Message<JsonObject>> front = inbox("front");
    Future<JobStatus> run = RetryClient.create(vertx, "front").run(JOB);
    Message<JsonObject> sent = next(front);
    result(ask(sent));
    sent.fail(503, "job a" + Protocol.GOES_ON);
    passOn(next(front));
    assertThat(result(run).result()).isEqualTo("ok");

    sent.headers().set(Protocol.TICKET_HEADER, "soon");
    assertThat(failure(ask(sent), ReplyException.class))
        .hasMessageContaining("vertx-retry-ticket must have 1 to 18 digits");
  }

  private Future<Message<JsonObject>> ask(Message<JsonObject> message) {
    return vertx
        .eventBus()
        .request(
            RetryVerticle.ADDRESS,
            message.body(),
            new DeliveryOptions().setHeaders(message.headers()));
  }

  private void passOn(Message<JsonObject> message) {
    ask(message)
        .onComplete(
            reply -> message.reply(reply.body()),
            error -> message.fail(((ReplyException) error).failureCode(), error.getMessage()));
  }

  @Test
  void aQuestionThatWentToADeadNodeIsAskedAgainWithinTheReplyTimeout() {
    Queue<Message<JsonObject>> service = inbox(RetryVerticle.ADDRESS);
    Future<JobStatus> run = client.withReplyTimeout(ofHours(1)).run(JOB);
    next(service).fail(503, "job a" + Protocol.GOES_ON);
    next(service);
    next(service).reply(succeeded("elsewhere"));
    assertThat(result(run).result()).isEqualTo("elsewhere");
  }

  @Test
  @EnabledIfSystemProperty(named = "long", matches = "true")
  void aJobIsNotCalledLostIfItsServiceWentBeforeSayingWhetherItHasAStore() {
    MessageConsumer<Object> service = vertx.eventBus().consumer(RetryVerticle.ADDRESS);
    service.handler(message -> service.unregister());
    Future<JobStatus> run = client.run(JOB);
    run.toCompletionStage().toCompletableFuture().exceptionally(refused -> null).join();
    assertThat(refusal(run, 503)).hasMessageContaining("goes on if it was stored");
  }
}
