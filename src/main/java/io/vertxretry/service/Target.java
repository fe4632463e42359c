package io.vertxretry.service;

import io.vertx.core.Future;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a job calls. */
sealed interface Target permits BusTarget, HttpTarget {

  /**
   * What a target came back with.
   *
   * @param failure why that fails the job all the same, or null
   */
  record Result(@Nullable Object value, @Nullable String failure) {}

  /** Names the host or the address, each of which has a budget of its own. */
  String name();

  /** Returns the texts that no error may repeat. */
  List<String> secrets();

  Future<Result> call(Retry retry, TaskOptions options, Clients clients);
}
