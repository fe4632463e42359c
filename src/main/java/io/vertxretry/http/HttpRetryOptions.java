package io.vertxretry.http;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertxretry.Attempt;
import io.vertxretry.Retry;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Description;
import java.time.Duration;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiFunction;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What an {@link HttpRetry} or a {@link RetryWebClient} retries, and how. Options are copied when
 * they are used.
 */
public final class HttpRetryOptions {
  private Set<Integer> statuses = HttpRules.DEFAULTS.statuses();
  private Set<String> methods = HttpRules.DEFAULTS.methods();
  private Duration maxRetryAfter = HttpRules.DEFAULTS.maxRetryAfter();
  private @Nullable BiFunction<HttpRequest<?>, Attempt, Future<?>> beforeAttempt;
  private @Nullable Predicate<HttpResponse<Buffer>> retryIfResponse;
  private boolean sharedPause;

  /** Creates the default options. */
  public HttpRetryOptions() {}

  /**
   * Replaces the statuses to retry, which are 408, 429, 500, 502, 503 and 504.
   *
   * @throws IllegalArgumentException if one is not from 100 to 599
   */
  public HttpRetryOptions setStatuses(Set<Integer> statuses) {
    for (Integer status : Check.notNull(statuses, "statuses")) {
      if (status == null || status < 100 || status > 599) {
        throw Check.refusal("statuses", "each be from 100 to 599", status);
      }
    }
    this.statuses = Set.copyOf(statuses);
    return this;
  }

  /**
   * Replaces the methods that are safe to repeat: GET, HEAD, OPTIONS, TRACE, PUT, DELETE and QUERY.
   */
  public HttpRetryOptions setMethods(Set<HttpMethod> methods) {
    this.methods =
        Check.notNull(methods, "methods").stream()
            .map(method -> Check.notNull(method, "each of methods").name())
            .collect(Collectors.toUnmodifiableSet());
    return this;
  }

  /**
   * Sets the longest {@code Retry-After} to wait for, which is 60 s. A response that asks for more
   * is returned at once.
   *
   * @throws IllegalArgumentException if the duration is negative
   */
  public HttpRetryOptions setMaxRetryAfter(Duration maxRetryAfter) {
    this.maxRetryAfter = Check.notNegative(maxRetryAfter, "maxRetryAfter");
    return this;
  }

  /**
   * Lets the hook change each attempt's own copy of the request, as for a fresh token, another host
   * or a signature. The attempt is sent when the hook's future succeeds, and its timeout includes
   * that time. A failure of the hook is retried if {@code Conditions.isTransient()} accepts it. A
   * key that the hook adds does not make a request safe to repeat, since it may differ each time.
   */
  public HttpRetryOptions setBeforeAttempt(BiFunction<HttpRequest<?>, Attempt, Future<?>> hook) {
    this.beforeAttempt = Check.notNull(hook, "hook");
    return this;
  }

  /**
   * Retries a response that matches, besides the statuses, if its request is safe to repeat. Every
   * body is then held in memory, a piped one too. If the predicate throws, the call fails with
   * that.
   */
  public HttpRetryOptions setRetryIfResponse(Predicate<HttpResponse<Buffer>> predicate) {
    this.retryIfResponse = Check.notNull(predicate, "predicate");
    return this;
  }

  /**
   * Has a {@code Retry-After} hold back every call of this sender to that origin, first attempts
   * too, and then let them go spread out. The pause spends no attempt and no attempt timeout,
   * counts towards the deadline, and is at most {@code maxRetryAfter}. It is off by default.
   */
  public HttpRetryOptions setSharedPause(boolean sharedPause) {
    this.sharedPause = sharedPause;
    return this;
  }

  /** Describes the options in one line. */
  @Override
  public String toString() {
    return new Description("HttpRetryOptions")
        .add("statuses", new TreeSet<>(statuses))
        .add("methods", new TreeSet<>(methods))
        .add("maxRetryAfter", maxRetryAfter)
        .add("sharedPause", sharedPause)
        .add("beforeAttempt", beforeAttempt == null ? null : "custom")
        .add("retryIfResponse", retryIfResponse == null ? null : "custom")
        .toString();
  }

  Sender sender(Retry retry, boolean mayDecompress) {
    return new Sender(
        retry,
        new HttpRules(statuses, methods, maxRetryAfter),
        beforeAttempt,
        retryIfResponse,
        sharedPause ? new SharedPause(maxRetryAfter) : null,
        new AtomicBoolean(),
        mayDecompress,
        new Closing());
  }
}
