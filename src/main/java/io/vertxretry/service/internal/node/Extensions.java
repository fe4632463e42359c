package io.vertxretry.service.internal.node;

import io.vertx.core.Future;
import io.vertx.core.http.HttpClientOptions;
import io.vertxretry.RetryClock;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.job.JobMeters;
import io.vertxretry.service.internal.target.HookedRequest;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What the user's code adds to a deployment's config.
 *
 * @param meters opens the meters of an address
 */
public record Extensions(
    @Nullable Function<HookedRequest, Future<?>> beforeHttpAttempt,
    @Nullable HttpClientOptions httpClientOptions,
    @Nullable Function<String, JobMeters> meters,
    @Nullable RetryClock clock) {
  /** Refuses what does not go with the config. */
  void check(ServiceConfig config) {
    if (clock != null && config.store().isDurable()) {
      throw new IllegalArgumentException(
          "setClock must not be used with a store, whose jobs follow the database's clock");
    }
    if (httpClientOptions != null
        && httpClientOptions.getProxyOptions() != null
        && config.allowed().anyHost() != null) {
      throw new IllegalArgumentException(
          "allowedHosts must not have \"*\" behind a proxy, since the node cannot see which address the proxy connects to. List the hosts");
    }
  }
}
