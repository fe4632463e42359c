package io.vertxretry.internal.context;

import io.netty.channel.EventLoop;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.ThreadingModel;
import io.vertx.core.Vertx;
import io.vertx.core.internal.CloseFuture;
import io.vertx.core.internal.ContextInternal;
import io.vertx.core.internal.VertxInternal;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What the module needs of a context beyond Vert.x's public API. No other class outside the HTTP
 * packages touches Vert.x's internals.
 *
 * <p>Where a closed Vert.x refuses an action, it runs on the current thread, so that no future
 * hangs.
 */
public final class Contexts {
  private Contexts() {}

  /** An event loop. Unlike a context, it keeps no verticle alive. */
  public record Loop(EventLoop eventLoop) {
    /**
     * Runs the action once the loop has seen to its timers and sockets. A chain of {@code
     * runOnContext} calls does not do that: Netty drains its queue for up to a second at a stretch.
     */
    public void nextTurn(Runnable action) {
      try {
        eventLoop.schedule(action, 0, TimeUnit.NANOSECONDS);
      } catch (RejectedExecutionException closed) {
        action.run();
      }
    }
  }

  private static ContextInternal internal(Context context) {
    return (ContextInternal) context;
  }

  public static Loop loop(Context context) {
    return new Loop(internal(context).nettyEventLoop());
  }

  /** Returns the current context. A thread that has none gets an event loop's. */
  public static Context caller(Vertx vertx) {
    ContextInternal current = ContextInternal.current();
    if (current != null && current.owner() == vertx) {
      return current;
    }
    Context context = vertx.getOrCreateContext();
    // A stray worker thread would get a new context, and so a new scope, for each call.
    return context.isEventLoopContext() ? context : detached(vertx);
  }

  /** Returns a new event-loop context that belongs to no verticle. */
  public static Context detached(Vertx vertx) {
    return ((VertxInternal) vertx).createEventLoopContext();
  }

  /**
   * As {@link #detached}, but Vert.x closes nothing that is made on it. It closes the clients of
   * any other such context before it stops its verticles, which may still need them.
   */
  public static Context unmanaged(Vertx vertx) {
    return ((VertxInternal) vertx)
        .contextBuilder()
        .withThreadingModel(ThreadingModel.EVENT_LOOP)
        .withCloseFuture(new CloseFuture())
        .build();
  }

  public static Context root(Context context) {
    return internal(context).unwrap();
  }

  /**
   * Returns the same object for contexts that run one action at a time between them, and close
   * together. Outside a verticle that is the event loop, since each call may bring a new context.
   */
  public static Object scopeKey(Context context) {
    ContextInternal internal = internal(context);
    boolean loose =
        internal.closeFuture() == internal.owner().closeFuture() && internal.isEventLoopContext();
    return loose ? internal.nettyEventLoop() : internal.executor();
  }

  public static <T extends @Nullable Object> Promise<T> promise(Context context) {
    return internal(context).promise();
  }

  public static boolean isCurrent(Context context) {
    return internal(context).isRunningOnContext();
  }

  /**
   * For assertions: tells whether this thread may touch what is confined to the context. A no is
   * logged too, since a future's handler may swallow the assertion's error.
   */
  public static boolean owns(Context context) {
    if (internal(context).inThread() || isClosing(context.owner())) {
      return true;
    }
    System.getLogger(Contexts.class.getName())
        .log(
            System.Logger.Level.ERROR,
            "Confined state was touched on " + Thread.currentThread().getName(),
            new IllegalStateException());
    return false;
  }

  /** Runs the action on the context: now if this is its thread, or else soon. */
  public static void run(Context context, Runnable action) {
    if (internal(context).inThread()) {
      internal(context).dispatch(action);
    } else {
      post(context, action);
    }
  }

  /**
   * As {@link #run}, for a caller that has other tasks to serve. On a virtual thread the action is
   * queued, because user code may {@code await()} in it for any length of time.
   */
  public static void runApart(Context context, Runnable action) {
    if (!mayAwait(context)) {
      run(context, action);
      return;
    }
    AtomicInteger queued = queuedApart(context);
    queued.incrementAndGet();
    post(
        context,
        () -> {
          queued.decrementAndGet();
          action.run();
        });
  }

