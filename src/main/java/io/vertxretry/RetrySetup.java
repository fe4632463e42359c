package io.vertxretry;

import io.vertx.core.Vertx;
import io.vertxretry.internal.scope.VertxState;
import io.vertxretry.internal.timer.Clock;
import java.util.List;
import java.util.stream.Stream;

/** Where a {@link Retry}'s tasks live and who hears of them. */
record RetrySetup(VertxState state, Clock clock, String name, List<RetryListener> listeners) {

  static RetrySetup of(Vertx vertx) {
    VertxState state = VertxState.of(vertx);
    return new RetrySetup(state, state.clock(), "default", List.of());
  }

  RetrySetup on(RetryClock other) {
    return new RetrySetup(
        state, new Clock.Of(other, other::nanoTime, other::schedule), name, listeners);
  }

  RetrySetup named(String other) {
    return new RetrySetup(state, clock, other, listeners);
  }

  RetrySetup adding(RetryListener listener) {
    // Each job adds a first listener, and a stream for that would cost more than the list.
    return new RetrySetup(
        state,
        clock,
        name,
        listeners.isEmpty()
            ? List.of(listener)
            : Stream.concat(listeners.stream(), Stream.of(listener)).toList());
  }
}
