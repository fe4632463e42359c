package io.vertxretry.support;

import static io.vertxretry.support.Await.result;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.vertx.core.Context;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.ThreadingModel;
import io.vertx.core.Vertx;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;

/** The places that a task can be started from. */
public enum Caller {
  EVENT_LOOP,
  WORKER,
  VIRTUAL_THREAD,
  PLAIN_THREAD;

  /** A deployed verticle's context, or null for the plain thread. */
  public Context deploy(Vertx vertx) {
    if (this == PLAIN_THREAD) {
      return null;
    }
    assumeTrue(isAvailable(), "virtual threads need Java 21");
    AtomicReference<Context> deployed = new AtomicReference<>();
    result(
        vertx.deployVerticle(
            context -> {
              deployed.set(context);
              return Future.succeededFuture();
            },
            new DeploymentOptions().setThreadingModel(ThreadingModel.valueOf(name()))));
    return deployed.get();
  }

  public boolean isAvailable() {
    return this != VIRTUAL_THREAD || Runtime.version().feature() >= 21;
  }

  /** Calls the action on the context, or on this thread if there is none, and returns its value. */
  public static <T> T on(Context context, Supplier<T> action) {
    if (context == null) {
      return action.get();
    }
    return result(
        Future.future(
            done ->
                context.runOnContext(
                    v -> Future.<T>future(p -> p.complete(action.get())).onComplete(done))));
  }
}
