package io.vertxretry.service.internal.job;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertxretry.http.internal.wire.SharedPause;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.service.Job;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.lease.Lease;
import io.vertxretry.service.internal.lease.WriteQueue;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.pace.Gates;
import io.vertxretry.service.internal.protocol.JobLabels;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.service.internal.scheduler.AttemptScheduler;
import io.vertxretry.service.internal.scheduler.CallLimit;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.scheduler.MemoryScheduler;
import io.vertxretry.service.internal.scheduler.Targets;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.target.Connections;
import io.vertxretry.service.internal.target.Connector;
import io.vertxretry.service.internal.target.JobRequest;
import io.vertxretry.service.internal.target.Sender;
import io.vertxretry.service.internal.target.TargetBudgets;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Rig;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/**
 * One deployment's jobs on virtual time. Its store only notes each write, so that a test can hold
 * up or refuse any of them.
 */
abstract class JobRig extends Rig {
  final List<String> writes = new CopyOnWriteArrayList<>();
  final List<String> told = new CopyOnWriteArrayList<>();
  final Queue<Message<Object>> consumer = new ConcurrentLinkedQueue<>();
  volatile Future<Void> commit = Future.succeededFuture();
  volatile boolean isOwner = true;
  volatile long trustMillis = 60_000;
  DeploymentParts parts;
  HeldJobs held;
  private long serial;

  @BeforeEach
  final void wire() {
    Timings usual = Timings.USUAL;
    Timings.set(new Timings(usual.lease(), usual.trust(), 5, 1, 1, 1, 1, 1));
    Context context = Contexts.unmanaged(vertx);
    ServiceConfig config =
        ServiceConfig.read(
            new JsonObject(
"""
{"store": "sqlite:never-opened", "allowedHosts": "*", "allowedNetworks": "127.0.0.1", "eventsAddress": "events", "deadLetterAddress": "dead",
 "maxPerAddress": 2, "maxMemoryBytes": 400000, "throttleOn": 429, "history": "1d", "rolloutGrace": "1m", "sharedPause": true}"""));
    vertx.eventBus().consumer("t", consumer::add);
    vertx
        .eventBus()
        .<JsonObject>consumer(
            "events",
            event ->
                told.add(
                    event.body().getString("event")
                        + " "
                        + event.body().getInteger("attempt")
                        + " at "
                        + event.body().getLong("elapsedMs")));
    vertx
        .eventBus()
        .<JsonObject>consumer(
            "dead", letter -> told.add("dead letter " + (letter.body().getValue("job") != null)));
    result(
        Futures.submit(
            context,
            () -> {
              Clock time = new Clock.Of(clock, clock::nanoTime, clock::schedule);
              Executor later = action -> Contexts.post(context, action);
              Targets targets = new Targets(clock::nanoTime);
              targets.setLimits(config.limits()::of);
              MemoryBudget budget = new MemoryBudget(later);
              MemoryScheduler memory = new MemoryScheduler(targets, budget);
              memory.setMaxBytes(config.maxMemoryBytes());
              JobStore store = store();
              Lease lease = new Lease(context, store, "notes");
              Sender sender =
                  new Sender(
                      vertx.eventBus(),
                      retry,
                      new TargetBudgets(),
                      config,
                      new Connector(vertx, config, null, new Connections()),
                      new AttemptScheduler(targets, later),
                      new CallLimit(later),
                      new CallLimit(later),
                      budget,
                      new SharedPause(Duration.ofHours(1)),
                      new Gates(context, time),
                      time,
                      lease::whenValid,
                      null,
                      new ServiceLog("hooks"));
              JobMeters meters =
                  new JobMeters() {
                    @Override
                    public void attemptEnded(boolean succeeded) {
                      (succeeded ? successes : failures).incrementAndGet();
                    }
                  };
              parts =
                  new DeploymentParts(
                      context,
                      config,
                      store,
                      lease,
                      new WriteQueue(context, store, lease),
                      memory,
                      sender,
                      new Announcer(vertx.eventBus(), config, meters));
              held = new HeldJobs(parts);
              return lease.take(
                  answering(
                      Lease.Listener.class,
                      (name, arguments) ->
                          name.equals("catchUp") ? Future.succeededFuture() : null));
            }));
  }

  final AtomicInteger successes = new AtomicInteger();
  final AtomicInteger failures = new AtomicInteger();

  /** Nothing is left of a job that has gone. */
  @AfterEach
  final void unwire() {
    run(
        () -> {
          held.all().forEach(HeldJob::lose);
          parts.lease().stopRenewing();
        });
    Timings.set(Timings.USUAL);
    assertThat(on(() -> held.all())).isEmpty();
    assertThat(
            on(
                () ->
                    Stream.generate(() -> parts.sender().scheduler().tryAcquire("eventBus t"))
                        .limit(2)
                        .toList()))
        .doesNotContainNull();
    assertThat(
            on(
                () ->
                    List.of(
                        parts.sender().memory().tryAdmitJob(1),
                        parts.sender().memory().tryAdmitJob(299_999))))
        .containsOnly(true);
  }

