package io.vertxretry.support;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import java.lang.ref.Reference;
import java.util.Collection;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** Waits, on the test's thread, for what happens on others. The limit only stops a hung test. */
public final class Await {
  private static final long LIMIT_SECONDS = Long.getLong("await.seconds", 40);

  private Await() {}

  public static <T> T result(Future<T> future) {
    if (settled(future).failed()) {
      throw new AssertionError("Expected a success", future.cause());
    }
    return future.result();
  }

  public static Throwable failure(Future<?> future) {
    if (settled(future).succeeded()) {
      throw new AssertionError("Expected a failure, but got " + future.result());
    }
    return future.cause();
  }

  public static <E extends Throwable> E failure(Future<?> future, Class<E> type) {
    assertThat(failure(future)).isInstanceOf(type);
    return type.cast(future.cause());
  }

  public static <T> Future<T> settled(Future<T> future) {
    CompletableFuture<Void> done = new CompletableFuture<>();
    if (!future.isComplete()) {
      future.onComplete(outcome -> done.complete(null));
      done.orTimeout(LIMIT_SECONDS, TimeUnit.SECONDS).join();
    }
    return future;
  }

  public static void eventually(BooleanSupplier condition) {
    long limit = System.nanoTime() + TimeUnit.SECONDS.toNanos(LIMIT_SECONDS);
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - limit > 0) {
        throw new AssertionError("The condition never became true");
      }
      java.util.concurrent.locks.LockSupport.parkNanos(1_000_000);
    }
  }

  public static void awaitCollected(Collection<? extends Reference<?>> references) {
    eventually(
        () -> {
          System.gc();
          return references.stream().allMatch(reference -> reference.refersTo(null));
        });
  }
}
