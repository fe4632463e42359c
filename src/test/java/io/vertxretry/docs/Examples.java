package io.vertxretry.docs;

import io.vertx.core.Future;
import io.vertxretry.support.Rig;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** What the manual's examples take for granted. */
abstract class Examples extends Rig {
  final List<String> log = new CopyOnWriteArrayList<>();

  /** The time of each call of {@link #fetch}, in milliseconds. */
  final List<Long> calls = new CopyOnWriteArrayList<>();

  volatile int failures = 2;
  volatile Throwable error = boom;

  Future<String> fetch() {
    calls.add(clock.elapsed().toMillis());
    return calls.size() > failures ? Future.succeededFuture("ok") : Future.failedFuture(error);
  }

  Future<String> save(String value) {
    return fetch().map("saved " + value);
  }
}
