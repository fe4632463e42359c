package io.vertxretry.http.internal.wire;

import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpClientResponse;
import io.vertxretry.Recovery;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.transport.TransportFailure;
import java.time.Duration;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * Says whether HTTP allows one request to be sent again, given what became of its attempts. It only
 * ever vetoes: the policy has the last word. Confined to the task's context.
 */
public final class Repeats {
  private static final int CONFLICT = 409;

  private final HttpRules rules;
  private final MultiMap requestHeaders;
  private final boolean isSafe;

  /** The attempts that the server may still be working on, counting those in flight. */
  private int open;

  public Repeats(HttpRules rules, MultiMap requestHeaders, boolean isSafe) {
    this.rules = rules;
    this.requestHeaders = requestHeaders;
    this.isSafe = isSafe;
  }

  public boolean isSafe() {
    return isSafe;
  }

  /** Takes note of an attempt that starts, or of one that an earlier run of the task made. */
  public void countAttempt() {
    open = Math.max(open, open + 1);
  }

  /** Also true for the 409 that answers a key while an earlier attempt with it is at work. */
  public boolean isTransient(int status) {
    return rules.statuses().contains(status)
        || (status == CONFLICT && open > 1 && HttpRules.hasKey(requestHeaders));
  }

  /** Judges a response that is unwanted. Returns why it must not be retried, or null. */
  public @Nullable String afterResponse(int status, MultiMap headers, Recovery<?> recovery) {
    // These two come from a gateway, and say nothing of the server behind it.
    if (status != 502 && status != 504) {
      open--;
    }
    return isSafe ? pace(headers, recovery) : unsafe();
  }

  /** Judges a failure. Returns why it must not be retried, or null. */
  public @Nullable String afterFailure(Wire wire, Throwable error, Recovery<?> recovery) {
    if (!TransportFailure.of(error, wire).isTransient()) {
      return "the failure is not transient";
    }
    return afterTransientFailure(wire, error, recovery);
  }

  /** As {@link #afterFailure}, for one that is taken to be transient whatever it is. */
  public @Nullable String afterTransientFailure(Wire wire, Throwable error, Recovery<?> recovery) {
    if (wire.neverArrived(error)) {
      open--;
      return null;
    }
    if (!isSafe) {
      return unsafe();
    }
    // A pause that the headers asked for holds, though the body did not come.
    HttpClientResponse head = wire.head();
    return head != null && isTransient(head.statusCode()) ? pace(head.headers(), recovery) : null;
  }

  private static String unsafe() {
    return "the request is not safe to repeat";
  }

  private @Nullable String pace(MultiMap headers, Recovery<?> recovery) {
    Duration pause = RetryAfter.of(headers, Instant.now());
    recovery.waitAtLeast(pause);
    return pause.compareTo(rules.maxRetryAfter()) > 0
        ? "Retry-After asks for more than " + Durations.show(rules.maxRetryAfter())
        : null;
  }
}
