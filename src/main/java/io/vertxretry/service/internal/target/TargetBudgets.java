package io.vertxretry.service.internal.target;

import io.vertxretry.internal.input.Recent;
import io.vertxretry.policy.RetryBudget;
import io.vertxretry.policy.RetryPolicy;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A retry budget for each policy and target, so that one dead host starves no other. */
public final class TargetBudgets {

  private static final int MAX_BUDGETS = 10_000;

  private record Key(@Nullable String policy, double ratio, int minPerSecond, String target) {}

  private final Map<Key, RetryBudget> budgets = new Recent<>(MAX_BUDGETS);

  /** Returns the policy with the target's own budget, if it has one at all. */
  public RetryPolicy apply(RetryPolicy policy, @Nullable String policyName, String target) {
    RetryBudget terms = policy.budget();
    if (terms == null) {
      return policy;
    }
    RetryBudget budget =
        budgets.computeIfAbsent(
            new Key(policyName, terms.ratio(), terms.minPerSecond(), target),
            key -> RetryBudget.of(key.ratio(), key.minPerSecond()));
    return policy.withBudget(budget);
  }
}
