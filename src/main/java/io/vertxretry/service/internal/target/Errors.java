package io.vertxretry.service.internal.target;

import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertxretry.AttemptTimeoutException;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.BitSet;
import java.util.HashSet;
import java.util.List;
import java.util.function.Supplier;

/** Puts a job's errors into words that are safe to store, log and publish. */
public final class Errors {
  public static final int MAX_LENGTH = 500;

  /** Anything shorter would match all over a message, so it is hidden only as a whole word. */
  private static final int SHORTEST_PART = 4;

  static final String HOOK = "beforeHttpAttempt";

  private Errors() {}

  public static String describe(Throwable error, Supplier<List<String>> secrets) {
    if (error instanceof Preparation.HookFailed failed && failed.getCause() != null) {
      return HOOK + " failed: " + describe(failed.getCause(), secrets);
    }
    if (error instanceof Refusal
        || error instanceof HttpCall.UnwantedStatus
        || error instanceof AttemptTimeoutException) {
      return String.valueOf(error.getMessage());
    }
    String kind =
        !(error instanceof ReplyException reply)
            ? error.getClass().getSimpleName()
            : reply.failureType() == ReplyFailure.RECIPIENT_FAILURE
                ? "RECIPIENT_FAILURE " + reply.failureCode()
                : reply.failureType().name();
    String message = error.getMessage();
    return message == null
        ? kind
        : kind
            + ": "
            + Check.oneLine(
                hide(message, Math.min(message.length(), MAX_LENGTH), secrets.get())
                    + (message.length() > MAX_LENGTH ? "..." : ""),
                MAX_LENGTH);
  }

  /**
   * Others wrote the message, and may have quoted what we sent them. Only the start is shown, and
   * every secret is looked for in the original, so the work is bounded and no stars are taken for a
   * secret.
   */
  static String hide(String message, int shown, List<String> secrets) {
    if (secrets.isEmpty()) {
      return message.substring(0, shown);
    }
    BitSet hidden = new BitSet();
    for (String secret : new HashSet<>(secrets)) {
      for (int at = 0; at < shown && !secret.isBlank(); at++) {
        int end = at + secret.length();
        if (message.startsWith(secret, at)
            && (secret.length() >= SHORTEST_PART || isWord(message, at, end))) {
          hidden.set(at, end);
        }
      }
    }
    StringBuilder text = new StringBuilder();
    int at = 0;
    while (at < shown) {
      text.append(hidden.get(at) ? "***" : message.substring(at, at + 1));
      at = Math.max(at + 1, hidden.nextClearBit(at));
    }
    return text.toString();
  }

  private static boolean isWord(String text, int start, int end) {
    boolean goesOn =
        isWordCharacter(text, end) || (text.startsWith(".", end) && isWordCharacter(text, end + 1));
    return !goesOn && !isWordCharacter(text, start - 1) && !text.startsWith(".", start - 1);
  }

  private static boolean isWordCharacter(String text, int at) {
    return at >= 0
        && at < text.length()
        && (Character.isLetterOrDigit(text.charAt(at)) || text.charAt(at) == '_');
  }
}
