package io.vertxretry;

import java.util.List;
import java.util.stream.Stream;

/** Where a {@link Retry}'s tasks live and who hears of them. */
record Setting(Hub hub, RetryClock clock, String name, List<RetryListener> listeners) {

  Setting on(RetryClock other) {
    return new Setting(hub, other, name, listeners);
  }

  Setting named(String other) {
    return new Setting(hub, clock, other, listeners);
  }

  Setting adding(RetryListener listener) {
    return new Setting(
        hub, clock, name, Stream.concat(listeners.stream(), Stream.of(listener)).toList());
  }
}
