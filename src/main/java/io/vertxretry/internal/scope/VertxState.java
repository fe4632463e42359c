package io.vertxretry.internal.scope;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.shareddata.Shareable;
import io.vertxretry.internal.abort.AbortConsumer;
import io.vertxretry.internal.abort.AbortIndex;
import io.vertxretry.internal.abort.AbortOrder;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.internal.timer.VertxClock;
import java.util.Collection;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** All that the module keeps for one Vert.x. It is stored in that Vert.x, and goes with it. */
public final class VertxState implements Shareable {
  private final Vertx vertx;
  private final Clock clock;
  private final Map<Object, VerticleScope> scopes = new ConcurrentHashMap<>();

  /** One for each event loop, so that loops never wait for each other to list a task. */
  private final Map<Contexts.Loop, AbortIndex> indexes = new ConcurrentHashMap<>();

  private final Collection<AbortOrder.Listener> abortListeners = new CopyOnWriteArrayList<>();
  private final Future<Void> registered;

  private VertxState(Vertx vertx) {
    this.vertx = vertx;
    this.clock = new VertxClock(vertx);
    this.registered = new AbortConsumer(vertx, indexes.values(), abortListeners).register();
  }

  public static VertxState of(Vertx vertx) {
    return vertx
        .sharedData()
        .<String, VertxState>getLocalMap("io.vertxretry")
        .computeIfAbsent("state", key -> new VertxState(vertx));
  }

  /** Has the listener hear every abort order, until the action that this returns is run. */
  public Runnable listenForAborts(AbortOrder.Listener listener) {
    abortListeners.add(listener);
    return () -> abortListeners.remove(listener);
  }

  public Clock clock() {
    return clock;
  }

  public Future<Void> ready() {
    if (registered.isComplete()) {
      return registered;
    }
    Promise<Void> promise = Contexts.promise(callerContext());
    registered.onComplete(promise);
    return promise.future();
  }

  public Context callerContext() {
    return Contexts.caller(vertx);
  }

  public VerticleScope scope(Context context) {
    Object key = Contexts.scopeKey(context);
    VerticleScope scope = scopes.get(key);
    return scope != null ? scope : open(key, Contexts.root(context));
  }

  private VerticleScope open(Object key, Context context) {
    VerticleScope scope =
        new VerticleScope(
            context, indexes.computeIfAbsent(Contexts.loop(context), AbortIndex::new));
    VerticleScope other = scopes.putIfAbsent(key, scope);
    if (other != null) {
      return other;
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
