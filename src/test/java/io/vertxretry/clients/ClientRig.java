package io.vertxretry.clients;

import static io.vertxretry.support.Await.failure;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertxretry.Retry;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.Conditions;
import io.vertxretry.support.Rig;
import java.util.function.Supplier;

/** A {@code Retry} that makes three attempts without a wait, if the error is transient. */
abstract class ClientRig extends Rig {
  Retry transients() {
    return with(
        DEFAULTS.withAttempts(3).withBackoff(Backoff.none()).retryIf(Conditions.isTransient()));
  }

  /** Returns the error of a call that always fails, and is made three times. */
  <T> Throwable retried(Supplier<Future<T>> call) {
    return failsAfter(3, call);
  }

  /** Returns the error of a call that fails, and is made once. */
  <T> Throwable notRetried(Supplier<Future<T>> call) {
    return failsAfter(1, call);
  }

  private <T> Throwable failsAfter(int attempts, Supplier<Future<T>> call) {
    Throwable error = failure(transients().withListener(events).run(call));
    assertThat(events.last().attempt()).as("attempts, for %s", error).isEqualTo(attempts);
    return error;
  }
}
