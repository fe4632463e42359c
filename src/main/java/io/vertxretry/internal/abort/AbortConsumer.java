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
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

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
  private static final long PATIENCE_MILLIS = 1500;

  private final Vertx vertx;
  private final Collection<AbortIndex> indexes;

  private volatile boolean registered;

  private record Order(AbortIndex.Key key, String value, String reason) {
    static Order read(@Nullable Object body) {
      if (body instanceof String id) {
        return read(JsonObject.of("id", id));
      }
      if (!(body instanceof JsonObject json)) {
        throw Check.refusal("the body", "be a task id, or an object with an id or a group", body);
      }
      Fields fields = Fields.of(json, "id", "group", "reason");
      String name = fields.either("id", "group");
      Object reason = fields.value("reason");
      if (reason != null && !(reason instanceof String)) {
        throw fields.refusal("reason", "be a string");
      }
      return new Order(
          name.equals("id") ? AbortIndex.Key.ID : AbortIndex.Key.GROUP,
          fields.exactText(name),
          reason instanceof String text ? text : "Aborted over the event bus");
    }
  }

  public AbortConsumer(Vertx vertx, Collection<AbortIndex> indexes) {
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
            bus.consumer(
                    NODE_ADDRESS + Contexts.nodeId(vertx),
                    message -> relay(message, message.body(), PASSED_ON))
                .completion(),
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
      Contexts.post(context, () -> relay(message, body, isSend ? "first" : PASSED_ON));
    }
    if (!(isAbort && isSend)) {
      delivery.next();
    }
  }

  /** Goes through the bus, not around it, so that this node's interceptors have their say. */
  private void relay(Message<?> message, Object body, String how) {
    DeliveryOptions options = withHeadersOf(message).addHeader(RELAYED, how).setLocalOnly(true);
    if (message.replyAddress() == null) {
      vertx.eventBus().send(ADDRESS, body, options);
      return;
    }
    Future.<Message<Object>>future(
            reply -> vertx.eventBus().request(ADDRESS, body, options).onComplete(reply))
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
    Order order;
    try {
      order = Order.read(message.body());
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
    List<Future<?>> work = new ArrayList<>();
    indexes.forEach(
        index -> work.add(index.abort(order.key(), order.value(), order.reason(), count)));
    if (passOn) {
      work.add(Contexts.nodeIds(vertx).compose(nodes -> passOn(message, nodes, count)));
    }
    Future.join(work)
        .timeout(PATIENCE_MILLIS, TimeUnit.MILLISECONDS)
        .onComplete(answered -> message.reply(JsonObject.of("aborted", count.get())));
  }

  private Future<?> passOn(Message<?> message, List<String> nodes, AtomicInteger count) {
    DeliveryOptions options = withHeadersOf(message).setSendTimeout(PATIENCE_MILLIS);
    return Future.join(
        nodes.stream()
            .filter(node -> !node.equals(Contexts.nodeId(vertx)))
            .map(
                node ->
                    vertx
                        .eventBus()
                        .<JsonObject>request(NODE_ADDRESS + node, message.body(), options))
            .map(answer -> answer.map(reply -> count.addAndGet(reply.body().getInteger("aborted"))))
            .toList());
  }
}
