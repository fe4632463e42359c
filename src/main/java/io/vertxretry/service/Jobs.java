package io.vertxretry.service;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import java.util.HashSet;
import java.util.Set;

/**
 * The jobs of one instance of the verticle, from admission to shutdown. Confined to its context.
 */
final class Jobs {
  static final String SHUTTING_DOWN = "the retry service is shutting down";

  private final Context context;
  private final ServiceConfig config;
  private final Node node;
  private final JobStore store;
  private final Clients clients;
  private final Retry retry;
  private final Promise<String> shutdown = Promise.promise();
  private final Promise<Void> drained = Promise.promise();
  private final Set<RunningJob> admitted = new HashSet<>();

  private Jobs(Context context, ServiceConfig config, Node node, JobStore store) {
    this.context = context;
    this.config = config;
    this.node = node;
    this.store = store;
    this.clients = Clients.open(context.owner(), config);
    this.retry =
        Retry.create(context.owner()).withTaskDefaults(new TaskOptions().setSignal(shutdown));
  }

  static Future<Jobs> open(Context context, ServiceConfig config) {
    Node node = Node.of(context.owner(), config.address());
    return JobStore.open(context, config, node.results())
        .map(store -> new Jobs(context, config, node, store))
        .compose(jobs -> jobs.retry.ready().map(jobs))
        .onSuccess(
            jobs ->
                context
                    .owner()
                    .setPeriodic(
                        JobStore.RENEWAL_MILLIS,
                        timer -> jobs.admitted.forEach(RunningJob::renewLease)));
  }

  /** Completes once the job has its id to itself and can be aborted. A refusal may be thrown. */
  Future<RunningJob> accept(JsonObject json) {
    if (shutdown.future().isComplete()) {
      throw new JobException(JobException.Code.UNAVAILABLE, SHUTTING_DOWN);
    }
    JobRequest request = JobRequest.read(json, config);
    RunningJob job =
        new RunningJob(
            request, store, new Announcer(clients.bus(), config, request), shutdown.future());
    if (!node.admit(config.maxJobs())) {
      throw new JobException(
          JobException.Code.TOO_MANY_JOBS, "maxJobs (" + config.maxJobs() + ") jobs are running");
    }
    admitted.add(job);
    return job.claim()
        .onFailure(refused -> release(job))
        .map(
            claimed -> {
              job.start(retry.with(unused -> node.policyFor(request)), clients, () -> release(job));
              return job;
            });
  }

  private void release(RunningJob job) {
    node.release();
    admitted.remove(job);
    // Next turn, so that the job's answer has gone out before the undeploy goes on.
    context.runOnContext(v -> checkDrained());
  }

  Future<JsonObject> status(String id) {
    return store.status(id);
  }

  Future<Void> shutDown() {
    shutdown.tryComplete(SHUTTING_DOWN);
    checkDrained();
    return drained.future();
  }

  private void checkDrained() {
    if (admitted.isEmpty() && shutdown.future().isComplete()) {
      drained.tryComplete();
    }
  }
}
