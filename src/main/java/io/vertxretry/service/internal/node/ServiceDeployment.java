package io.vertxretry.service.internal.node;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.shareddata.LocalMap;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.scope.VertxState;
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

  public static Future<ServiceDeployment> start(Context instance, Extensions extensions) {
    ServiceDeployment fresh = new ServiceDeployment();
    ServiceDeployment known = all(instance).putIfAbsent(instance.deploymentID(), fresh);
    if (known == null) {
      fresh
          .serve(instance, extensions)
          .onComplete(fresh.started)
          .onFailure(error -> all(instance).remove(instance.deploymentID()));
    }
    ServiceDeployment shared = requireNonNullElse(known, fresh);
    return shared.started.future().map(shared);
  }

  private Future<Supplier<Future<Void>>> serve(Context instance, Extensions extensions) {
    Promise<ServiceNode> known = Promise.promise();
    // An abort that comes while the config is being read waits to learn whether there is a store.
    Runnable stopHolding =
        VertxState.of(instance.owner())
            .listenForAborts(
                order ->
                    known
                        .future()
                        .transform(
                            (node, error) ->
                                node == null ? Future.succeededFuture(0) : node.abort(order)));
    return Contexts.blocking(
            instance, () -> ServiceConfig.read(ConfigFile.merge(instance.config())))
        .compose(
            config -> {
              extensions.check(config);
              ServiceNode node = ServiceNode.of(instance.owner(), config.address());
              Future<Supplier<Future<Void>>> serving = node.start(config, extensions);
              known.complete(node);
              return serving.onSuccess(
                  stop ->
                      ServiceLog.LOG.log(
                          System.Logger.Level.INFO, "Serving retry jobs: " + config));
            })
        .andThen(
            done -> {
              stopHolding.run();
              known.tryFail("the deployment has failed");
            });
  }

  public synchronized Future<Void> stop(Context instance) {
    if (stopped == null) {
      all(instance).remove(instance.deploymentID());
      stopped = started.future().result().get();
    }
    return stopped;
  }
}
