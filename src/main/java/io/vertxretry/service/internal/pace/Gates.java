package io.vertxretry.service.internal.pace;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Recent;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.internal.timer.SharedTimer;
import io.vertxretry.service.internal.log.ServiceLog;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.TargetNames;
import io.vertxretry.service.internal.protocol.WaitReason;
import io.vertxretry.service.internal.store.JobQuery;
import io.vertxretry.service.internal.store.Limit;
import io.vertxretry.service.internal.store.Paged;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One deployment's gates. A job passes up to three: its group's, its target's, and that of a
 * receiver which throttles its group. Confined to the node's event loop.
 */
public final class Gates {
  private static final int MAX_THROTTLES = 10_000;
  private static final long IDLE_NANOS = TimeUnit.MINUTES.toNanos(1);

  /** Makes jobs due that a gate has left in the store. */
  public interface Waker {
    Future<Paged> wake(JobQuery scope, WaitReason reason, long after, int most);
  }

  private record Pair(@Nullable String group, String target) {}

  final Context context;
  final SharedTimer timer;
  private final Clock clock;
  private final Map<String, Gate> byGroup = new HashMap<>();
  private final Map<String, Gate> byTarget = new HashMap<>();
  private final Map<Pair, Gate> throttles = new Recent<>(MAX_THROTTLES, Gate::discard);
  private final ThrottledJobs throttledJobs = new ThrottledJobs();
  private final ServiceLog log = new ServiceLog("receivers that throttle");
  Waker waker = (scope, reason, after, most) -> Future.succeededFuture(new Paged(0, -1));
  boolean isClosed;

  public Gates(Context context, Clock clock) {
    this.context = context;
    this.clock = clock;
    this.timer = new SharedTimer(context, clock, idle -> {});
  }

  public void setWaker(Waker waker) {
    this.waker = waker;
  }

  public long now() {
    return clock.nanoTime();
  }

  private List<Gate> of(@Nullable String group, String target) {
    return byGroup.isEmpty() && byTarget.isEmpty() && throttles.isEmpty()
        ? List.of()
        : Stream.of(
                byGroup.get(group),
                byTarget.get(TargetNames.shown(target)),
                throttleOf(group, target))
            .filter(Objects::nonNull)
            .toList();
  }

  private @Nullable Gate throttleOf(@Nullable String group, String target) {
    return throttles.isEmpty()
        ? null
        : throttles.computeIfPresent(
            new Pair(group, target),
            (pair, gate) -> gate.isIdleSince(now() - IDLE_NANOS) ? null : gate);
  }

  /** Returns the gate that holds a job back longest, or null if it may start an attempt now. */
  public @Nullable Gate closedTo(@Nullable String group, String target, boolean ignoresThrottle) {
    Gate latest = null;
    for (Gate gate : of(group, target)) {
      if ((gate.throttle == null || !ignoresThrottle)
          && gate.opensAt() > (latest == null ? now() : latest.opensAt())) {
        latest = gate;
      }
    }
    return latest;
  }

  /** Takes note that an attempt starts. */
  public void pass(@Nullable String group, String target) {
    of(group, target).forEach(gate -> gate.pass(now()));
  }

  public boolean isPaced(@Nullable String group, String target) {
    return of(group, target).stream().anyMatch(gate -> !gate.isOpen());
  }

  /** Returns what has closed since an attempt passed, and before its request is sent, or null. */
  public @Nullable WaitReason closedSince(long startedAt, @Nullable String group, String target) {
    for (Gate gate : of(group, target)) {
      if (gate.throttle == null
          ? gate.reason() == WaitReason.PAUSED
          : gate.throttle.isStale(startedAt)) {
        return gate.reason();
      }
    }
    return null;
  }

  /** Sets the pace of a group or a target. Its jobs in the store are woken as that allows. */
  public void limit(Limit limit) {
    Map<String, Gate> gates = limit.scope().isGroup() ? byGroup : byTarget;
    Gate gate =
        gates.computeIfAbsent(
            limit.scope().name(), name -> new Gate(this, limit.scope().jobs(), null));
    gate.setPace(
        limit.isPaused()
            ? Gate.CLOSED
            : limit.perSecond() == null ? 0 : (long) (1e9 / limit.perSecond().doubleValue()),
        0);
    gate.rescanStore();
    if (limit.isEmpty()) {
      gates.remove(limit.scope().name());
    }
  }

  /**
   * Takes note that a receiver has throttled a job, and asked for a pause of so many nanoseconds.
   * Returns how long the job is to wait before it comes back to the gate.
   *
   * <p>A job's first time lowers the rate, and so does its second if others are getting through.
   * After that it backs off by itself, since it may be throttled whatever the rate. While turns are
   * far apart, it then uses up none.
   */
  public Duration throttled(
      String id, @Nullable String group, String target, long startedAt, long retryAfter) {
    Gate gate = throttleGate(group, target);
    Throttle throttle = requireNonNull(gate.throttle);
    int times = throttledJobs.count(id);
    if (times == 1 || (times == 2 && throttle.isAccepting())) {
      if (!throttle.isStale(startedAt)) {
        throttle.throttled(now());
      }
      gate.hold(throttle.interval(), Math.max(retryAfter, throttle.interval()));
      return Duration.ZERO;
    }
    if (throttle.isInOutage()) {
      gate.giveTurnBack();
    }
    gate.hold(throttle.interval(), retryAfter);
    Duration ownWait = ThrottledJobs.waitAfter(times);
    return ownWait.toNanos() > retryAfter ? ownWait : Duration.ZERO;
  }

  /** Forgets a job that has ended, since a new one may take its id. */
  public void ended(String id) {
    throttledJobs.forget(id);
  }

  /** Takes note of any other answer. It ends a pause that the receiver asked for before. */
  public void accepted(@Nullable String group, String target, long startedAt) {
    Gate gate = throttleOf(group, target);
    if (gate != null && !requireNonNull(gate.throttle).isStale(startedAt)) {
      gate.throttle.accepted(now());
      gate.lookWhenIdle();
      gate.setPace(gate.throttle.interval(), 0);
    }
  }

  /** Takes over a throttle that another node had, which may have left more jobs in the store. */
  public void resumeThrottle(@Nullable String group, String target) {
    if (throttleOf(group, target) == null) {
      throttleGate(group, target).rescanStore();
    }
  }

  private Gate throttleGate(@Nullable String group, String target) {
    Gate gate = throttleOf(group, target);
    if (gate == null) {
      gate =
          new Gate(
              this,
              new JobQuery(null, group, List.of(target), List.of(JobState.RUNNING)),
              new Throttle(now()));
      gate.pass(now());
      throttles.put(new Pair(group, target), gate);
      log.warn(
          () ->
              TargetNames.shown(target)
                  + " has throttled the jobs of "
                  + (group == null ? "no group" : "group " + Check.show(group))
                  + ", which are slowed down with no attempt spent");
    }
    return gate;
  }

  public void close() {
    isClosed = true;
    log.flush();
    Stream.of(byGroup, byTarget, throttles)
        .flatMap(gates -> gates.values().stream())
        .forEach(Gate::unlink);
  }
}
