package io.vertxretry.internal.context;

import static io.vertxretry.support.Await.failure;
import static io.vertxretry.support.Await.result;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertxretry.support.Rig;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FuturesTest extends Rig {
  private Context context;

  @BeforeEach
  void context() {
    context = Contexts.unmanaged(vertx);
  }

  @Test
  void submitRunsOnTheContextAndGivesWhatIsThrown() {
    assertThat(
            result(Futures.submit(context, () -> Future.succeededFuture(Vertx.currentContext()))))
        .isSameAs(context);
    assertThat(failure(Futures.submit(context, () -> raise(boom)))).isSameAs(boom);
  }

  @Test
  void withinGivesAnAnswerThatIsInTime() {
    assertThat(
            result(
                Futures.submit(
                    context, () -> Futures.within(3_600_000, Future.succeededFuture("ok")))))
        .isEqualTo("ok");
  }

  @Test
  void withinIgnoresAnAnswerThatIsLate() {
    Promise<String> slow = Promise.promise();
    Future<String> limited = Futures.submit(context, () -> Futures.within(1, slow.future()));
    assertThat(failure(limited, TimeoutException.class)).hasMessage("no answer in 1 ms");
    slow.complete("late");
    assertThat(unhandled).isEmpty();
  }

  @Test
  void forEachTakesEveryStepInOrderAndLetsOtherWorkIn() {
    List<Integer> items = IntStream.range(0, 200).boxed().toList();
    List<Integer> seen = new ArrayList<>();
    result(
        Futures.submit(
            context,
            () -> {
              context.runOnContext(other -> seen.add(-1));
              return Futures.forEach(
                  context,
                  items,
                  item -> {
                    LockSupport.parkNanos(TimeUnit.MICROSECONDS.toNanos(200));
                    seen.add(item);
                  });
            }));
    assertThat(seen.indexOf(-1)).isBetween(1, items.size() - 1);
    assertThat(seen).filteredOn(item -> item >= 0).isEqualTo(items);
  }

  @Test
  void repeatStopsAtTheLastResultOrAtAFailure() {
    AtomicInteger steps = new AtomicInteger();
    Future<Integer> last =
        Futures.repeat(() -> vertx.timer(1).map(due -> steps.incrementAndGet()), step -> step == 3);
    assertThat(result(last)).isEqualTo(3);
    assertThat(failure(Futures.repeat(() -> Future.failedFuture("no"), step -> false)))
        .hasMessage("no");
  }
}
