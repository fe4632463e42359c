package io.vertxretry.service.internal.run;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Outcome;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.StoredJob;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import io.vertxretry.service.internal.store.ClaimedJob;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.JobProgress;
import io.vertxretry.service.internal.target.JobRequest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Takes due jobs from a durable store, no more of any target's than the node has room for. */
final class Backlog {
  /** A job is claimed this early, and waits the rest in memory, so that it starts on time. */
  private static final long HORIZON_MILLIS = 1_000;

  private static final long POLL_MILLIS = 500;
  private static final int HEADS = 500;
  private static final int JOBS_AT_ONCE = 200;
  private static final long LEAST_CLAIM_BYTES = 256 << 10;
  private static final int MAX_TAKEOVERS = 10;

  private final JobTools tools;
  private final DurableStore store;
  private final HeldJobs held;
  private Runnable cancelTimer = () -> {};
  private boolean claiming;
  private boolean stopped;

  Backlog(JobTools tools, DurableStore store) {
    this.tools = tools;
    this.store = store;
    this.held = tools.held();
  }

  /** Looks at the store's targets a page at a time, for ever. */
  void poll(String after) {
    if (after.isEmpty()) {
      store.overdue().onSuccess(this::note);
    }
    store
        .heads(after, HEADS)
        .otherwise(List.of())
        .onSuccess(
            heads -> {
              note(heads);
              boolean hasMore = heads.size() == HEADS;
              if (!stopped) {
                cancelTimer =
                    tools
                        .limits()
                        .clock()
                        .schedule(
                            hasMore ? 10 : POLL_MILLIS,
                            () -> poll(hasMore ? heads.get(HEADS - 1).target() : ""));
              }
            });
  }

  private void note(List<DurableStore.Head> heads) {
    for (DurableStore.Head head : heads) {
      if (head.dueInMillis() <= HORIZON_MILLIS) {
        held.backlogged.put(head.target(), head.weight());
      }
    }
    claim();
  }

  void stop() {
    stopped = true;
    cancelTimer.run();
  }

  /** A job of the target has left, or one has been put in the store for it. */
  void review(String target) {
    if (held.backlogged.containsKey(target) && held.spareCount(target) > held.line(target) / 2) {
      claim();
    }
  }

  private void claim() {
    if (claiming || stopped || held.backlogged.isEmpty()) {
      return;
    }
    claiming = true;
    tools
        .writes()
        .run(this::claimNow)
        .onComplete(
            took -> {
              claiming = false;
              if (took.succeeded() && took.result()) {
                claim();
              }
            });
  }

  /** Gives whether there was anything to ask for. */
  private Future<Boolean> claimNow() {
    List<DurableStore.Claim> claims = stopped || !tools.lease().isValid() ? List.of() : reserve();
    if (claims.isEmpty()) {
      return Future.succeededFuture(false);
    }
    long owner = tools.lease().owner();
    return store
        .claim(owner, claims, HORIZON_MILLIS)
        .andThen(
            outcome -> {
              claims.forEach(claim -> tools.limits().memory().releaseJob(claim.weight()));
              // If not, they are freed with the lease that they were claimed under.
              if (outcome.succeeded() && !stopped && owner == tools.lease().owner()) {
                Set<String> served =
                    outcome.result().stream().flatMap(Backlog::lines).collect(Collectors.toSet());
                for (DurableStore.Claim claim : claims) {
                  // To the back of the line, or out of it until the next poll.
                  Long weight = held.backlogged.remove(claim.target());
                  if (weight != null && served.contains(claim.target())) {
                    held.backlogged.put(claim.target(), weight);
                  }
                }
                outcome.result().forEach(this::resume);
              }
            })
        .map(true);
  }

  private static Stream<String> lines(ClaimedJob job) {
    return job.deadlineInMillis() <= 0
        ? Stream.of(job.target(), DurableStore.OVERDUE)
        : Stream.of(job.target());
  }

  /**
   * Sets memory aside for the jobs that there is room for, since their bodies come with the answer.
   */
  private List<DurableStore.Claim> reserve() {
    MemoryBudget memory = tools.limits().memory();
    List<DurableStore.Claim> claims = new ArrayList<>();
    int left = JOBS_AT_ONCE;
    for (Iterator<Map.Entry<String, Long>> targets = held.backlogged.entrySet().iterator();
        targets.hasNext() && left > 0; ) {
      Map.Entry<String, Long> head = targets.next();
      int count =
          Math.min(
              held.spareCount(head.getKey()),
              Math.min(left, Math.max(4, JOBS_AT_ONCE / held.backlogged.size())));
      long first = head.getValue();
      // One job may overdraw what is spare, or a large one would wait until the node is idle.
      long spare = held.spareWeight() > 0 ? Math.max(first, held.spareWeight()) : 0;
      long room = Math.min(held.spareWeight(head.getKey(), first), spare);
      long weight = Math.min(room, Math.max(LEAST_CLAIM_BYTES, 2L * count * first));
      if (count > 0 && weight >= first && memory.tryAdmitJob(weight)) {
        claims.add(new DurableStore.Claim(head.getKey(), count, weight));
        left -= count;
      }
    }
    return claims;
  }

  /**
   * Checks a stored job as a new one is checked, against today's config, and runs it if it may run.
   */
  private void resume(ClaimedJob stored) {
    tools.limits().memory().admitJob(stored.weight());
    HeldJob job =
        new HeldJob(
            tools,
            stored.serial(),
            stored.id(),
            stored.labels(),
            stored.target(),
            stored.weight(),
            stored.elapsedMillis());
    JobProgress progress = stored.progress();
    JsonObject json = null;
    JobRequest request;
    try {
      json = StoredJob.decode(stored.json());
      request = JobRequest.read(json, tools.config(), stored.id());
    } catch (RuntimeException refused) {
      job.refuse(json, progress, whyNot(refused));
      return;
    }
    if (progress.open() != JobProgress.Open.NONE && !request.target().isRepeatable()) {
      job.refuse(
          json,
          JobProgress.of(progress.attempts() + 1, progress.errors()),
          Conclusion.unknownOutcome());
    } else if (progress.takeovers() >= MAX_TAKEOVERS) {
      job.refuse(
          json,
          progress,
          Conclusion.refused(
              Refusal.GAVE_UP,
              "gave up (it was taken from a dead node "
                  + MAX_TAKEOVERS
                  + " times with no attempt ending)"));
    } else if (stored.deadlineInMillis() <= 0
        || progress.attempts() >= request.policy().maxAttempts()) {
      Outcome why = stored.deadlineInMillis() <= 0 ? Outcome.DEADLINE : Outcome.EXHAUSTED;
      job.refuse(json, progress, new Conclusion(why, Conclusion.gaveUp(why, null, progress), null));
    } else {
      job.start(
          request,
          request.policy().withDeadline(Duration.ofMillis(stored.deadlineInMillis())),
          progress);
    }
  }

  /** A parser's message may quote a header. */
  private static Conclusion whyNot(RuntimeException refused) {
    if (refused instanceof Refusal refusal) {
      return Conclusion.refused(refusal.code(), refusal.text());
    }
    return Conclusion.refused(
        Refusal.MALFORMED,
        refused instanceof IllegalArgumentException
            ? String.valueOf(refused.getMessage())
            : "the stored job cannot be read");
  }
}
