package io.vertxretry.proxy;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertxretry.Outcome;
import io.vertxretry.RetryEvent;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Logs;
import io.vertxretry.support.Rig;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** An annotation is applied, or the log says why not. */
class AnnotationsTest extends Rig {
  interface Base<T> {
    @Retryable(times = 3, name = "base.save")
    Future<String> save(T value);
  }

  interface Middle<U extends CharSequence> extends Base<U> {}

  interface Sub extends Middle<String> {
    @Override
    Future<String> save(String value);
  }

  interface Plain {
    Future<String> load();
  }

  interface Flat {
    @Retryable(delay = 5000, factor = 2)
    Future<String> load();
  }

  interface Slow {
    @Retryable(delay = 100)
    Future<String> load();
  }

  interface Staged {
    @Retryable(times = 100)
    CompletableFuture<String> load();
  }

  private final AtomicInteger calls = new AtomicInteger();

  private Future<String> fail() {
    calls.incrementAndGet();
    return Future.failedFuture(boom);
  }

  @Test
  void anAnnotationOfAGenericMethodHoldsWhereASubtypeDeclaresItAgain() {
    Sub proxy = RetryProxy.create(retry.withListener(events), Sub.class, value -> fail());
    Base<String> base = proxy;
    failure(finish(proxy.save("a")));
    assertThat(calls).hasValue(3);
    failure(finish(base.save("b")));
    assertThat(calls).hasValue(6);
    assertThat(events.all).extracting(RetryEvent::name).containsOnly("base.save");
  }

  @Test
  @SuppressWarnings({
    "EffectivelyPrivate",
    "UnusedVariable"
  }) // A proxy refuses a method that is not public.
  void anAnnotationOfAGenericSuperclassOfTheTargetHolds() {
    class Store<T> {
      @Retryable(times = 2)
      public Future<String> save(T value) {
        return fail();
      }
    }
    class Texts extends Store<String> implements Sub {
      @Override
      public Future<String> save(String value) {
        return super.save(value.strip());
      }
    }
    failure(finish(RetryProxy.create(retry, Sub.class, new Texts()).save("a")));
    assertThat(calls).hasValue(2);
  }

  @Test
  @SuppressWarnings("EffectivelyPrivate")
  void whatHasNoEffectGetsOneWarning() {
    class Wider implements Plain {
      @Override
      public Future<String> load() {
        return other();
      }

      @Retryable
      public Future<String> other() {
        return fail();
      }
    }
    try (Logs logs = new Logs()) {
      RetryProxy.create(retry, Sub.class, value -> fail());
      RetryProxy.create(retry, Plain.class, this::fail);
      RetryProxy.create(retry, Plain.class, new Wider());
      RetryProxy.create(retry, Flat.class, this::fail);
      assertThat(logs.lines)
          .satisfiesExactly(
              line -> assertThat(line).contains("retries nothing"),
              line -> assertThat(line).contains("Wider.other has no effect"),
              line -> assertThat(line).contains("Flat.load", "maxDelay"));
    }
  }

  @Test
  void aStageThatItsHolderEndsIsNoLongerRetried() {
    Staged proxy =
        RetryProxy.create(
            retry.withListener(events),
            Staged.class,
            () -> fail().toCompletionStage().toCompletableFuture());
    CompletableFuture<String> cancelled = proxy.load();
    CompletableFuture<String> timedOut = proxy.load();
    eventually(() -> calls.get() == 2);
    cancelled.cancel(false);
    timedOut.orTimeout(1, TimeUnit.MILLISECONDS);
    eventually(() -> events.outcomes.size() == 2);
    advance(100_000);
    assertThat(calls).hasValue(2);
    assertThat(events.outcomes).containsOnly(Outcome.ABORTED);
  }

  @Test
  void aProxyHedgesAndKeepsAnyBuiltInBackoff() {
    RetryPolicy policy =
        DEFAULTS.withHedging(ofMillis(50)).withBackoff(Backoff.linear(ofMillis(1), ofSeconds(1)));
    List<Long> times = new CopyOnWriteArrayList<>();
    Slow proxy =
        RetryProxy.create(
            with(policy),
            Slow.class,
            () -> {
              times.add(clock.elapsed().toMillis());
              return times.size() < 3
                  ? fail()
                  : times.size() == 3 ? never() : Future.succeededFuture("ok");
            });
    assertThat(result(finish(proxy.load()))).isEqualTo("ok");
    assertThat(times).containsExactly(0L, 100L, 300L, 350L);
  }
}
