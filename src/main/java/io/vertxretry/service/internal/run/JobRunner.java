package io.vertxretry.service.internal.run;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Retry;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.scheduler.NodeLimits;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.memory.KeptStatuses;
import io.vertxretry.service.internal.target.JobRequest;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The jobs of one deployment, from admission to shutdown. Confined to the node's event loop. */
final class JobRunner {
  /** How long a shutdown waits for requests that are past recall, and then for the store. */
  private static final long GRACE_MILLIS = 5_000;

  private static final byte[] NOT_STORED = {};

  final JobTools tools;
  private final JobAborts aborts;
  private final Upkeep upkeep;
  private final @Nullable Backlog backlog;
  private final Promise<Void> drained = Promise.promise();
  private Runnable stopListening = () -> {};
  private boolean stopping;

  private JobRunner(Context context, ServiceConfig config, NodeLimits limits, JobStore store) {
    Vertx vertx = context.owner();
    HeldJobs held = new HeldJobs(limits.memory(), config.maxPerTarget());
    Lease lease =
        new Lease(
            store,
            limits.clock(),
            () -> {
              ServiceLog.LOG.log(
                  System.Logger.Level.WARNING,
                  "This node has lost its lease on store "
                      + config.store()
                      + ", and stops the jobs that it held");
              held.all().forEach(HeldJob::lose);
            });
    HttpClient http =
        vertx.createHttpClient(
            new HttpClientOptions(), new PoolOptions().setHttp1MaxSize(config.maxPerTarget()));
    this.tools =
        new JobTools(
            context,
            config,
            limits,
            Retry.create(vertx),
            http,
            store,
            lease,
            new WriteQueue(context, store, lease, config.maxJobs()),
            held,
            new Announcer(vertx.eventBus(), config));
    this.aborts = new JobAborts(tools);
    this.upkeep = new Upkeep(tools, aborts);
    this.backlog = store instanceof DurableStore durable ? new Backlog(tools, durable) : null;
    held.onRemoved(this::removed);
  }

  static Future<JobRunner> open(
      Context context, ServiceConfig config, NodeLimits limits, KeptStatuses kept) {
    return Stores.open(context, config, kept)
        .compose(
            store -> {
              JobRunner runner = new JobRunner(context, config, limits, store);
              return runner
                  .tools
                  .retry()
                  .ready()
                  .compose(ready -> runner.upkeep.start())
                  .transform(
                      started ->
                          started.succeeded()
                              ? Future.succeededFuture(runner)
                              : runner
                                  .close()
                                  .transform(closed -> Future.failedFuture(started.cause())));
            });
  }

  /** Begins to hear aborts and to take stored jobs. */
  void start() {
    stopListening = VertxState.of(tools.context().owner()).listenForAborts(aborts);
    if (backlog != null) {
      backlog.poll("");
    }
  }

  /** Gives the reply to {@code run} or to {@code submit}. A refusal may be thrown. */
  Future<JsonObject> accept(JsonObject json, boolean waits, long ticket) {
    JobRequest request = JobRequest.read(json, tools.config(), null);
    MemoryBudget memory = tools.limits().memory();
    String target = request.target().name();
    long weight = request.weight();
    if (weight > memory.limit()) {
      throw Refusal.tooLarge(
          "the job, with the copies that it needs,", "maxMemoryBytes (" + memory.limit() + ")");
    }
    if (!tools.lease().isValid()) {
      throw new Refusal(Refusal.UNAVAILABLE, "the store is not answering");
    }
    boolean holds = waits || !tools.isDurable() || tools.held().hasRoomFor(target, weight);
    NewJob job =
        new NewJob(
            request.id(),
            request.labels().withTicket(ticket),
            target,
            weight,
            Durations.millisUp(Durations.nanos(requireNonNull(request.policy().deadline()))),
            NOT_STORED,
            holds);
    if (!memory.tryAdmitJob(weight)) {
      throw new Refusal(
          Refusal.TOO_MANY,
          "the jobs that this node holds have filled maxMemoryBytes (" + memory.limit() + ")");
    }
    tools.held().weigh(target, holds ? 1 : 0, holds ? weight : 0);
    // The message's own, so that the job's attempts stay in its trace.
    Context caller = requireNonNull(Vertx.currentContext());
    return Futures.attempt(
            () -> tools.writes().insert(tools.isDurable() ? job.with(StoredJob.encode(json)) : job))
        .transform(
            (serial, error) -> {
              tools.held().weigh(target, holds ? -1 : 0, holds ? -weight : 0);
              if (error != null || serial < 0 || !holds) {
                memory.releaseJob(weight);
              }
              if (error != null || serial < 0) {
                return Future.failedFuture(
                    error != null
                        ? error
                        : serial == JobStore.FULL
                            ? Refusal.maxJobsReached(tools.config().maxJobs())
                            : Refusal.alreadyRunning(request.id()));
              }
              if (!holds) {
                leftToTheStore(target, weight);
                return idOf(request.id());
              }
              HeldJob held =
                  new HeldJob(tools, serial, request.id(), job.labels(), target, weight, 0);
              Future<JsonObject> reply = waits ? held.answer() : idOf(request.id());
              Contexts.run(caller, () -> held.start(request, request.policy(), null));
              return reply;
            });
  }

  static Future<JsonObject> idOf(String id) {
    return Future.succeededFuture(JsonObject.of("id", id));
  }

  private void leftToTheStore(String target, long weight) {
    tools.held().backlogged.putIfAbsent(target, weight);
    requireNonNull(backlog).review(target);
  }

  private void removed(HeldJob job) {
    if (backlog != null) {
      backlog.review(job.target);
    }
    checkDrained();
  }

  private void checkDrained() {
    if (stopping && tools.held().isEmpty()) {
      // Next turn, so that the last job's answer has gone out.
      Contexts.post(tools.context(), drained::tryComplete);
    }
  }

  /**
   * Hands each job over, or with no durable store ends it. The lease is kept until that is done.
   */
  Future<Void> shutDown() {
    if (backlog != null) {
      backlog.stop();
    }
    Refusal cutShort = new Refusal(Refusal.UNAVAILABLE, Protocol.SHUTTING_DOWN);
    return tools
        .writes()
        .afterInserts()
        .compose(
            stored -> drain(tools.isDurable() ? HeldJob::handOver : job -> job.abort(cutShort)))
        .recover(late -> drain(HeldJob::cutOff))
        .recover(away -> drain(HeldJob::abandon))
        .transform(done -> close());
  }

  private Future<Void> drain(Consumer<HeldJob> step) {
    return Futures.forEach(tools.context(), tools.held().all(), step)
        .compose(
            done -> {
              stopping = true;
              checkDrained();
              return Futures.within(GRACE_MILLIS, drained.future());
            });
  }

  private Future<Void> close() {
    stopListening.run();
    upkeep.stop();
    tools.announcer().close();
    return Futures.within(
            GRACE_MILLIS, tools.writes().run(() -> tools.store().leave(tools.lease().owner())))
        .transform(left -> Future.join(tools.http().close(), tools.store().close()))
        .<Void>mapEmpty()
        .otherwiseEmpty();
  }
}
