package io.vertxretry.service;

import io.vertx.core.Vertx;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** What the instances that serve one address on one node share. Any thread may use it. */
final class Node implements Shareable {
  /** Callers choose the targets, so there must be a limit. The least recently used budget goes. */
  private static final int MAX_BUDGETS = 10_000;

  private record BudgetKey(
      @Nullable String policy, double ratio, int minPerSecond, String target) {}

  private final AtomicInteger running = new AtomicInteger();
  private final Map<BudgetKey, RetryBudget> budgets = new LinkedHashMap<>(16, 0.75f, true);
  private final KeptResults results;

  private Node(Vertx vertx) {
    this.results = new KeptResults(vertx);
  }

  static Node of(Vertx vertx, String address) {
    return vertx
        .sharedData()
        .<String, Node>getLocalMap("io.vertxretry.services")
        .computeIfAbsent(address, key -> new Node(vertx));
  }

  KeptResults results() {
    return results;
  }

  boolean admit(int maxJobs) {
    return running.getAndUpdate(count -> count < maxJobs ? count + 1 : count) < maxJobs;
  }

  void release() {
    running.decrementAndGet();
  }

  /** Returns the job's policy with its target's own budget, so one dead host starves no other. */
  RetryPolicy policyFor(JobRequest job) {
    RetryBudget terms = job.policy().budget();
    if (terms == null) {
      return job.policy();
    }
    BudgetKey key =
        new BudgetKey(job.policyName(), terms.ratio(), terms.minPerSecond(), job.target().name());
    synchronized (budgets) {
      RetryBudget budget =
          budgets.computeIfAbsent(key, k -> RetryBudget.of(k.ratio(), k.minPerSecond()));
      if (budgets.size() > MAX_BUDGETS) {
        budgets.remove(budgets.keySet().iterator().next());
      }
      return job.policy().withBudget(budget);
    }
  }
}
