package io.vertxretry.internal.abort;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.eventbus.DeliveryContext;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.EventBus;
import io.vertx.core.eventbus.Message;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.eventbus.ReplyFailure;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.context.Contexts;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Serves the abort address for one Vert.x. A publish reaches every node by itself. A send or a
 * request reaches one, which passes it on to each of the others at an address of their own.
 */
public final class AbortConsumer {
  public static final String ADDRESS = "vertx.retry.abort";

  private static final String NODE_ADDRESS = ADDRESS + ".node.";

  /** The header of an order that a node sends to itself. */
  private static final String RELAYED = "vertx-retry-relayed";

  /** Its value when the other nodes have the order too. */
  private static final String PASSED_ON = "passed-on";

  /** Leaves a quarter of the promised 2 s for the messages to travel. */
  private static final long TIMEOUT_MILLIS = 1500;

  /** The header of a reply that says that the node is alive, and is to be asked for its count. */
  private static final String PENDING = "vertx-retry-pending";

  private static final long PENDING_AFTER_MILLIS = 750;

  /** Longer than a store may take, and shorter than the bus's default timeout. */
  private static final long PENDING_MILLIS = 25_000;

  /** The failure code when a listener could not make an abort final. */
  private static final int UNAVAILABLE = 503;

  private final Vertx vertx;
  private final Collection<AbortIndex> indexes;
  private final Collection<AbortOrder.Listener> listeners;

  private volatile boolean registered;

  public AbortConsumer(
      Vertx vertx, Collection<AbortIndex> indexes, Collection<AbortOrder.Listener> listeners) {
    this.listeners = listeners;
    this.vertx = vertx;
    this.indexes = indexes;
  }

  /**
   * Registers on a context of its own, so as to outlive the verticle that happens to come first.
   */
  public Future<Void> register() {
    return Future.future(
        promise -> Contexts.call(Contexts.detached(vertx), this::listen).onComplete(promise));
  }

  private Future<Void> listen() {
    EventBus bus = vertx.eventBus();
    if (!vertx.isClustered()) {
      return bus.consumer(ADDRESS, message -> serve(message, false)).completion();
    }
    Context context = vertx.getOrCreateContext();
    bus.addOutboundInterceptor(delivery -> keepLocal(delivery, context));
    return Future.all(
            bus.consumer(NODE_ADDRESS + Contexts.nodeId(vertx), this::serveNode).completion(),
            bus.consumer(
                    ADDRESS,
                    message ->
                        serve(
                            message,
                            message.isSend() && !PASSED_ON.equals(message.headers().get(RELAYED))))
                .completion())
        .andThen(done -> registered = done.succeeded())
        .mapEmpty();
  }

  /**
   * Keeps this node's own sends here: the bus would pick any node, even one that has just died. Its
   * own publishes would miss it until it has registered, so till then they are relayed here too.
   */
  private void keepLocal(DeliveryContext<Object> delivery, Context context) {
    Message<Object> message = delivery.message();
    boolean isAbort = ADDRESS.equals(message.address()) && !message.headers().contains(RELAYED);
    boolean isSend = delivery.send();
    if (isAbort && (isSend || !registered)) {
      Object body = delivery.body() instanceof JsonObject json ? json.copy() : delivery.body();
      Contexts.post(
          context, () -> answer(message, relay(message, body, isSend ? "first" : PASSED_ON)));
    }
    if (!(isAbort && isSend)) {
      delivery.next();
    }
  }

  /** A store may take longer than the other node waits, which would take this one for dead. */
  private void serveNode(Message<Object> order) {
    Future<Message<Object>> count = relay(order, order.body(), PASSED_ON);
    if (listeners.isEmpty()) {
      answer(order, count);
      return;
    }
    count
        .timeout(PENDING_AFTER_MILLIS, TimeUnit.MILLISECONDS)
        .transform(
            early ->
                count.isComplete()
                    ? Future.succeededFuture(order)
                    : order.replyAndRequest(
                        JsonObject.of("aborted", 0),
                        withHeadersOf(order).addHeader(PENDING, "true")))
        .onSuccess(question -> answer(question, count));
  }

