package io.vertxretry.service.internal.run;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.shareddata.LocalMap;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.service.internal.config.ConfigFile;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.log.ServiceLog;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One deployment of the verticle. Its instances share it: the first starts it, and the first stops
 * it.
 */
public final class ServiceDeployment implements Shareable {
  private final Promise<Supplier<Future<Void>>> started = Promise.promise();
  private @Nullable Future<Void> stopped;

  private ServiceDeployment() {}

  private static LocalMap<String, ServiceDeployment> all(Context instance) {
    return instance.owner().sharedData().getLocalMap("io.vertxretry.deployments");
  }

  public static Future<ServiceDeployment> start(Context instance) {
    ServiceDeployment fresh = new ServiceDeployment();
    ServiceDeployment known = all(instance).putIfAbsent(instance.deploymentID(), fresh);
    if (known == null) {
      fresh
          .serve(instance)
          .onComplete(fresh.started)
          .onFailure(error -> all(instance).remove(instance.deploymentID()));
    }
    ServiceDeployment shared = requireNonNullElse(known, fresh);
    return shared.started.future().map(shared);
  }

  private Future<Supplier<Future<Void>>> serve(Context instance) {
    return Contexts.blocking(
            instance, () -> ServiceConfig.read(ConfigFile.merge(instance.config())))
        .compose(
            config ->
                ServiceNode.of(instance.owner(), config.address())
                    .start(config)
                    .andThen(
                        serving -> {
                          if (serving.succeeded()) {
                            ServiceLog.LOG.log(
                                System.Logger.Level.INFO, "Serving retry jobs: " + config);
                          }
                        }));
  }

  public synchronized Future<Void> stop(Context instance) {
    if (stopped == null) {
      all(instance).remove(instance.deploymentID());
      stopped = started.future().result().get();
    }
    return stopped;
  }
}
