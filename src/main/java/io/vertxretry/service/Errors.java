package io.vertxretry.service;

import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertxretry.AttemptTimeoutException;
import io.vertxretry.http.RetryableStatusException;
import io.vertxretry.internal.input.Check;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Pattern;

/** Puts a job's errors into words that are safe to store, log and publish. */
final class Errors {
  static final int MAX_LENGTH = 500;

  /** Anything shorter would match all over a message, so it is hidden only as a whole word. */
  private static final int SHORTEST_PART = 4;

  private Errors() {}

  static String describe(Throwable error, Target target) {
    if (error instanceof JobException
        || error instanceof RetryableStatusException
        || error instanceof AttemptTimeoutException) {
      return String.valueOf(error.getMessage());
    }
    String kind = error.getClass().getSimpleName();
    if (error instanceof ReplyException reply) {
      kind =
          reply.failureType()
              + (reply.failureType() == ReplyFailure.RECIPIENT_FAILURE
                  ? " " + reply.failureCode()
                  : "");
    }
    String message = error.getMessage();
    return message == null
        ? kind
        : kind + ": " + Check.oneLine(hide(message, target.secrets()), MAX_LENGTH);
  }

  /** Others wrote the message, and may have quoted what we sent them. */
  private static String hide(String message, List<String> secrets) {
    String hidden = message;
    for (String secret :
        secrets.stream().sorted(Comparator.comparingInt(String::length).reversed()).toList()) {
      if (secret.length() >= SHORTEST_PART) {
        hidden = hidden.replace(secret, "***");
      } else if (!secret.isBlank()) {
        hidden = hidden.replaceAll("(?<![\\w.])" + Pattern.quote(secret) + "(?!\\.?\\w)", "***");
      }
    }
    return hidden;
  }
}
