package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.scheduler.MemoryBudget;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Collects a response's body, no faster than the node has memory for it. */
final class ResponseBody {
  /** The bytes, the result that is made of them, and that result's JSON. */
  private static final int COPIES = 3;

  /** So much is part of any job's own weight. */
  private static final int FREE_BYTES = 1 << 10;

  private final HttpClientResponse response;
  private final int maxBytes;
  private final int startBytes;
  private final Buffer start = Buffer.buffer(0);
  private final MemoryBudget.Hold memory;
  private final UnaryOperator<Future<?>> withTimeoutSuspended;
  private final Promise<@Nullable Buffer> outcome = Promise.promise();

  /** One buffer, since a list of tiny chunks would take a hundred times their bytes. */
  private Buffer body = Buffer.buffer(0);

  private long room = FREE_BYTES;

  ResponseBody(
      HttpClientResponse response,
      ServiceConfig config,
      MemoryBudget.Hold memory,
      UnaryOperator<Future<?>> withTimeoutSuspended) {
    this.response = response;
    this.maxBytes = config.maxBodyBytes();
    this.startBytes = config.retention().keepsHistory() ? HttpResults.EXCERPT_SOURCE_BYTES : 0;
    this.memory = memory;
    this.withTimeoutSuspended = withTimeoutSuspended;
  }

  /** Gives null as soon as the body has grown too large. */
  Future<@Nullable Buffer> read() {
    response
        .exceptionHandler(outcome::tryFail)
        .handler(this::add)
        .endHandler(v -> outcome.tryComplete(memory.isReleased() ? null : taken()));
    return outcome.future();
  }

  /** Returns how the body began, for history, however it ended. */
  Buffer start() {
    return start;
  }

  private void add(Buffer chunk) {
    if (start.length() < startBytes) {
      start.appendBuffer(chunk, 0, Math.min(chunk.length(), startBytes - start.length()));
    }
    long length = (long) body.length() + chunk.length();
    // Vert.x still delivers what it had read when the attempt was cancelled.
    if (length > maxBytes || memory.isReleased()) {
      taken();
      memory.release();
      outcome.tryComplete(null);
      return;
    }
    body.appendBuffer(chunk);
    if (length > room) {
      room = Math.min(maxBytes, length + length / 2);
      Future<?> wait = memory.growTo(COPIES * room);
      if (wait != null) {
        response.pause();
        withTimeoutSuspended.apply(wait).onSuccess(grown -> response.resume());
      }
    }
  }

  /** Lets go of the bytes, since the response outlives its reading. */
  private Buffer taken() {
    Buffer whole = body;
    body = Buffer.buffer(0);
    return whole;
  }
}
