package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Retries event-bus and HTTP jobs for callers that only have the event bus. It listens on {@value
 * #ADDRESS}, where the header {@code action} picks {@code run}, {@code submit} or {@code status}.
 * Instances and cluster nodes that share an address act as one service.
 *
 * <p>Jobs live in memory, so those of a killed process are lost. By default a job may be sent to
 * any address: set {@code allowedAddresses} before bridging this service to clients.
 */
public final class RetryVerticle extends VerticleBase {
  /** The address that the verticle listens on, unless its config names another. */
  public static final String ADDRESS = "vertx.retry";

  static final System.Logger LOG = System.getLogger(RetryVerticle.class.getName());

  private @Nullable Jobs jobs;

  /** Creates the verticle. Its config is read when it is deployed. */
  public RetryVerticle() {}

  /** Starts to serve. Bad config fails the deployment, naming the key. */
  @Override
  public Future<?> start() {
    ServiceConfig config = ServiceConfig.read(config());
    return Jobs.open(context, config)
        .compose(
            opened -> {
              jobs = opened;
              return vertx
                  .eventBus()
                  .consumer(config.address(), message -> serve(message, opened))
                  .completion();
            });
  }

  /** Aborts the running jobs, and completes when each has been answered and dead-lettered. */
  @Override
  public Future<?> stop() {
    return jobs == null ? Future.succeededFuture() : jobs.shutDown();
  }

  private static void serve(Message<Object> message, Jobs jobs) {
    Future.<JsonObject>future(answer -> answer(message, jobs).onComplete(answer))
        .onSuccess(message::reply)
        .onFailure(error -> refuse(message, error));
  }

  private static Future<JsonObject> answer(Message<Object> message, Jobs jobs) {
    String action = message.headers().get("action");
    if (action == null || !List.of("run", "submit", "status").contains(action)) {
      throw Check.refusal("the header action", "be run, submit or status", action);
    }
    if (!(message.body() instanceof JsonObject body)) {
      throw new IllegalArgumentException(
          "the body must be a JSON object, but was " + Check.kindOf(message.body()));
    }
    return switch (action) {
      case "run" -> jobs.accept(body).compose(RunningJob::answer);
      case "submit" -> jobs.accept(body).map(job -> JsonObject.of("id", job.id()));
      default -> jobs.status(JobRequest.name(Fields.of(body, "id"), "id"));
    };
  }

  private static void refuse(Message<Object> message, Throwable error) {
    JobException refusal;
    if (error instanceof JobException known) {
      refusal = known;
    } else if (error instanceof IllegalArgumentException) {
      refusal = new JobException(JobException.Code.MALFORMED, String.valueOf(error.getMessage()));
    } else {
      LOG.log(System.Logger.Level.ERROR, "Could not serve a message", error);
      refusal =
          new JobException(JobException.Code.INTERNAL, "internal error: see the verticle's log");
    }
    if (message.replyAddress() == null) {
      LOG.log(
          System.Logger.Level.WARNING,
          "A message with no reply address failed with "
              + refusal.code().number()
              + ": "
              + refusal.getMessage());
    }
    message.fail(refusal.code().number(), refusal.getMessage());
  }
}
