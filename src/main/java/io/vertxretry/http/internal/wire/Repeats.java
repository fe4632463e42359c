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
 *
 * <p>The rule for {@code Retry-After}: it delays what has yet to start, by at most {@code
 * maxRetryAfter}, and never stops what is in flight. So it holds back the task's next retry and
 * hedge, its ancestors' next attempts, and with a {@link SharedPause} other calls to the origin
 * that answered. A task that is asked for more than that bound starts no further attempt.
 */
public final class Repeats {
  private static final int CONFLICT = 409;
  private static final String UNSAFE = "the request is not safe to repeat";

  private final HttpRules rules;
  private final MultiMap requestHeaders;
  private final boolean isSafe;

  /** The attempts that the server may still be working on, counting those in flight. */
  private int open;

  private boolean wasAskedToWaitTooLong;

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
    applyRetryAfter(headers, recovery);
    return isSafe ? null : UNSAFE;
  }

  /** Judges a failure. Returns why it must not be retried, or null. */
  public @Nullable String afterFailure(Wire wire, Throwable error, Recovery<?> recovery) {
    if (transientHead(wire) == null && !TransportFailure.of(error, wire).isTransient()) {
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
    // A pause that the headers asked for holds, though the body did not come.
    HttpClientResponse head = transientHead(wire);
    if (head != null) {
      applyRetryAfter(head.headers(), recovery);
    }
    return isSafe ? null : UNSAFE;
  }

  /**
   * Returns the headers if they came with a status to retry, which holds whatever the body does.
   */
  public @Nullable HttpClientResponse transientHead(Wire wire) {
    HttpClientResponse head = wire.head();
    return head != null && isTransient(head.statusCode()) ? head : null;
  }

  private void applyRetryAfter(MultiMap headers, Recovery<?> recovery) {
    Duration asked = RetryAfter.of(headers, Instant.now());
    recovery.waitAtLeast(Durations.min(asked, rules.maxRetryAfter()));
    wasAskedToWaitTooLong |= asked.compareTo(rules.maxRetryAfter()) > 0;
  }

  /** Returns why no further attempt may start, or null. */
  public @Nullable String whyNoMoreAttempts() {
    return wasAskedToWaitTooLong
        ? "Retry-After asks for more than " + Durations.show(rules.maxRetryAfter())
        : null;
  }
}
