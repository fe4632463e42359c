package io.vertxretry.http;

import io.vertx.ext.web.client.WebClient;
import io.vertxretry.Retry;

/**
 * Gives retries to code that takes a {@link WebClient}, with no change to that code. Its requests
 * follow the rules of {@link HttpRetry}.
 *
 * <p>It goes on last: over a session, a cache or OAuth2, since those accept only Vert.x's own
 * clients. The wrapped client's own requests are not retried, and closing either closes both. A
 * request with {@code sendStream} is repeated only while nothing has been read from its stream.
 */
public final class RetryWebClient {
  private RetryWebClient() {}

  /** As {@link #create(WebClient, Retry, HttpRetryOptions)}, with the default options. */
  public static WebClient create(WebClient client, Retry retry) {
    return create(client, retry, new HttpRetryOptions());
  }

  /**
   * Returns a client whose requests go through this one, each as a task of the {@code Retry}. If
   * this one came from here too, its retries are replaced, not multiplied.
   */
  public static WebClient create(WebClient client, Retry retry, HttpRetryOptions options) {
    Sender sender = Sender.of(client, retry, options);
    return new RetryingClient(RetryingClient.unwrap(client), sender);
  }
}
