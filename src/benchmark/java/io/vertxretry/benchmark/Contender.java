package io.vertxretry.benchmark;

import dev.failsafe.Failsafe;
import dev.failsafe.FailsafeExecutor;
import dev.failsafe.Timeout;
import io.github.resilience4j.retry.RetryConfig;
import io.github.resilience4j.timelimiter.TimeLimiter;
import io.smallrye.faulttolerance.api.TypedGuard;
import io.smallrye.mutiny.Uni;
import io.vertx.circuitbreaker.CircuitBreaker;
import io.vertx.circuitbreaker.CircuitBreakerOptions;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.internal.ContextInternal;
import io.vertxretry.Retry;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import jakarta.enterprise.util.TypeLiteral;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;
import java.util.function.Supplier;

/**
 * Each way to retry, set up to schedule on the verticle's event loop and to give a Vert.x future.
 * Whatever a library lets its user build once is built once.
 */
public enum Contender {
  NONE("no retry", (context, terms) -> Supplier::get),
  HAND_WRITTEN("hand-written", Contender::handWritten),
  VERTX_RETRY("vertx-retry", (context, terms) -> vertxRetry(context.owner(), terms)::run),
  RESILIENCE4J("Resilience4j", Contender::resilience4j),
  FAILSAFE("Failsafe", Contender::failsafe),
  MUTINY("Mutiny", Contender::mutiny),
  CIRCUIT_BREAKER("vertx-circuit-breaker", Contender::circuitBreaker),
  SMALLRYE("SmallRye Fault Tolerance", Contender::smallRye);

  final String title;

  @SuppressWarnings("ImmutableEnumChecker") // Each is a function with no state.
  final BiFunction<ContextInternal, Terms, Caller> setUp;

  Contender(String title, BiFunction<ContextInternal, Terms, Caller> setUp) {
    this.title = title;
    this.setUp = setUp;
  }

  boolean isPeer() {
    return compareTo(VERTX_RETRY) > 0;
  }

  static Retry vertxRetry(Vertx vertx, Terms terms) {
    RetryPolicy policy =
        RetryPolicy.defaults()
            .withAttempts(Terms.ATTEMPTS)
            .withBackoff(Backoff.fixed(terms.pause()));
    return Retry.create(
        vertx,
        terms.limits()
            ? policy.withAttemptTimeout(Terms.ATTEMPT_TIMEOUT).withDeadline(Terms.DEADLINE)
            : policy);
  }

  private static Caller handWritten(ContextInternal context, Terms terms) {
    if (!terms.limits()) {
      return operation -> chain(context, terms, operation, 1);
    }
    return operation ->
        within(
            Terms.DEADLINE,
            chain(context, terms, () -> within(Terms.ATTEMPT_TIMEOUT, operation.get()), 1));
  }

  private static Future<String> chain(
      Context context, Terms terms, Supplier<Future<String>> operation, int attempt) {
    return operation
        .get()
        .recover(
            error -> {
              if (attempt == Terms.ATTEMPTS) {
                return Future.failedFuture(error);
              }
              Promise<String> next = Promise.promise();
              context
                  .owner()
                  .setTimer(
                      terms.pause().toMillis(),
                      id -> chain(context, terms, operation, attempt + 1).onComplete(next));
              return next.future();
            });
  }

  private static Future<String> within(Duration limit, Future<String> future) {
    return future.timeout(limit.toMillis(), TimeUnit.MILLISECONDS);
  }

  private static Caller resilience4j(ContextInternal context, Terms terms) {
    ScheduledExecutorService loop = context.nettyEventLoop();
    var retry =
        io.github.resilience4j.retry.Retry.of(
            "benchmark",
            RetryConfig.custom().maxAttempts(Terms.ATTEMPTS).waitDuration(terms.pause()).build());
    if (!terms.limits()) {
      return operation ->
          Future.fromCompletionStage(
              retry.executeCompletionStage(loop, () -> operation.get().toCompletionStage()),
              context);
    }
    TimeLimiter timeout = TimeLimiter.of(Terms.ATTEMPT_TIMEOUT);
    TimeLimiter deadline = TimeLimiter.of(Terms.DEADLINE);
    return operation ->
        Future.fromCompletionStage(
            deadline.executeCompletionStage(
                loop,
                () ->
                    retry.executeCompletionStage(
                        loop,
                        () ->
                            timeout.executeCompletionStage(
                                loop, () -> operation.get().toCompletionStage()))),
            context);
  }

