package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertxretry.internal.input.Check;
import io.vertxretry.service.internal.node.Extensions;
import io.vertxretry.service.internal.node.ServiceDeployment;
import io.vertxretry.service.internal.protocol.Protocol;
import org.jspecify.annotations.Nullable;

/**
 * Retries event-bus and HTTP jobs for callers that only have the event bus. It listens on {@value
 * #ADDRESS}, where the header {@code action} picks {@code run}, {@code submit}, {@code
 * submitIfAbsent} or {@code status}, and on that address with {@code .admin} added, for an
 * operator's actions. Instances and cluster nodes that share an address act as one service.
 *
 * <p>With a {@code store} in its config, a job that was accepted is never lost. Without one, jobs
 * live in memory and go with their process. By default a job may be sent to any address: set {@code
 * allowedAddresses} before bridging this service to clients.
 */
public final class RetryVerticle extends VerticleBase {
  /** The address that the verticle listens on, unless its config names another. */
  public static final String ADDRESS = Protocol.ADDRESS;

  private final Extensions extensions;
  private volatile @Nullable ServiceDeployment deployment;

  /** Creates the verticle. Its config is read when it is deployed. */
  public RetryVerticle() {
    this(new RetryVerticleOptions());
  }

  /** Creates the verticle with what JSON cannot carry. The options are copied. */
  public RetryVerticle(RetryVerticleOptions options) {
    this.extensions = Check.notNull(options, "options").extensions();
  }

  /**
   * Starts to serve. Bad config, or a store that cannot be opened, fails the deployment by name.
   */
  @Override
  public Future<?> start() {
    return ServiceDeployment.start(context, extensions).map(started -> deployment = started);
  }

  /**
   * Hands the running jobs over to the store. With no store it aborts, answers and dead-letters
   * them.
   */
  @Override
  public Future<?> stop() {
    ServiceDeployment started = deployment;
    return started == null ? Future.succeededFuture() : started.stop(context);
  }
}