  /** Runs the action on the context after a millisecond, even if its verticle has gone by then. */
  public static void runShortly(Context context, Runnable action) {
    try {
      internal(context)
          .nettyEventLoop()
          .schedule(() -> run(context, action), 1, TimeUnit.MILLISECONDS);
    } catch (RejectedExecutionException closed) {
      guard(context, action);
    }
  }

  /** Tells whether code on this context may suspend itself with {@code await()}. */
  public static boolean mayAwait(Context context) {
    return context.threadingModel() == ThreadingModel.VIRTUAL_THREAD;
  }

  /** Runs the action behind what is queued on the context, and what that hands to runApart. */
  public static void afterQueued(Context context, Runnable action) {
    post(
        context,
        () -> {
          if (hasQueuedApart(context)) {
            afterQueued(context, action);
          } else {
            action.run();
          }
        });
  }

  /** Tells whether an action that was handed to runApart has yet to start. */
  public static boolean hasQueuedApart(Context context) {
    return mayAwait(context) && queuedApart(context).get() > 0;
  }

  private static AtomicInteger queuedApart(Context context) {
    return (AtomicInteger)
        internal(context).contextData().computeIfAbsent(Contexts.class, key -> new AtomicInteger());
  }

  /** Queues the action on the context. */
  public static void post(Context context, Runnable action) {
    try {
      context.runOnContext(v -> action.run());
    } catch (RejectedExecutionException closed) {
      guard(context, action);
    }
  }

  /** Calls the action on this thread, with the context as the current one. */
  public static <T> T call(Context context, Supplier<T> action) {
    ContextInternal previous = internal(context).beginDispatch();
    try {
      return action.get();
    } finally {
      internal(context).endDispatch(previous);
    }
  }

  /** Runs blocking code on Vert.x's internal pool, which users' own blocking code cannot fill. */
  public static <T extends @Nullable Object> Future<T> blocking(
      Context context, Callable<T> action) {
    return internal(context).executeBlockingInternal(action);
  }

  /** Runs user code whose exception must change nothing, and goes to the exception handler. */
  public static void guard(Context context, Runnable action) {
    try {
      action.run();
    } catch (Throwable error) {
      try {
        internal(context).reportException(error);
      } catch (Throwable handlerError) {
        System.getLogger("io.vertxretry.Retry")
            .log(System.Logger.Level.ERROR, "The exception handler threw", handlerError);
      }
    }
  }

  /**
   * As {@link #guard}, from the context. On a virtual thread the action is queued, so that an
   * {@code await()} in it holds nothing up.
   */
  public static void guardApart(Context context, Runnable action) {
    if (mayAwait(context)) {
      runApart(context, () -> guard(context, action));
    } else {
      guard(context, action);
    }
  }

  /** Calls the hook when the context closes, or now if it has. The close waits for its callback. */
  public static void onClose(Context context, Consumer<Runnable> hook) {
    if (!internal(context).closeFuture().add(completion -> hook.accept(completion::succeed))) {
      hook.accept(() -> {});
    }
  }

  public static boolean isClosing(Context context) {
    return internal(context).closeFuture().isClosed();
  }

  public static boolean isClosing(Vertx vertx) {
    return ((VertxInternal) vertx).closeFuture().isClosed();
  }

  /**
   * Looks up all of a name's addresses, with the name servers and the cache of Vert.x's clients.
   */
  public static Future<List<InetAddress>> resolve(Context context, String host) {
    Promise<List<InetAddress>> found = promise(context);
    io.netty.util.concurrent.Future<List<InetSocketAddress>> lookUp =
        internal(context)
            .owner()
            .nameResolver()
            .resolveAll(internal(context).nettyEventLoop(), host);
    lookUp.addListener(
        done ->
            found.complete(
                done.isSuccess()
                    ? lookUp.getNow().stream().map(InetSocketAddress::getAddress).toList()
                    : null,
                done.cause()));
    return found.future();
  }

  /** Returns this node's id in the cluster that Vert.x must be part of. */
  public static String nodeId(Vertx vertx) {
    return ((VertxInternal) vertx).clusterManager().getNodeId();
  }

  /** Lists the cluster's nodes, off the event loop since some cluster managers block. */
  public static Future<List<String>> nodeIds(Vertx vertx) {
    VertxInternal internal = (VertxInternal) vertx;
    return internal.executeBlockingInternal(() -> internal.clusterManager().getNodes());
  }
}