  private static Caller failsafe(ContextInternal context, Terms terms) {
    var retry =
        dev.failsafe.RetryPolicy.<String>builder()
            .withMaxAttempts(Terms.ATTEMPTS)
            .withDelay(terms.pause())
            .build();
    List<dev.failsafe.Policy<String>> policies =
        terms.limits()
            ? List.of(Timeout.of(Terms.DEADLINE), retry, Timeout.of(Terms.ATTEMPT_TIMEOUT))
            : List.of(retry);
    FailsafeExecutor<String> executor =
        Failsafe.with(policies).with(context.nettyEventLoop()::schedule);
    return operation ->
        Future.fromCompletionStage(
            executor.getStageAsync(() -> operation.get().toCompletionStage()), context);
  }

  private static Caller mutiny(ContextInternal context, Terms terms) {
    ScheduledExecutorService loop = context.nettyEventLoop();
    return operation -> {
      Uni<String> uni =
          Uni.createFrom()
              .emitter(emitter -> operation.get().onComplete(emitter::complete, emitter::fail));
      if (terms.limits()) {
        uni = uni.ifNoItem().after(Terms.ATTEMPT_TIMEOUT).on(loop).fail();
      }
      uni =
          uni.onFailure()
              .retry()
              .withExecutor(loop)
              .withBackOff(terms.pause(), terms.pause())
              .withJitter(0)
              .atMost(Terms.ATTEMPTS - 1);
      if (terms.limits()) {
        uni = uni.ifNoItem().after(Terms.DEADLINE).on(loop).fail();
      }
      Promise<String> result = context.promise();
      uni.subscribe().with(result::complete, result::fail);
      return result.future();
    };
  }

  private static Caller circuitBreaker(ContextInternal context, Terms terms) {
    CircuitBreakerOptions options =
        new CircuitBreakerOptions()
            .setMaxRetries(Terms.ATTEMPTS - 1)
            .setMaxFailures(Integer.MAX_VALUE)
            .setTimeout(terms.limits() ? Terms.ATTEMPT_TIMEOUT.toMillis() : -1)
            .setNotificationAddress(null)
            .setMetricsRollingWindow(0);
    CircuitBreaker breaker =
        CircuitBreaker.create("benchmark", context.owner(), options)
            .retryPolicy(
                io.vertx.circuitbreaker.RetryPolicy.constantDelay(terms.pause().toMillis()));
    return terms.limits()
        ? operation -> within(Terms.DEADLINE, breaker.execute(operation))
        : breaker::execute;
  }

  /** It takes no scheduler: its timer has a thread of its own, whose work is not counted. */
  private static Caller smallRye(ContextInternal context, Terms terms) {
    TypedGuard.Builder<Future<String>> builder =
        TypedGuard.create(new TypeLiteral<Future<String>>() {});
    builder
        .withRetry()
        .maxRetries(Terms.ATTEMPTS - 1)
        .delay(terms.pause().toMillis(), ChronoUnit.MILLIS)
        .jitter(0, ChronoUnit.MILLIS)
        .maxDuration(1, ChronoUnit.DAYS)
        .done();
    if (terms.limits()) {
      builder.withTimeout().duration(Terms.ATTEMPT_TIMEOUT.toMillis(), ChronoUnit.MILLIS).done();
    }
    TypedGuard<Future<String>> guard = builder.build();
    Caller guarded =
        operation -> {
          Promise<String> result = context.promise();
          guard.get(operation).onComplete(result);
          return result.future();
        };
    return terms.limits() ? operation -> within(Terms.DEADLINE, guarded.call(operation)) : guarded;
  }
}