  private static <T> T answering(Class<T> type, BiFunction<String, Object[], Object> answers) {
    return type.cast(
        java.lang.reflect.Proxy.newProxyInstance(
            type.getClassLoader(),
            new Class<?>[] {type},
            (proxy, method, arguments) -> answers.apply(method.getName(), arguments)));
  }

  private JobStore store() {
    return answering(
        JobStore.class,
        (name, arguments) ->
            switch (name) {
              case "progress" -> JobStore.Progress.COMMITTED;
              case "trustMillis" -> trustMillis;
              case "renew" -> Future.succeededFuture(new JobStore.Renewal(true, List.of()));
              case "lost" -> new Refusal(Refusal.UNAVAILABLE, "goes on");
              case "save" ->
                  save(((List<?>) arguments[1]).stream().map(JobUpdate.class::cast).toList());
              default -> Future.succeededFuture();
            });
  }

  private Future<Set<Long>> save(List<JobUpdate> updates) {
    for (JobUpdate update : updates) {
      JobProgress progress = update.progress();
      writes.add(
          Stream.of(
                  update.ending() != null
                      ? update.state().word()
                      : update.releasedForMillis() != null
                          ? "release for " + update.releasedForMillis()
                          : "save due " + progress.dueInMillis(),
                  "after " + progress.attempts(),
                  progress.open() == JobProgress.Open.NONE ? null : "open " + progress.open(),
                  progress.reason().word(),
                  progress.takeovers() == 0 ? null : "takeovers " + progress.takeovers(),
                  update.history().isEmpty() ? null : "records " + update.history().size())
              .filter(Objects::nonNull)
              .collect(Collectors.joining(", ")));
    }
    Promise<Void> answered = Contexts.promise(parts.context());
    commit.onComplete(answered);
    return answered
        .future()
        .map(
            done ->
                updates.stream()
                    .filter(update -> isOwner)
                    .map(JobUpdate::serial)
                    .collect(Collectors.toSet()));
  }

  /** Calls on the node's context, and lets what follows from that happen. */
  final <T> T on(Supplier<T> action) {
    T value = Caller.on(parts.context(), action);
    settle();
    return value;
  }

  final void run(Runnable action) {
    on(
        () -> {
          action.run();
          return true;
        });
  }

  final void settle() {
    for (int turn = 0; turn < 3; turn++) {
      advance(0);
      result(Futures.submit(parts.context(), () -> vertx.timer(1)));
    }
  }

  final void pass(long millis) {
    settle();
    advance(millis);
    settle();
  }

  final void expect(List<String> lines, String... expected) {
    eventually(() -> lines.size() >= expected.length);
    settle();
    assertThat(lines).containsExactly(expected);
    lines.clear();
  }

  final Message<Object> next() {
    eventually(() -> !consumer.isEmpty());
    return consumer.remove();
  }

  static Job bus(String address, String policy) {
    return Job.eventBus(address, 1)
        .withGroup("g")
        .withPolicy(new JsonObject(policy.replace('\'', '"')));
  }

  /** A job, and what its caller is told. */
  record Started(HeldJob job, Future<JsonObject> reply) {
    String refusal() {
      return ((HeldJob.Unsuccessful) failure(reply)).why().text();
    }
  }

  private Started start(
      Job job,
      JobProgress progress,
      boolean isProvisional,
      BiFunction<JobHeader, JobRequest, HeldJob> add) {
    return on(
        () -> {
          JobRequest request = JobRequest.read(job.toJson(), parts.config(), null);
          HeldJob added =
              add.apply(
                  new JobHeader(
                      ++serial,
                      request.id(),
                      new JobLabels("g", null, null, 0, isProvisional),
                      request.target().name(),
                      1),
                  request);
          Started started = new Started(added, added.reply());
          added.start(request, progress);
          return started;
        });
  }

  /** As for {@code run}, the job stays in memory. */
  final Started submit(Job job) {
    return start(
        job,
        JobProgress.NONE,
        false,
        (header, request) ->
            held.addSubmitted(
                header,
                parts.memoryScheduler().admit(header.target(), request.weight()),
                parts.context(),
                request.deadlineMillis(),
                Duration.ofMinutes(1)));
  }

  /** It has a provisional deadline of an hour, and is a second old. */
  final Started claim(Job job, JobProgress progress) {
    return start(
        job,
        progress,
        true,
        (header, request) ->
            held.addClaimed(
                new ClaimedJob(header, request.weight(), new byte[0], progress, 1_000, 3_600_000),
                parts.memoryScheduler().admitClaimed(header.target(), request.weight())));
  }

  final void loseLease() {
    trustMillis = 0;
    eventually(() -> !on(parts.lease()::isValid));
  }

  final void regainLease() {
    trustMillis = 60_000;
    eventually(() -> on(parts.lease()::isValid));
  }
}
