package io.vertxretry.service.internal.actions;

import io.vertx.core.Future;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.intake.Submissions;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Answers the messages of a service's two addresses, by the node's deployments in turn. */
public final class Messages {
  private static final List<String> SUBMISSIONS = List.of("run", "submit", "submitIfAbsent");
  private static final List<String> ACTIONS = List.of("run", "submit", "submitIfAbsent", "status");
  private static final List<String> ADMIN_ACTIONS =
      List.of(
          "list",
          "job",
          "redrive",
          "redriveAll",
          "retryNow",
          "delete",
          "stats",
          "pause",
          "resume",
          "limit",
          "limits",
          "attempts",
          "resend");

  private final List<Actions> deployments;
  private final ServiceLog unanswered = new ServiceLog("failed messages with no reply address");
  private int turn;

  /** The list is the node's own, of the deployments that take messages. */
  public Messages(List<Actions> deployments) {
    this.deployments = deployments;
  }

  public void serve(Message<Object> message, boolean isAdmin) {
    if (deployments.isEmpty()) {
      refuse(message, new Refusal(Refusal.UNAVAILABLE, Protocol.SHUTTING_DOWN));
      return;
    }
    turn = (turn + 1) % deployments.size();
    Actions actions = deployments.get(turn);
    Futures.attempt(() -> answer(message, isAdmin, actions))
        .onComplete(
            reply ->
                message.reply(
                    reply, actions.statuses().replyOptions(message.headers().get("action"))),
            error -> {
              Refusal refusal = explain(error);
              if (!isAdmin
                  && SUBMISSIONS.contains(String.valueOf(message.headers().get("action")))
                  && !(error instanceof HeldJob.Unsuccessful)) {
                actions.meters().refused(refusal.code());
              }
              refuse(message, refusal);
            });
  }

  private Future<JsonObject> answer(Message<Object> message, boolean isAdmin, Actions actions) {
    if (isAdmin && message.headers().contains(Protocol.FROM_JOB_HEADER)) {
      throw new Refusal(Refusal.NOT_ALLOWED, "an admin address is no target for a job");
    }
    String action = message.headers().get("action");
    if (action == null || !(isAdmin ? ADMIN_ACTIONS : ACTIONS).contains(action)) {
      throw Check.refusal(
          "the header action",
          isAdmin
              ? "be one of " + String.join(", ", ADMIN_ACTIONS)
              : "be run, submit, submitIfAbsent or status",
          action);
    }
    if (!(message.body() instanceof JsonObject body)) {
      throw new IllegalArgumentException(
          "the body must be a JSON object, but was " + Check.kindOf(message.body()));
    }
    long ticket = Protocol.ticket(message.headers());

    return switch (action) {
      case "run" -> actions.submissions().accept(Submissions.Action.RUN, body, ticket);
      case "submit" -> actions.submissions().accept(Submissions.Action.SUBMIT, body, ticket);
      case "submitIfAbsent" ->
          actions.submissions().accept(Submissions.Action.SUBMIT_IF_ABSENT, body, ticket);
      case "status" -> actions.statuses().status(body, ticket, this::holder);
      case "stats" -> actions.stats().stats(body);
      default ->
          operate(
              action,
              actions.admin().apply(action),
              body,
              message.headers().get(Protocol.AFTER_HEADER));
    };
  }

  private static Future<JsonObject> operate(
      String action, AdminActions admin, JsonObject body, @Nullable String after) {
    return switch (action) {
      case "list" -> admin.list(body);
      case "job" -> admin.job(body);
      case "redrive" -> admin.redrive(body);
      case "redriveAll" -> admin.redriveAll(body, after);
      case "attempts" -> admin.attempts(body);
      case "resend" -> admin.resend(body, after);
      case "retryNow" -> admin.retryNow(body, after);
      case "pause", "resume" -> admin.limits().pause(body, action.equals("pause"));
      case "limit" -> admin.limits().limit(body);
      case "limits" -> admin.limits().list(body);
      default -> admin.delete(body, after);
    };
  }

  private @Nullable HeldJob holder(String id) {
    return deployments.stream()
        .map(actions -> actions.held().withId(id))
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(null);
  }

  private void refuse(Message<Object> message, Refusal refusal) {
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
    if (error instanceof HeldJob.Unsuccessful ended) {
      return ended.why();
    }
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
