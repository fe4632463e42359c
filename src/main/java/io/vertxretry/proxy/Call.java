package io.vertxretry.proxy;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.Operation;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Warnings;
import io.vertxretry.internal.spi.BuiltInBackoff;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.policy.ExponentialBackoff;
import io.vertxretry.policy.RetryPolicy;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * How a proxy serves one method.
 *
 * @param retry null for a method that is only passed on
 */
record Call(Method method, Object target, @Nullable Retry retry, Predicate<Throwable> abortOn) {

  static Call of(Retry retry, Method method, @Nullable Retryable annotation, Object target) {
    if (!method.trySetAccessible()) {
      throw Check.refusal(
          "type",
          "be in a package that is exported or open to io.vertxretry",
          method.getDeclaringClass().getName());
    }
    if (annotation == null) {
      return new Call(method, target, null, error -> false);
    }
    if (!Annotations.isAsync(method)) {
      throw Annotations.notAsync(method);
    }
    try {
      Predicate<Throwable> abortOn =
          annotation.abortOn().length == 0 ? error -> false : Conditions.is(annotation.abortOn());
      Retry annotated =
          retry.with(policy -> apply(annotation, policy)).withTaskDefaults(options(annotation));
      if (annotation.factor() > 1
          && !method.isBridge()
          && annotated.policy().backoff() instanceof ExponentialBackoff backoff) {
        Warnings.ifFactorIsIdle(
            Annotations.describe(method), backoff.minDelay(), backoff.factor(), backoff.maxDelay());
      }
      return new Call(
          method,
          target,
          annotation.name().isEmpty() ? annotated : annotated.named(annotation.name()),
          abortOn);
    } catch (IllegalArgumentException bad) {
      throw Annotations.refusal(method, bad.getMessage());
    }
  }

  /** As options, since the task defaults of the {@code Retry} would override a policy. */
  private static TaskOptions options(Retryable annotation) {
    TaskOptions options = new TaskOptions();
    if (annotation.retryOn().length > 0) {
      options.setShouldRetry(Conditions.is(annotation.retryOn()));
    }
    Duration delay = millis(annotation.delay(), "delay");
    return delay == null ? options : options.setCurrentTimeout(delay);
  }

  private static RetryPolicy apply(Retryable annotation, RetryPolicy base) {
    RetryPolicy policy = base;
    if (annotation.times() != Integer.MIN_VALUE) {
      policy = policy.withAttempts(Check.atLeast(1, annotation.times(), "times"));
    }

    Duration delay = millis(annotation.delay(), "delay");
    Duration maxDelay = millis(annotation.maxDelay(), "maxDelay");
    Double factor = annotation.factor() == Double.NEGATIVE_INFINITY ? null : annotation.factor();
    if (delay == null && maxDelay == null && factor == null) {
      return policy;
    }
    if (policy.asyncBackoff() == null && policy.backoff() instanceof ExponentialBackoff backoff) {
      return policy.withBackoff(backoff.with(delay, factor, maxDelay));
    }
    if (factor == null
        && maxDelay == null
        && policy.asyncBackoff() == null
        && policy.backoff() instanceof BuiltInBackoff own
        && own.startingAt(Duration.ZERO) != null) {
      // The options start it at the delay.
      return policy;
    }
    if (delay == null) {
      throw new IllegalArgumentException(
          "factor and maxDelay need a delay, since the policy's backoff is a custom one");
    }
    return policy.withBackoff(
        Backoff.exponential(
            delay, factor == null ? 1 : factor, maxDelay == null ? Durations.FOREVER : maxDelay));
  }

  private static @Nullable Duration millis(long value, String name) {
    return value == Long.MIN_VALUE ? null : Check.notNegative(Duration.ofMillis(value), name);
  }

  @Nullable Object invoke(Object @Nullable [] arguments) {
    if (retry == null) {
      return callTarget(arguments);
    }
    if (method.getReturnType() == Future.class) {
      return retry.run(heedingAbortOn(attempt -> callTarget(arguments)));
    }
    Promise<String> unwanted = Promise.promise();
    CompletableFuture<Object> stage =
        retry
            .run(
                heedingAbortOn(
                    Operation.ofStage(() -> this.<CompletionStage<Object>>callTarget(arguments))),
                new TaskOptions().setSignal(unwanted))
            .toCompletionStage()
            .toCompletableFuture();
    // Its holder may end it first, by cancel(), orTimeout() or complete().
    stage.whenComplete((result, error) -> unwanted.complete("the caller gave up on its stage"));
    return stage;
  }

  private Operation<Object> heedingAbortOn(Operation<Object> operation) {
    return operation.onError(
        (error, recovery) -> {
          if (abortOn.test(error)) {
            recovery.giveUp();
          }
        });
  }

  // The method's return type was checked when the proxy was made.
  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
  private <R> R callTarget(Object @Nullable [] arguments) {
    try {
      return (R) method.invoke(target, arguments);
    } catch (InvocationTargetException thrown) {
      throw Call.<RuntimeException>unchanged(thrown.getTargetException());
    } catch (IllegalAccessException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  /** Throws the target's own exception, checked or not, since callers match on it. */
  @SuppressWarnings("unchecked")
  private static <E extends Throwable> RuntimeException unchanged(Throwable error) throws E {
    throw (E) error;
  }
}
