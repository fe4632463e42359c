package io.vertxretry.internal.scope;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertxretry.internal.abort.AbortIndex;
import io.vertxretry.internal.context.Contexts;
import io.vertxretry.internal.context.ListNode;
import io.vertxretry.internal.context.TimeSlice;
import io.vertxretry.internal.timer.Clock;
import io.vertxretry.internal.timer.SharedTimer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The live members of one verticle instance, or of one event loop outside any verticle. Each is in
 * exactly one list: here, or in a {@link SharedTimer} while its alarm is set. When the verticle is
 * undeployed or Vert.x closes, the scope aborts them all before it lets the close go on.
 *
 * <p>The lists and the timers are confined to the context.
 */
public final class VerticleScope {
  public static final String VERTX_CLOSED = "Vert.x closed";
  private static final String UNDEPLOYED = "verticle undeployed";

  private final Context context;
  private final AbortIndex index;
  private final ListNode unalarmed = new ListNode();
  private final Map<Clock, SharedTimer> timers = new HashMap<>(2);
  private final Promise<String> closeSignal = Promise.promise();
  private volatile @Nullable String closeReason;

  VerticleScope(Context context, AbortIndex index) {
    this.context = context;
    this.index = index;
  }

  public AbortIndex index() {
    return index;
  }

  /** For what is no member between its steps, such as a task driven by hand. */
  public Future<String> closeSignal() {
    return closeSignal.future();
  }

  public @Nullable String closeReason() {
    return closeReason;
  }

  public static String reasonForClosing(Context context) {
    return Contexts.isClosing(context.owner()) ? VERTX_CLOSED : UNDEPLOYED;
  }

  public void add(ScopeMember member) {
    assert Contexts.owns(context);
    unalarmed.append(member);
  }

  public SharedTimer timer(Clock clock) {
    assert Contexts.owns(context);
    SharedTimer timer = timers.get(clock);
    if (timer == null) {
      timer = new SharedTimer(context, clock, idle -> timers.remove(clock, idle));
      timers.put(clock, timer);
    }
    return timer;
  }

  public void dropIdleTimer(Clock clock) {
    SharedTimer timer = timers.get(clock);
    if (timer != null) {
      timer.dropIfIdle();
    }
  }

  /** May be called from any thread. */
  void close(Runnable done) {
    String reason = reasonForClosing(context);
    closeReason = reason;
    closeSignal.complete(reason);
    Contexts.post(context, () -> abortAll(reason, done));
  }

  private void abortAll(String reason, Runnable done) {
    assert Contexts.owns(context);
    List.copyOf(timers.values()).forEach(timer -> timer.drainTo(unalarmed));
    TimeSlice slice = new TimeSlice();
    while (unalarmed.first() instanceof ScopeMember member && slice.allowsStep()) {
      member.unlink();
      member.shutDown(reason);
    }
    if (unalarmed.isEmpty()) {
      // Behind the aborts, where those were queued.
      Contexts.afterQueued(context, done);
    } else {
      Contexts.loop(context).nextTurn(() -> Contexts.run(context, () -> abortAll(reason, done)));
    }
  }
}
