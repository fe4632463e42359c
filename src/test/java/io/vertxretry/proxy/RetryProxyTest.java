package io.vertxretry.proxy;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.Retry;
import io.vertxretry.TaskAbortedException;
import io.vertxretry.TaskOptions;
import io.vertxretry.support.Rig;
import java.io.IOException;
import java.net.ConnectException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

class RetryProxyTest extends Rig {
  interface Store<T> {
    @Retryable(times = 3, delay = 50)
    Future<T> load(T key);
  }

  @Retryable(times = 2, delay = 1)
  interface Service extends Store<String> {
    Future<String> byType();

    @Retryable(times = 9)
    Future<String> byTarget();

    @Retryable(times = 4, delay = 10, factor = 3, maxDelay = 50)
    CompletionStage<String> stage();

    @Retryable(retryOn = IOException.class, abortOn = ConnectException.class)
    Future<String> picky();

    String sync() throws IOException;

    default Future<String> throughThis() {
      return byType();
    }
  }

  private final List<Long> times = new CopyOnWriteArrayList<>();
  private Throwable error = boom;

  private <T> Future<T> call() {
    times.add(clock.elapsed().toMillis() % ofDays(1).toMillis());
    return raise(error);
  }

  class Failing implements Service {
    @Override
    public Future<String> load(String key) {
      return times.size() == 2 ? Future.succeededFuture(key + "!") : call();
    }

    @Override
    public Future<String> byType() {
      return call();
    }

    @Override
    @Retryable(times = 5, delay = 7, factor = 1)
    public Future<String> byTarget() {
      return call();
    }

    @Override
    public CompletionStage<String> stage() {
      return CompletableFuture.completedFuture("").thenApply(value -> call().toString());
    }

    @Override
    public Future<String> picky() {
      return call();
    }

    @Override
    public String sync() {
      return call().toString();
    }
  }

  private Service proxy() {
    return RetryProxy.create(retry, Service.class, new Failing());
  }

  private List<Long> timesOf(Future<?> call) {
    assertThat(failure(finish(call))).isSameAs(error);
    List<Long> made = List.copyOf(times);
    times.clear();
    return made;
  }

  @Test
  void whatTheAnnotationDoesNotSetComesFromTheRetry() {
    assertThat(result(finish(proxy().load("key")))).isEqualTo("key!");
    assertThat(times).containsExactly(0L, 50L);
    times.clear();
    assertThat(timesOf(proxy().picky())).containsExactly(0L, 500L, 1500L, 3500L);
  }

  @Test
  void theNearestAnnotationWins() {
    assertThat(timesOf(proxy().byType())).containsExactly(0L, 1L);
    assertThat(timesOf(proxy().byTarget())).containsExactly(0L, 7L, 14L, 21L, 28L);
    @Retryable(times = 1)
    class Annotated extends Failing {}
    Service annotated = RetryProxy.create(retry, Service.class, new Annotated());
    assertThat(timesOf(annotated.byType())).hasSize(1);
    assertThat(timesOf(annotated.picky())).hasSize(4);
  }

  @Test
  void aStageIsRetriedAndFailsWithItsOwnError() {
    assertThat(timesOf(Future.fromCompletionStage(proxy().stage())))
        .containsExactly(0L, 10L, 40L, 90L);
  }

  @Test
  void abortOnBeatsRetryOn() {
    error = new ConnectException();
    assertThat(timesOf(proxy().picky())).hasSize(1);
    error = new IllegalStateException();
    assertThat(timesOf(proxy().picky())).hasSize(1);
  }

  @Test
  void otherCallsPassThroughAndCallsOnThisBypassTheProxy() {
    Service proxy = proxy();
    assertThatThrownBy(proxy::sync).isSameAs(boom);
    assertThat(timesOf(proxy.throughThis()))
        .as("one sync call, then 2 attempts and not 4")
        .hasSize(3);
    assertThat(new HashSet<>(List.of(proxy, proxy, proxy()))).hasSize(2);
    assertThat(proxy.toString()).contains("Failing");
  }

  @Test
  void taskDefaultsApplyAndADelayReplacesACustomBackoff() {
    Retry custom =
        with(DEFAULTS.withBackoff((n, e) -> ofHours(1)))
            .withTaskDefaults(new TaskOptions().setGroup("g"));
    Service proxy = RetryProxy.create(custom, Service.class, new Failing());
    assertThat(timesOf(proxy.byType())).containsExactly(0L, 1L);
    Future<String> call = proxy.picky();
    assertThat(abortOnBus(JsonObject.of("group", "g"))).isEqualTo(1);
    failure(call, TaskAbortedException.class);
  }

  interface Sync {
    @Retryable
    String get();
  }

  interface Zero {
    @Retryable(times = 0)
    Future<String> get();
  }

  @Test
  void aBadAnnotationIsRefusedWhenTheProxyIsMade() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RetryProxy.create(retry, Sync.class, () -> ""))
        .withMessage(
            "@Retryable on Sync.get: it must return Future or CompletionStage, but returns String");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RetryProxy.create(retry, Zero.class, () -> null))
        .withMessage("@Retryable on Zero.get: times must be at least 1, but was 0");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RetryProxy.create(retry, Failing.class, new Failing()))
        .withMessageStartingWith("type must be an interface");
    class Hidden extends Failing {
      @Retryable
      @SuppressWarnings("UnusedMethod")
      Future<String> helper() {
        return null;
      }
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RetryProxy.create(retry, Service.class, new Hidden()))
        .withMessageContaining("Hidden.helper: a proxy cannot reach");
  }

  interface Plain {
    Future<String> get();
  }

  interface Marked {
    @Retryable(times = 2)
    Future<String> get();
  }

  @Retryable(times = 2)
  interface Middle extends Plain {}

  interface Both extends Plain, Marked {}

  interface Leaf extends Middle {}

  interface Redeclared extends Marked {
    @Override
    Future<String> get();
  }

  @Test
  void anAnnotationIsFoundAnywhereAmongTheInterfaces() {
    assertThat(timesOf(RetryProxy.create(retry, Both.class, this::call).get())).hasSize(2);
    assertThat(timesOf(RetryProxy.create(retry, Leaf.class, this::call).get())).hasSize(2);
    assertThat(timesOf(RetryProxy.create(retry, Redeclared.class, this::call).get())).hasSize(2);
    assertThat(
            timesOf(
                RetryProxy.create(
                        retry,
                        Plain.class,
                        () -> {
                          times.add(0L);
                          return Future.failedFuture(error);
                        })
                    .get()))
        .hasSize(1);
  }

  @Test
  void whatTheAnnotationSetsBeatsTheTaskDefaults() {
    retry =
        retry.withTaskDefaults(
            new TaskOptions().setShouldRetry(e -> true).setCurrentTimeout(Duration.ofMillis(1)));
    error = new IllegalStateException();
    assertThat(timesOf(proxy().byTarget())).containsExactly(0L, 7L, 14L, 21L, 28L);
    assertThat(timesOf(proxy().picky())).hasSize(1);
  }
}
