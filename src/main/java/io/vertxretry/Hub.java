package io.vertxretry;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.shareddata.Shareable;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** All that the module keeps for one Vert.x. It is stored in that Vert.x, and goes with it. */
final class Hub implements Shareable {
  private final Vertx vertx;
  private final RetryClock clock;
  private final Map<Object, Scope> scopes = new ConcurrentHashMap<>();

  /** One for each event loop, so that loops never wait for each other to list a task. */
  private final Map<Contexts.Loop, AbortIndex> indexes = new ConcurrentHashMap<>();

  private final Future<Void> registered;

  private Hub(Vertx vertx) {
    this.vertx = vertx;
    this.clock = new VertxClock(vertx);
    this.registered = new AbortConsumer(vertx, indexes.values()).register();
  }

  static Hub of(Vertx vertx) {
    return vertx
        .sharedData()
        .<String, Hub>getLocalMap("io.vertxretry")
        .computeIfAbsent("hub", key -> new Hub(vertx));
  }

  RetryClock clock() {
    return clock;
  }

  Future<Void> ready() {
    if (registered.isComplete()) {
      return registered;
    }
    Promise<Void> promise = Contexts.promise(callerContext());
    registered.onComplete(promise);
    return promise.future();
  }

  Context callerContext() {
    return Contexts.caller(vertx);
  }

  Scope scope(Context context) {
    Object key = Contexts.scopeKey(context);
    Scope scope = scopes.get(key);
    return scope != null ? scope : open(key, Contexts.root(context));
  }

  private Scope open(Object key, Context context) {
    Scope scope =
        new Scope(context, indexes.computeIfAbsent(Contexts.loop(context), AbortIndex::new));
    Scope rival = scopes.putIfAbsent(key, scope);
    if (rival != null) {
      return rival;
    }
    Contexts.onClose(
        context,
        done -> {
          scopes.remove(key);
          scope.close(done);
        });
    return scope;
  }
}
