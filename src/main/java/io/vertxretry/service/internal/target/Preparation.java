package io.vertxretry.service.internal.target;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertxretry.Attempt;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Causes;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.config.Url;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.scheduler.AttemptPermit;
import io.vertxretry.service.internal.scheduler.CallLimit;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What comes before an attempt's request: calling the hook, and looking the host up. Each needs a
 * turn, and the wait for that spends none of the attempt's timeout.
 */
final class Preparation {
  /** The user's hook failed, so nothing was sent. */
  static final class HookFailed extends RuntimeException {
    private static final long serialVersionUID = 1L;

    HookFailed(Throwable cause) {
      super(null, cause, false, false);
    }
  }

  private static final long SLOW_LOOK_UP_MILLIS = 100;

  private final Context context = requireNonNull(Vertx.currentContext());
  private final Sender sender;
  private final Attempt attempt;
  private CallLimit.@Nullable Turn turn;
  private @Nullable HookedRequest hooked;

  /** What the attempt is waiting for an answer from, for its error. */
  private @Nullable String step;

  Preparation(Sender sender, Attempt attempt) {
    this.sender = sender;
    this.attempt = attempt;
  }

  /** Gives the request as the hook leaves it. */
  Future<HttpTarget> hook(JobRequest job, HttpTarget target, AttemptPermit permit) {
    Function<HookedRequest, Future<?>> hook = sender.hook();
    if (hook == null) {
      return Future.succeededFuture(target);
    }
    HookedRequest request = new HookedRequest(job, target, attempt.number());
    hooked = request;
    // By group too, since a hook may hang for one of a host's customers.
    return inTurn(
            sender
                .hookCalls()
                .request(permit.target() + " " + job.labels().group(), permit.isToHealthyTarget()),
            Errors.HOOK,
            mine -> {
              // The hook may answer on any thread.
              Promise<Void> ready = Contexts.promise(context);
              Futures.<Void>attempt(
                      () -> Check.notNull(hook.apply(request), "its future").mapEmpty())
                  .onComplete(ready);
              return ready.future();
            })
        .map(done -> request.checked(sender.config().allowed()))
        .recover(
            error ->
                Future.failedFuture(Refusal.isForbidden(error) ? error : new HookFailed(error)));
  }

  /** Gives the host's addresses, or none if a proxy is to find them. */
  Future<List<InetAddress>> resolve(Url url, AttemptPermit permit) {
    if (sender.connector().isProxied(url)) {
      return Future.succeededFuture(List.of());
    }
    // A reply can be lost, and the resolver asks each server only once.
    return lookUp(url, permit)
        .recover(
            error ->
                Causes.any(
                        error,
                        cause ->
                            cause
                                .getClass()
                                .getSimpleName()
                                .equals("DnsNameResolverTimeoutException"))
                    ? lookUp(url, permit)
                    : Future.failedFuture(error));
  }

  private Future<List<InetAddress>> lookUp(Url url, AttemptPermit permit) {
    return inTurn(
        sender.lookUps().request(permit.target(), permit.isToHealthyTarget()),
        "the look-up of the host",
        mine -> {
          Future<List<InetAddress>> found = Contexts.resolve(context, url.bareHost());
          if (!found.isComplete()) {
            found.onSuccess(answer -> sender.connector().lookUpsAnswered++);
            Futures.within(SLOW_LOOK_UP_MILLIS, found)
                .onFailure(slow -> releaseWhenQuiet(mine, -1, 0));
          }
          return found;
        });
  }

  /**
   * Look-ups are limited so that unread replies do not overflow the socket's buffer. Once no reply
   * has come for two turns of the event loop, none is unread, and a slow look-up gives its turn to
   * the next.
   */
  private void releaseWhenQuiet(CallLimit.Turn mine, long answered, int quietTurns) {
    long now = sender.connector().lookUpsAnswered;
    if (quietTurns == 2) {
      mine.release();
    } else {
      context
          .owner()
          .setTimer(1, next -> releaseWhenQuiet(mine, now, now == answered ? quietTurns + 1 : 0));
    }
  }

  private <T extends @Nullable Object> Future<T> inTurn(
      CallLimit.Turn mine, String name, Function<CallLimit.Turn, Future<T>> call) {

    turn = mine;
    return withTimeoutSuspended(mine.granted())
        .compose(
            granted -> {
              if (attempt.cancelled()) {
                return Future.failedFuture(new CancellationException());
              }
              step = name;
              return Contexts.call(context, () -> call.apply(mine));
            })
        .andThen(
            done -> {
              step = null;
              mine.release();
            });
  }

  /** Stops the attempt's timeout while it waits for this node, and not for its target. */
  Future<?> withTimeoutSuspended(Future<?> wait) {
    if (wait.isComplete()) {
      return wait;
    }
    Duration left = requireNonNull(attempt.remaining());
    attempt.timeout(Durations.FOREVER);
    return wait.andThen(done -> attempt.timeout(Durations.max(left, Duration.ofMillis(1))));
  }

  /** Gives up the turn, and returns the step that had not answered, or null. */
  @Nullable String cancel() {
    if (turn != null) {
      turn.release();
    }
    return step;
  }

  Stream<String> secrets() {
    return hooked == null ? Stream.empty() : hooked.secrets();
  }
}
