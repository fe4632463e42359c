package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.target.HookedRequest;
import io.vertxretry.service.internal.target.PutOff;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One attempt of an HTTP job, before it is sent. See {@link
 * RetryVerticleOptions#setBeforeHttpAttempt}.
 */
public final class HttpJobAttempt {
  private final HookedRequest request;

  HttpJobAttempt(HookedRequest request) {
    this.request = request;
  }

  /** Returns the job's id, which is the same for each attempt. */
  public String jobId() {
    return request.job().id();
  }

  /** Returns the job's group, or null. */
  public @Nullable String group() {
    return request.job().labels().group();
  }

  /** Returns the number of this attempt, from 1. */
  public int number() {
    return request.number();
  }

  /** Returns the request's method. */
  public HttpMethod method() {
    return request.method();
  }

  /** Returns the job's URL, or the one that was set for this attempt. */
  public String url() {
    return request.url();
  }

  /** Sends this attempt to another URL. If the allow-list refuses that, the job fails with 403. */
  public void setUrl(String url) {
    request.setUrl(Check.notNull(url, "url"));
  }

  /**
   * Returns this attempt's own headers, to change. They must pass the checks of a job's headers.
   */
  public MultiMap headers() {
    return request.headers();
  }

  /** Returns a copy of the bytes that will be sent, or null if there is no body. */
  public @Nullable Buffer body() {
    return request.body();
  }

  /**
   * Returns a future for the hook to return, which puts the job off. Nothing is sent, no attempt is
   * spent, and the hook is called again after the wait. That is at least 100 ms, and counts towards
   * the job's deadline.
   *
   * @throws IllegalArgumentException if the wait is negative
   */
  public <T> Future<T> defer(Duration wait) {
    return Future.failedFuture(PutOff.deferred(Check.notNegative(wait, "wait")));
  }
}
