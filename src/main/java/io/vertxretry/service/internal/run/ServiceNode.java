package io.vertxretry.service.internal.run;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.EventBus;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.scheduler.NodeLimits;
import io.vertxretry.service.internal.store.memory.KeptStatuses;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/**
 * All that serves one address in one Vert.x. It has an event loop of its own, to which the jobs of
 * every deployment are confined, so that the node's limits need no lock. Vert.x closes nothing on
 * that loop, so a deployment can still hand its jobs over while Vert.x is closing.
 */
final class ServiceNode implements Shareable {
  private final Context context;
  private final String address;
  private final NodeLimits limits;
  private final KeptStatuses kept;
  private final List<JobRunner> runners = new ArrayList<>();
  private final Messages messages = new Messages(runners);
  private List<MessageConsumer<Object>> consumers = List.of();

  private ServiceNode(Vertx vertx, String address) {
    this.context = Contexts.unmanaged(vertx);
    this.address = address;
    this.limits = NodeLimits.on(context, VertxState.of(vertx).clock());
    this.kept = new KeptStatuses(context, limits);
  }

  static ServiceNode of(Vertx vertx, String address) {
    return vertx
        .sharedData()
        .<String, ServiceNode>getLocalMap("io.vertxretry.services")
        .computeIfAbsent(address, key -> new ServiceNode(vertx, key));
  }

  /** Gives what stops the deployment again. Any thread may call either. */
  Future<Supplier<Future<Void>>> start(ServiceConfig config) {
    return Futures.submit(
        context,
        () -> {
          refuseAnotherStore(config);
          return JobRunner.open(context, config, limits, kept)
              .compose(runner -> serve(runner, config));
        });
  }

  /** The deployments take turns, so each job would be known to only some of them. */
  private void refuseAnotherStore(ServiceConfig config) {
    String served = runners.isEmpty() ? null : runners.get(0).tools.config().store().shown();
    if (served != null && !served.equals(config.store().shown())) {
      throw new IllegalArgumentException(
          "store must be "
              + served
              + ", which already serves address "
              + Check.show(address)
              + " here, but was "
              + config.store()
              + "; undeploy the other first, or give this one another address");
    }
  }

  private Future<Supplier<Future<Void>>> serve(JobRunner runner, ServiceConfig config) {
    Supplier<Future<Void>> stop = () -> Futures.submit(context, () -> stop(runner));
    return Futures.attempt(
            () -> {
              // Again, since another may have come while the store was opened.
              refuseAnotherStore(config);
              limits.memory().setLimit(config.maxMemoryBytes());
              runners.add(runner);
              runner.start();
              return listen().map(stop);
            })
        .recover(error -> stop(runner).transform(stopped -> Future.failedFuture(error)));
  }

  private Future<?> listen() {
    if (consumers.isEmpty()) {
      EventBus bus = context.owner().eventBus();
      consumers =
          Contexts.call(
              context,
              () ->
                  List.of(
                      bus.consumer(address, message -> messages.serve(message, false)),
                      bus.consumer(
                          address + Protocol.ADMIN_SUFFIX,
                          message -> messages.serve(message, true))));
    }
    return Future.all(consumers.stream().map(MessageConsumer::completion).toList());
  }

  private Future<Void> stop(JobRunner runner) {
    runners.remove(runner);
    // In a cluster another node can take what comes next. Otherwise a 503 says more than silence.
    Future<?> deaf = context.owner().isClustered() ? stopListening() : Future.succeededFuture();
    return Future.join(deaf, runner.shutDown()).transform(stopped -> stopListening()).mapEmpty();
  }

  private Future<?> stopListening() {
    if (!runners.isEmpty()) {
      return Future.succeededFuture();
    }
    List<MessageConsumer<Object>> leaving = consumers;
    consumers = List.of();
    return Future.join(leaving.stream().map(MessageConsumer::unregister).toList()).otherwiseEmpty();
  }
}
