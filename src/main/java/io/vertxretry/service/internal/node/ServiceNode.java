package io.vertxretry.service.internal.node;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.EventBus;
import io.vertx.core.eventbus.MessageConsumer;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.service.internal.actions.Actions;
import io.vertxretry.service.internal.actions.Messages;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * All that serves one address in one Vert.x. It has an event loop of its own, to which the jobs of
 * every deployment are confined, so that the node's limits need no lock. Vert.x closes nothing on
 * that loop, so a deployment can still hand its jobs over while Vert.x is closing.
 */
final class ServiceNode implements Shareable, AbortOrder.Listener {
  private static final long PROBE_MILLIS = 1_000;

  private final Context context;
  private final String address;
  private final NodeResources resources;

  /** The deployments that hear aborts, and the actions of those that still take messages. */
  private final List<JobService> services = new ArrayList<>();

  private final List<Actions> serving = new ArrayList<>();
  private final Messages messages = new Messages(serving);
  private List<MessageConsumer<Object>> consumers = List.of();
  private @Nullable Runnable stopHearingAborts;

  /** The durable stores that are being opened or closed. */
  private int storesInTransit;

  /** The deployments of any kind that are starting or stopping. */
  private int changes;

  /** Whether the latest store to be closed, or to fail to open, may have running jobs. */
  private boolean leftJobs;

  private ServiceNode(Vertx vertx, String address) {
    this.context = Contexts.unmanaged(vertx);
    this.address = address;
    this.resources = NodeResources.on(context);
  }

  static ServiceNode of(Vertx vertx, String address) {
    return vertx
        .sharedData()
        .<String, ServiceNode>getLocalMap("io.vertxretry.services")
        .computeIfAbsent(address, key -> new ServiceNode(vertx, key));
  }

  /** Gives what stops the deployment again. Any thread may call either. */
  Future<Supplier<Future<Void>>> start(ServiceConfig config, Extensions extensions) {
    return Futures.submit(
        context,
        () -> {
          refuseAnotherStore(config);
          return inTransit(
              config,
              () -> JobService.open(context, config, extensions, resources).compose(this::serve));
        });
  }

  private <T extends @Nullable Object> Future<T> inTransit(
      ServiceConfig config, Supplier<Future<T>> change) {
    int stores = config.store().isDurable() ? 1 : 0;
    storesInTransit += stores;
    changes++;
    if (stopHearingAborts == null) {
      stopHearingAborts = VertxState.of(context.owner()).listenForAborts(this);
    }
    return Futures.attempt(change)
        .andThen(
            done -> {
              storesInTransit -= stores;
              leftJobs |= stores > 0 && done.failed();
              if (--changes == 0 && services.isEmpty() && !leftJobs && stopHearingAborts != null) {
                stopHearingAborts.run();
                stopHearingAborts = null;
              }
            });
  }

  /** The deployments take turns, so each job would be known to only some of them. */
  private void refuseAnotherStore(ServiceConfig config) {
    for (JobService other : services) {
      String served = other.config.store().shown();
      if (serving.contains(other.actions) && !served.equals(config.store().shown())) {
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
  }

  private Future<Supplier<Future<Void>>> serve(JobService service) {
    Supplier<Future<Void>> stop =
        () -> Futures.submit(context, () -> inTransit(service.config, () -> stop(service)));
    return Futures.attempt(
            () -> {
              // Again, since another may have come while the store was opened.
              refuseAnotherStore(service.config);
              resources.configure(service.config);
              services.add(service);
              serving.add(service.actions);
              service.start();
              return listen().map(stop);
            })
        .recover(error -> stop(service).transform(stopped -> Future.failedFuture(error)));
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

  private Future<Void> stop(JobService service) {
    serving.remove(service.actions);
    // In a cluster another node can take what comes next. Otherwise a 503 says more than silence.
    Future<?> unregistered =
        context.owner().isClustered() ? stopListening() : Future.succeededFuture();
    return Future.join(unregistered, service.drain())
        .transform(
            drained -> {
              services.remove(service);
              return service.close();
            })
        .compose(
            leavesJobs -> {
              leftJobs = leavesJobs;
              return stopListening();
            })
        .mapEmpty();
  }

  private Future<?> stopListening() {
    if (!serving.isEmpty()) {
      return Future.succeededFuture();
    }
    List<MessageConsumer<Object>> leaving = consumers;
    consumers = List.of();
    return Future.join(leaving.stream().map(MessageConsumer::unregister).toList()).otherwiseEmpty();
  }

  /** An abort that cannot reach the stored jobs must not be acknowledged. */
  @Override
  public Future<Integer> abort(AbortOrder order) {
    return Futures.submit(
        context,
        () -> {
          if (!services.isEmpty() || (storesInTransit == 0 && !leftJobs)) {
            return abortHere(order);
          }
          return isServedElsewhere()
              .compose(
                  served ->
                      served || !services.isEmpty()
                          ? abortHere(order)
                          : Future.failedFuture(
                              new Refusal(
                                  Refusal.UNAVAILABLE,
                                  "the retry service at "
                                      + Check.show(address)
                                      + " is not running, so its stored jobs cannot be aborted")));
        });
  }

  private Future<Integer> abortHere(AbortOrder order) {
    List<Future<Integer>> counts =
        List.copyOf(services).stream()
            .map(service -> service.actions.aborts().abort(order))
            .toList();
    return Future.join(counts).map(done -> counts.stream().mapToInt(Future::result).sum());
  }

  /**
   * Another node of the cluster hears the same order. A message with no action gets a 400 from one
   * that serves.
   */
  private Future<Boolean> isServedElsewhere() {
    return context
        .owner()
        .eventBus()
        .request(address, null, new DeliveryOptions().setSendTimeout(PROBE_MILLIS))
        .transform(
            (reply, error) ->
                Future.succeededFuture(
                    error instanceof ReplyException refusal
                        && refusal.failureCode() == Refusal.MALFORMED));
  }
}
