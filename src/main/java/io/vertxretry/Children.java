package io.vertxretry;

import io.vertx.core.Promise;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * What passes between an attempt and the tasks that name it as their parent. Any thread may use it.
 */
final class Children {
  /**
   * Stands in where an attempt has ended with no child, so that one that comes later is aborted.
   */
  static final Children GIVEN_UP = aborted(LoopAttempt.GIVEN_UP);

  static final Children FAILED = aborted(LoopAttempt.FAILED);

  /** As a signal, it keeps no child that has ended. */
  final Promise<String> abort = Promise.promise();

  /** The end of the longest pause that was asked of a child, on the parent's clock. */
  final AtomicLong notBefore = new AtomicLong();

  /** The endings of the descendants that the attempt's timeout left no time. */
  final Queue<Throwable> outOfTime = new ConcurrentLinkedQueue<>();

  /** The latest error of a descendant that has not succeeded since. */
  final AtomicReference<@Nullable Throwable> lastError = new AtomicReference<>();

  private static Children aborted(String reason) {
    Children none = new Children();
    none.abort.complete(reason);
    return none;
  }
}
