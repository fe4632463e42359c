package io.vertxretry.service.internal.target;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertxretry.service.internal.limits.MemoryBudget;
import java.util.ArrayList;
import java.util.List;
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
  private final MemoryBudget.Hold memory;
  private final UnaryOperator<Future<?>> offTheClock;
  private final Promise<@Nullable Buffer> outcome = Promise.promise();
  private final List<Buffer> chunks = new ArrayList<>();
  private long length;
  private long room = FREE_BYTES;

  ResponseBody(
      HttpClientResponse response,
      int maxBytes,
      MemoryBudget.Hold memory,
      UnaryOperator<Future<?>> offTheClock) {
    this.response = response;
    this.maxBytes = maxBytes;
    this.memory = memory;
    this.offTheClock = offTheClock;
  }

  /** Gives null as soon as the body has grown too large. */
  Future<@Nullable Buffer> read() {
    response
        .exceptionHandler(outcome::tryFail)
        .handler(this::add)
        .endHandler(v -> outcome.tryComplete(joined()));
    return outcome.future();
  }

  private void add(Buffer chunk) {
    length += chunk.length();
    if (length > maxBytes) {
      chunks.clear();
      memory.release();
      outcome.tryComplete(null);
      return;
    }
    chunks.add(chunk);
    if (length > room) {
      room = Math.min(maxBytes, length + length / 2);
      Future<?> wait = memory.growTo(COPIES * room);
      if (wait != null) {
        response.pause();
        offTheClock.apply(wait).onSuccess(grown -> response.resume());
      }
    }
  }

  private Buffer joined() {
    Buffer body = Buffer.buffer(chunks.stream().mapToInt(Buffer::length).sum());
    chunks.forEach(body::appendBuffer);
    chunks.clear();
    return body;
  }
}
