package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.http.HttpClientOptions;
import io.vertxretry.RetryClock;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.node.Extensions;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What a {@link RetryVerticle}'s JSON config cannot carry. */
public final class RetryVerticleOptions {
  private @Nullable Function<HttpJobAttempt, Future<?>> beforeHttpAttempt;
  private @Nullable HttpClientOptions httpClientOptions;
  private @Nullable JobMetrics metrics;
  private @Nullable RetryClock clock;

  /** Creates options that set nothing. */
  public RetryVerticleOptions() {}

  /**
   * Runs the hook before each attempt of an HTTP job: to sign it, add a fresh token or look up
   * today's URL. It changes only that attempt, and what it adds is never stored or logged.
   *
   * <p>It runs on an event loop, and must not block. It counts towards the attempt timeout. If it
   * throws, fails or returns null, the attempt has failed with nothing sent, and the policy may
   * retry it.
   */
  public RetryVerticleOptions setBeforeHttpAttempt(Function<HttpJobAttempt, Future<?>> hook) {
    this.beforeHttpAttempt = Check.notNull(hook, "hook");
    return this;
  }

  /**
   * Sets the trust, the client certificate or the proxy of HTTP jobs. The allow-list and the node's
   * limits hold whatever these say. A proxy together with {@code "*"} in {@code allowedHosts} fails
   * the deployment.
   */
  public RetryVerticleOptions setHttpClientOptions(HttpClientOptions options) {
    this.httpClientOptions = new HttpClientOptions(Check.notNull(options, "options"));
    return this;
  }

  /** Keeps Micrometer meters while the verticle is deployed. */
  public RetryVerticleOptions setMetrics(JobMetrics metrics) {
    this.metrics = Check.notNull(metrics, "metrics");
    return this;
  }

  /**
   * Has jobs' waits, timeouts and deadlines follow the clock. It is for tests. With a store, the
   * deployment fails.
   */
  public RetryVerticleOptions setClock(RetryClock clock) {
    this.clock = Check.notNull(clock, "clock");
    return this;
  }

  Extensions extensions() {
    Function<HttpJobAttempt, Future<?>> hook = beforeHttpAttempt;
    return new Extensions(
        hook == null ? null : request -> hook.apply(new HttpJobAttempt(request)),
        httpClientOptions,
        metrics == null ? null : metrics::open,
        clock);
  }
}