  /** Goes through the bus, not around it, so that this node's interceptors have their say. */
  private Future<Message<Object>> relay(Message<?> message, Object body, String how) {
    DeliveryOptions options = withHeadersOf(message).addHeader(RELAYED, how).setLocalOnly(true);
    if (message.replyAddress() == null) {
      vertx.eventBus().send(ADDRESS, body, options);
      return Future.succeededFuture(null);
    }
    return Future.future(
        reply -> vertx.eventBus().request(ADDRESS, body, options).onComplete(reply));
  }

  private static void answer(Message<?> message, Future<Message<Object>> relayed) {
    if (message.replyAddress() == null) {
      return;
    }
    relayed
        .onSuccess(reply -> message.reply(reply.body()))
        .onFailure(
            error -> {
              if (!(error instanceof ReplyException refusal)) {
                message.fail(400, "the body must be a task id, or an object with an id or a group");
              } else if (refusal.failureType() != ReplyFailure.TIMEOUT) {
                message.fail(refusal.failureCode(), refusal.getMessage());
              }
            });
  }

  private static DeliveryOptions withHeadersOf(Message<?> message) {
    return new DeliveryOptions()
        .setHeaders(MultiMap.caseInsensitiveMultiMap().addAll(message.headers()).remove(RELAYED));
  }

  private void serve(Message<?> message, boolean passOn) {
    AbortOrder order;
    try {
      order = AbortOrder.read(message.body());
    } catch (IllegalArgumentException malformed) {
      if (message.replyAddress() == null) {
        System.getLogger("io.vertxretry.Retry")
            .log(
                System.Logger.Level.WARNING,
                "Ignored a malformed abort: " + malformed.getMessage());
      }
      message.fail(400, malformed.getMessage());
      return;
    }
    AtomicInteger count = new AtomicInteger();
    List<Future<?>> quick = new ArrayList<>();
    indexes.forEach(
        index -> quick.add(index.abort(order.key(), order.value(), order.reason(), count)));
    // Each of these must confirm the abort, however long it takes.
    List<Future<?>> stores = new CopyOnWriteArrayList<>();
    listeners.forEach(listener -> stores.add(listener.abort(order).map(count::addAndGet)));
    if (passOn) {
      quick.add(Contexts.nodeIds(vertx).compose(nodes -> passOn(message, nodes, count, stores)));
    }
    Future.join(quick)
        .timeout(TIMEOUT_MILLIS, TimeUnit.MILLISECONDS)
        .transform(answered -> Future.join(stores))
        .onComplete(
            done -> message.reply(JsonObject.of("aborted", count.get())),
            error -> message.fail(UNAVAILABLE, String.valueOf(error.getMessage())));
  }

  private Future<?> passOn(
      Message<?> message, List<String> nodes, AtomicInteger count, List<Future<?>> stores) {
    DeliveryOptions options = withHeadersOf(message).setSendTimeout(TIMEOUT_MILLIS);
    return Future.join(
        nodes.stream()
            .filter(node -> !node.equals(Contexts.nodeId(vertx)))
            .map(
                node ->
                    vertx
                        .eventBus()
                        .<JsonObject>request(NODE_ADDRESS + node, message.body(), options)
                        .andThen(
                            answer -> {
                              if (answer.succeeded()) {
                                stores.add(
                                    finalCount(answer.result(), withHeadersOf(message))
                                        .map(count::addAndGet));
                              } else if (answer.cause() instanceof ReplyException refusal
                                  && refusal.failureCode() == UNAVAILABLE) {
                                stores.add(Future.failedFuture(refusal));
                              }
                            }))
            .toList());
  }

  private static Future<Integer> finalCount(Message<JsonObject> reply, DeliveryOptions options) {
    Future<Message<JsonObject>> last =
        reply.headers().contains(PENDING)
            ? reply.replyAndRequest(null, options.setSendTimeout(PENDING_MILLIS))
            : Future.succeededFuture(reply);
    return last.map(message -> message.body().getInteger("aborted"));
  }
}
