package io.vertxretry.proxy;

import io.vertx.core.Future;
import io.vertxretry.Retry;
import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Inherited;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import java.util.concurrent.CompletionStage;

/**
 * Has a {@link RetryProxy} retry a method that returns a {@link Future} or a {@link
 * CompletionStage}. What it does not set comes from the proxy's {@link Retry}. Cancelling a stage
 * that the proxy returned aborts its task.
 *
 * <p>The nearest annotation wins whole: on the target's method, the interface's method, the
 * target's class, then the interface. On a type, it passes over methods that return anything else.
 * It may also be put on an annotation of your own, and then applies wherever that stands.
 */
@Documented
@Inherited
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.TYPE})
public @interface Retryable {

  /** The name that events and meters carry, as from {@link Retry#named}. */
  String name() default "";

  /** The limit on calls, counting the first. */
  int times() default Integer.MIN_VALUE;

  /** The first wait in milliseconds. It grows as the policy's does, unless {@code factor} is 1. */
  long delay() default Long.MIN_VALUE;

  /** What each wait is multiplied by to give the next. */
  double factor() default Double.NEGATIVE_INFINITY;

  /** The longest wait in milliseconds. */
  long maxDelay() default Long.MIN_VALUE;

  /** The errors or causes to retry, in place of the policy's condition. */
  Class<? extends Throwable>[] retryOn() default {};

  /** The errors or causes never to retry. This beats {@code retryOn} and the policy's condition. */
  Class<? extends Throwable>[] abortOn() default {};
}
