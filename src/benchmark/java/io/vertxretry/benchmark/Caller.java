package io.vertxretry.benchmark;

import io.vertx.core.Future;
import java.util.function.Supplier;

/** One contender's way to make a call with retries. */
interface Caller {
  Future<String> call(Supplier<Future<String>> operation);
}
