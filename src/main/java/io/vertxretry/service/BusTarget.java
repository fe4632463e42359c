package io.vertxretry.service;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.ReplyException;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** A request to an event-bus address. */
record BusTarget(String address, @Nullable Object body, MultiMap headers) implements Target {
  private static final String REPLY = "the reply";

  static BusTarget read(Fields job, ServiceConfig config) {
    Fields fields = job.fields("eventBus", "address", "body", "headers");
    BusTarget target =
        new BusTarget(
            JobRequest.name(fields, "address"), fields.value("body"), Headers.read(fields, false));
    Bodies.encode(target.body, fields.path("body"), config.maxBodyBytes());
    config.allowed().checkAddress(target.address, fields.path("address"));
    return target;
  }

  @Override
  public String name() {
    return "eventBus " + address;
  }

  @Override
  public List<String> secrets() {
    return Headers.secrets(headers).toList();
  }

  @Override
  public Future<Result> call(Retry retry, TaskOptions options, Clients clients) {
    // The bus's own timeout only clears away the reply handler of an attempt that was given up on.
    Duration longest =
        Durations.min(
            requireNonNull(retry.policy().attemptTimeout()),
            requireNonNull(retry.policy().deadline()));
    DeliveryOptions delivery =
        new DeliveryOptions().setSendTimeout(Durations.millisUp(Durations.nanos(longest)) + 1000);
    headers.forEach(delivery::addHeader);
    return retry.run(
        () ->
            clients
                .bus()
                .request(address, body, delivery)
                .map(reply -> new Result(asJson(reply.body(), clients.maxBodyBytes()), null)),
        options.setShouldRetry(BusTarget::isWorthRetrying));
  }

  private static boolean isWorthRetrying(Throwable error) {
    if (error instanceof ReplyException reply) {
      int code = reply.failureCode();
      return code < 400 || code > 499 || code == 408 || code == 429;
    }
    return error instanceof TimeoutException || error instanceof IOException;
  }

  private static @Nullable Object asJson(@Nullable Object reply, int maxBytes) {
    if (reply instanceof byte[] bytes) {
      return asJson(Buffer.buffer(bytes), maxBytes);
    }
    if (reply instanceof Buffer bytes) {
      // As text that JsonObject.getBuffer() reads back.
      return JsonArray.of(Bodies.checkSize(bytes, REPLY, maxBytes)).getString(0);
    }
    try {
      Buffer encoded = Bodies.encode(reply, REPLY, maxBytes);
      return reply instanceof String ? reply : Json.decodeValue(encoded);
    } catch (IllegalArgumentException | DecodeException notJson) {
      // The work was done, so the job has succeeded even if its result cannot be passed on.
      return "(a reply that JSON cannot carry)";
    }
  }
}
