package io.vertxretry.service.internal.run;

import io.vertx.core.Future;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Answers the messages of a service's two addresses, by the node's deployments in turn. */
final class Messages {
  private static final List<String> ACTIONS = List.of("run", "submit", "status");
  private static final List<String> ADMIN_ACTIONS = List.of("list", "redrive");

  private final List<JobRunner> runners;
  private final ServiceLog unanswered = new ServiceLog("failed messages with no reply address");
  private int turn;

  /** The list is the node's own, of the deployments that take messages. */
  Messages(List<JobRunner> runners) {
    this.runners = runners;
  }

  void serve(Message<Object> message, boolean isAdmin) {
    if (runners.isEmpty()) {
      refuse(message, new Refusal(Refusal.UNAVAILABLE, Protocol.SHUTTING_DOWN));
      return;
    }
    turn = (turn + 1) % runners.size();
    JobRunner runner = runners.get(turn);
    Futures.attempt(() -> answer(message, isAdmin, runner))
        .onComplete(reply -> reply(message, reply, runner), error -> refuse(message, error));
  }

  private Future<JsonObject> answer(Message<Object> message, boolean isAdmin, JobRunner runner) {
    if (isAdmin && message.headers().contains(Protocol.FROM_JOB_HEADER)) {
      throw new Refusal(Refusal.NOT_ALLOWED, "an admin address is no target for a job");
    }
    String action = message.headers().get("action");
    if (action == null || !(isAdmin ? ADMIN_ACTIONS : ACTIONS).contains(action)) {
      throw Check.refusal(
          "the header action", isAdmin ? "be list or redrive" : "be run, submit or status", action);
    }
    if (!(message.body() instanceof JsonObject body)) {
      throw new IllegalArgumentException(
          "the body must be a JSON object, but was " + Check.kindOf(message.body()));
    }
    long ticket = Protocol.ticket(message.headers());
    return switch (action) {
      case "run" -> runner.accept(body, true, ticket);
      case "submit" -> runner.accept(body, false, ticket);
      case "status" -> Inquiries.status(runner.tools, body, ticket, this::holder);
      case "list" -> Inquiries.list(runner.tools, body);
      default -> Inquiries.redrive(runner.tools, body);
    };
  }

  private @Nullable HeldJob holder(String id) {
    return runners.stream()
        .map(runner -> runner.tools.held().withId(id))
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(null);
  }

  private static void reply(Message<Object> message, JsonObject reply, JobRunner runner) {
    if (runner.tools.isDurable() && "status".equals(message.headers().get("action"))) {
      message.reply(reply, new DeliveryOptions().addHeader(Protocol.STORED_HEADER, "true"));
    } else {
      message.reply(reply);
    }
  }

  private void refuse(Message<Object> message, Throwable error) {
    Refusal refusal = explain(error);
    if (message.replyAddress() == null) {
      unanswered.warn(
          () ->
              "A message with no reply address failed with "
                  + refusal.code()
                  + ": "
                  + refusal.text());
    }
    message.fail(refusal.code(), refusal.text());
  }

  private static Refusal explain(Throwable error) {
    if (error instanceof Refusal known) {
      return known;
    }
    if (error instanceof IllegalArgumentException) {
      return new Refusal(Refusal.MALFORMED, String.valueOf(error.getMessage()));
    }
    ServiceLog.LOG.log(System.Logger.Level.ERROR, "Could not serve a message", error);
    return new Refusal(Refusal.INTERNAL, "internal error: see the verticle's log");
  }
}
