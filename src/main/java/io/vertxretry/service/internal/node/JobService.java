package io.vertxretry.service.internal.node;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertxretry.Retry;
import io.vertxretry.RetryClock;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.internal.actions.Actions;
import io.vertxretry.service.internal.actions.Stats;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.job.Announcer;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.job.JobMeters;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.Poller;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.pace.Gates;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.target.Connector;
import io.vertxretry.service.internal.target.Sender;
import java.util.List;

/**
 * One deployment's parts, put together, from its start to its shutdown. Confined to the node's
 * event loop.
 */
final class JobService implements Lease.Listener {

  private static final long METERS_MILLIS = 1_000;

  final ServiceConfig config;
  final Actions actions;

  private final Context context;
  private final JobStore store;
  private final Lease lease;

  private final Connector connector;
  private final Announcer announcer;
  private final HeldJobs held;
  private final Gates gates;
  private final Poller metersPoller;

  private final Persistence persistence;

  private JobService(
      Context context,
      ServiceConfig config,
      Extensions extensions,
      NodeResources node,
      JobStore store) {
    Vertx vertx = context.owner();
    RetryClock own = extensions.clock();
    Clock clock =
        own == null
            ? VertxState.of(vertx).clock()
            : new Clock.Of(own, own::nanoTime, own::schedule);
    Retry retry = own == null ? Retry.create(vertx) : Retry.create(vertx).withClock(own);
    this.context = context;
    this.config = config;
    this.store = store;
    lease = new Lease(context, store, config.store().shown());
    WriteQueue writes = new WriteQueue(context, store, lease);
    connector = new Connector(vertx, config, extensions.httpClientOptions(), node.connections());
    JobMeters meters =
        extensions.meters() == null ? JobMeters.NONE : extensions.meters().apply(config.address());
    announcer = new Announcer(vertx.eventBus(), config, meters);
    gates = new Gates(context, clock);
    SharedPause pause =
        new SharedPause(
            Durations.min(config.httpRules().maxRetryAfter(), config.policies().maxDeadline()));
    Sender sender =
        new Sender(
            vertx.eventBus(),
            retry,
            node.budgets(),
            config,
            connector,
            node.attemptScheduler(),
            node.hookCalls(),
            node.lookUps(),
            node.memory(),
            pause,
            gates,
            clock,
            lease::whenValid,
            extensions.beforeHttpAttempt(),
            new ServiceLog("calls of the hook that failed"));

    DeploymentParts parts =
        new DeploymentParts(
            context, config, store, lease, writes, node.memoryScheduler(), sender, announcer);
    held = new HeldJobs(parts);
    persistence =
        store instanceof DurableStore durable
            ? new StoredJobs(parts, durable, held)
            : new MemoryJobs(parts, held);
    actions = persistence.actions(new Stats(store, lease, held, meters));
    metersPoller = new Poller(context, "update the meters");
  }

  /** Opens the store and takes a lease on it. */
  static Future<JobService> open(
      Context context, ServiceConfig config, Extensions extensions, NodeResources node) {
    return Stores.open(context, config, node.kept())
        .compose(
            store ->
                Futures.attempt(
                        () ->
                            Future.succeededFuture(
                                Contexts.call(
                                    context,
                                    () ->
                                        new JobService(context, config, extensions, node, store))))
                    .recover(
                        error -> store.close().transform(closed -> Future.failedFuture(error))))
        .compose(
            service ->
                VertxState.of(context.owner())
                    .ready()
                    .compose(ready -> service.lease.take(service))
                    .map(service)
                    .recover(
                        error -> service.close().transform(closed -> Future.failedFuture(error))));
  }

  /** Begins to take stored jobs. */
  void start() {
    persistence.start();
    if (actions.meters() != JobMeters.NONE) {
      metersPoller.start(
          METERS_MILLIS,
          () -> {
            actions.meters().storeAnswers(lease.isAnswered());
            actions.stats().refresh();
            return Future.succeededFuture();
          });
    }
  }

  @Override
  public void renewed(List<Long> aborted) {
    held.abortedInStore(aborted);
    persistence.renewed(!aborted.isEmpty());
  }

  @Override
  public Future<?> catchUp() {
    return persistence.catchUp();
  }

  @Override
  public void failed() {
    persistence.renewalFailed();
  }

  @Override
  public void lost() {
    held.all().forEach(HeldJob::lose);
  }

  /**
   * Leaves each job to a durable store, or else aborts it. The lease is kept until that is done.
   */
  Future<Void> drain() {
    metersPoller.stop();
    return persistence.drain();
  }

  /** Gives whether the store may still have running jobs. */
  Future<Boolean> close() {
    lease.stopRenewing();
    announcer.close();
    gates.close();
    return Contexts.call(context, persistence::leave)
        .compose(
            leaves ->
                Future.join(connector.close(), store.close())
                    .transform(closed -> Future.succeededFuture(leaves)));
  }
}
