package io.vertxretry.support;

import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertx.junit5.VertxExtension;
import io.vertxretry.Retry;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.testing.VirtualClock;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;

/** A real Vert.x, a virtual clock, and a {@code Retry} on both that records its events. */
@ExtendWith(VertxExtension.class)
public abstract class Rig {
  protected static final RetryPolicy DEFAULTS = RetryPolicy.defaults();

  protected final IOException boom = new IOException("boom");
  protected final Events events = new Events();

  /** What reached the exception handler. A test that expects some must take them out. */
  protected final List<Throwable> unhandled = new CopyOnWriteArrayList<>();

  protected Vertx vertx;
  protected VirtualClock clock;
  protected Retry retry;

  @BeforeEach
  final void rig(Vertx vertx) {
    this.vertx = vertx.exceptionHandler(unhandled::add);
    clock = VirtualClock.create(vertx);
    retry = Retry.create(vertx).withClock(clock);
  }

  @AfterEach
  final void nothingWentUnhandled() {
    assertThat(unhandled).isEmpty();
  }

  protected final Retry with(RetryPolicy policy) {
    return retry.with(unused -> policy);
  }

  protected final void advance(long millis) {
    result(clock.advance(ofMillis(millis)));
  }

  /** Lets a day pass, which is enough for any schedule here, and returns the future. */
  protected final <T> Future<T> finish(Future<T> task) {
    result(clock.advance(ofDays(1)));
    return task;
  }

  /** An operation whose attempts have these outcomes in turn, the last one for good. */
  protected final Script script(Object... outcomes) {
    return new Script(clock, List.of(outcomes));
  }

  protected final int abortOnBus(Object order) {
    return result(vertx.eventBus().<JsonObject>request(Retry.ABORT_ADDRESS, order))
        .body()
        .getInteger("aborted");
  }

  protected static <T> Future<T> never() {
    return Promise.<T>promise().future();
  }

  /** Throws from any lambda. */
  @SuppressWarnings("TypeParameterUnusedInFormals")
  public static <T> T raise(Throwable error) {
    return Rig.<T, RuntimeException>sneak(error);
  }

  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"})
  private static <T, E extends Throwable> T sneak(Throwable error) throws E {
    throw (E) error;
  }
}
